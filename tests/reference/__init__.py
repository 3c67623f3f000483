"""Slow, plain versions written straight from the paper, to check the compiled code against."""
