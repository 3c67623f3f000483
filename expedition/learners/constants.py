"""The constants that `guided` and `words` share."""

UNIT = 1024  # Scores are whole numbers of 1/1024 nat, so that sums and ties are the same everywhere.
COUNTED = 1_000_000  # of the latest characters. More give steadier counts, and are slower to follow a new text.
SPACED = 15  # A text marks its words if one cluster in this many is a space. Its letters then hold together.

EDGE_SMOOTHING = 2_000.0  # in uses. With less, well-predicted parts would beat the words that they make.
UNUSED_COUNT = 0.16  # credited to a concept with no uses. Higher tries new concepts sooner, good or bad.
# Words join if they have met this often, and in PHRASE_SHARE / (scale - 1) of their uses (the geometric mean).
PHRASE_MEETINGS, PHRASE_SHARE = 5, 0.1

MOST_EPISODES, MOST_PIECES = 200_000, 3_000_000  # in memory. More give steadier priors, and forget more slowly.
