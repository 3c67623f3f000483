"""The vocabulary, the interpreters and composition."""
