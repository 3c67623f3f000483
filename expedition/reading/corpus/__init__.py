"""Files to lines, and lines to sampled episodes."""
