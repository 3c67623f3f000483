"""Writing users' files safely."""
