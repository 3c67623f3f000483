"""Characters, their normal form, and the limits on text."""
