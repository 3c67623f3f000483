"""`--prose`: from documents as people have them to clean paragraphs, in one step after decoding."""
