"""A user's own way to interpret or compose, in plain Python."""
