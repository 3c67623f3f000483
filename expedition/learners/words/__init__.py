"""The `words` interpreter, which judges each gap between two letters. docs/words.md explains it."""
