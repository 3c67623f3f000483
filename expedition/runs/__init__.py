"""Trials in folders: what they keep, and how they are begun, driven and resumed."""
