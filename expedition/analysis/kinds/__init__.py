"""Kinds of words, and similar words, from a table of neighbours. Nothing here knows of runs or files."""
