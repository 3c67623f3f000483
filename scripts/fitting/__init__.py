"""Fit the nets of the `words` interpreter."""
