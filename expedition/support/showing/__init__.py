"""Showing users' text, and commands for their shell."""
