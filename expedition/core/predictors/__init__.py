"""Sparse moving averages, one file each."""
