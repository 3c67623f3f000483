"""The `phrases` interpreter: the word learner, and above it phrases such as `partial differential equations`."""
