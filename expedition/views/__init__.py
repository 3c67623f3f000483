"""Graph files, pictures and the explorer."""
