"""The forecaster's constants, each with what it trades off. A saved model depends on them all."""

ORDERS = (0, 1, 2, 3, 4, 6, 12, 32)  # Contexts of the last so many items. More of them add time, and little else.
WINDOW = ORDERS[-1]
BAGS = (3, 6, 12, 24)  # For events: contexts of the last so many items, in any order.
WORDS = 3  # For text: contexts of the word so far, alone and with the words before.
PHRASES = 3  # The same for a trial's concepts.
# Where each kind of context stands among them all. Text has no use for the last two before PHRASE.
BAG = WORD = len(ORDERS)
SKIP = WORD + WORDS
SET = BAG + len(BAGS)
CASE = BAG + len(BAGS) + 1
PHRASE = BAG + len(BAGS) + 2
CONTEXTS = PHRASE + PHRASES
# Most long contexts never come again, so each is idle until this shorter one has been seen. 0 is for no wait.
WAITS_FOR = (0, 0, 0, 1, 2, 4, 5, 6, 0, BAG, BAG + 1, 0, 0, 0, 0, 0, PHRASE + 1)

SLOTS = 8  # The items that a context keeps averages of. Fewer save memory, and lose the rarer ones.
COUNTED = 4  # The shortest contexts also count every item, for those that have no slot.
SLOW_RATE, FAST_RATE = 0.005, 0.3  # Where the two averages' rates stop falling: precision against speed.
SHORTLIST = 6  # The favourites that are ranked at each event. More add time, and nothing else.

# Each weight's learning rate starts at RATE, and falls as it meets gradients. Higher learns sooner, and settles less.
RATE, FALL = 1.5, 6.0
LEAST_RATE = 0.005  # so that an old model still follows change
LEAST_GRADIENT = 0.002  # A context whose gradients are all smaller is not worth the time.
MOST_SCORE = 10.0  # No vote is ever quite lost, or overflows.
# What a voter's score starts at: more in a longer context, less in a varied one, and less the faster it forgets.
FOR_LENGTH, FOR_VARIETY, FOR_FAST = 0.1, -1.0, -0.5

PERIOD = 4_096  # Memory is cut back only after so many events, so that batches cannot change a result.
