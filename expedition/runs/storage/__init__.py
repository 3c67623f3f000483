"""The run folder: its manifest, tables, commits and lock, and a read-only view of one checkpoint."""
