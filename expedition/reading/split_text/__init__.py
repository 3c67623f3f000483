"""Text whose cuts are marked: examples to learn from, and answers to score against."""
