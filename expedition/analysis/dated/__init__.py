"""What changed in the documents that a run has read, and when."""
