"""Say what changed in a sequence. docs/changes.md has the method."""
