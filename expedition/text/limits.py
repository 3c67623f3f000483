"""The longest texts that a trial handles, in characters."""

MAX_EPISODE = 1_000
MAX_CONCEPT = 64  # The lengths of a match's holonyms are then the bits of one integer.
