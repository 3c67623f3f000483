"""Tools for working on Expedition."""
