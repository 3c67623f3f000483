"""Our interpreters, and users' own rules."""
