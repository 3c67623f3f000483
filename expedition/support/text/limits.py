"""The longest texts that a trial handles, in characters."""

MAX_EPISODE = 1_000
MAX_CONCEPT = 64  # The lengths of a match's holonyms are then the bits of one integer.
MAX_LINE = 100_000_000  # of a table's line or cell, or anything else that cannot be cut as it streams
MAX_PHRASE = 7  # words, of which hyphens may be some
