"""One file for each format. `known.py` lists them."""
