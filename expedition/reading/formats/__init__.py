"""One file for each format. `recognising.py` lists them."""
