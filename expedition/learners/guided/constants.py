"""The guided interpreter's constants, each with what it trades off.

They were fitted to the true spaces of the corpora `brent`, `nsf`, `zh` and `tr`, and of two novels.
Scores and cues are in nats. A *cue* is the score of cutting at one gap: the higher, the likelier a word ends there.
"""

# Cues from n-grams. Each n-gram that was seen twice adds a weight to the gaps around its two ends.
LONGEST_GRAM = 5  # Longer ones know more words whole, and cost time and memory.
# The weight at an n-gram's end grows with each of these. Higher cuts at more of the true ends, and within more words.
BY_BRANCHING = 1.4  # the entropy of what comes next
BY_ENDING = 0.19  # how often a line end or another category comes next
BY_FREQUENCY = 0.22  # the log of its count
BY_FREQUENCY_OF_ONE = -0.23  # the same for one symbol, which is seldom a word
# By the log of its count, against a cut one symbol inside its end, and one outside. Lower keeps frequent strings whole.
JUST_INSIDE, JUST_OUTSIDE = -0.45, -0.26
# A text's mean cue is MEAN_CUE - MEAN_CUE_BY_ENTROPY / (its symbols' entropy): richer symbols make shorter words.
MEAN_CUE = 3.45
MEAN_CUE_BY_ENTROPY = 24.5
LEAST_ENTROPY = 2.5
MEAN_CUE_BY_SIZE = 0.6
LARGE_TEXT = 200_000  # Past this size, sharper cues alone would cut ever finer.
MEAN_CUE_BY_SCALE = -2.0  # for each doubling of the scale

# Fixed cues: within what is surely one word, after its leading space, and where the category changes.
WITHIN_WORD, AFTER_SPACE, AT_BORDER = -10.0, -6.0, -3.0

# A piece scores PROBABILITY_WEIGHT × log(its probability after the piece before / TYPICAL_PROBABILITY).
PROBABILITY_WEIGHT = 0.27  # Higher favours what is known already, and so keeps early mistakes.
TYPICAL_PROBABILITY = 2e-5  # Lower rewards each piece more, and so cuts more.
# With s its summed surprisal over WORD_NATS, it also scores SHORT_PENALTY × log(s) - LONG_PENALTY × s².
WORD_NATS = 14.0
SHORT_PENALTY = 0.8  # Higher penalties keep pieces nearer to one size.
LONG_PENALTY = 0.5
ONE_CLUSTER = -0.4  # added for a piece of one cluster. Lower leaves fewer stray letters, and misses words like "a".
BEAM = 1.5  # A path is dropped where another is better by this much. Wider is slower, and seldom differs.

# Neighbours that have met twice are composed if the cue between them is under this. Higher tries more concepts.
COMPOSE_BELOW = 0.5
CHAIN_BELOW = -4.0  # Under this, the new concept is at once joined to the next piece, so a long word need not wait.

FIRST_REFRESH = 25  # episodes
ENOUGH_EVENTS = 100  # to learn from before that. With fewer, chance meetings become routines.
MOST_BETWEEN_REFRESHES = 51_200  # Refreshing more often costs time.

# For events. A real log is so predictable that the rules above would learn whole cases by heart. So the mean cue is
# fixed, and neighbours must have met in ROUTINE_MEETINGS places, and either in ROUTINE_SHARE of their uses or
# ROUTINE_LIFT times as often as by chance. Higher values give fewer and shorter routines, and miss rare ones.
ROUTINE_MEAN_CUE = -3.7
ROUTINE_MEETINGS = 4
ROUTINE_SHARE = 0.4
ROUTINE_LIFT = 5.0
ROUTINE_CUE = -6.0  # Under this cue, more often than chance is enough. Among few items, no pair is far above chance.
ROUTINE_HOLD = 0.4  # times JUST_INSIDE and JUST_OUTSIDE. Higher glues stray items to the routines beside them.
