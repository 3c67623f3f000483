"""What a stored trial has learned, and what its text holds, as tables."""
