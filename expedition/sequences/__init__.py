"""Sequences of items: their file formats and their synthetic generators."""
