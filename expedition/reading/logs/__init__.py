"""The formats of logs and shell histories, and the templates of their messages."""
