"""The `guided` interpreter, which is ours and not the paper's. docs/words.md explains it."""
