"""The words that one net has found, and what they tell the next net about each gap.

A line's score is that of a unigram model: each word by its count, or else as a new word, spelled by a bigram model.
As everywhere, what a place itself added to the counts is taken out.
"""

from typing import NamedTuple

import numpy as np

from expedition.learners.words.counts import Counts
from expedition.learners.words.numbering import Numbering
from expedition.learners.words.symbols import EDGE, Symbols, log
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.hashing import place_of

LONGEST_KNOWN = 24  # clusters. A longer one is always new.
LETTER_PRIOR, ENDING_PRIOR = 20.0, 3.0  # in words
# The columns of the description. BEST has the known words that start at the gap, end at it and cross it.
MARGIN, BEST, CROSSING_COUNT, PIECES, LENGTHS, SCORES, WIDTH = 0, 2, 5, 6, 9, 13, 20
_NEVER = -1e9
# The bigram model counts each different word once, so a use weighs one over the word's uses.
_SPELLING = np.dtype([("within", np.float64), ("first", np.float64), ("last", np.float64)])
OWN = np.dtype([("length", np.int64), ("weight", np.float64)])  # of the word that starts, or that goes on, here
_MATCH = np.dtype([("score", np.float32), ("frequency", np.float32)])  # of a word; 0 uses have the frequency 0
_STEP = np.dtype(
    [
        (name, np.float64)
        for name in (
            *("opens", "continues", "closes"),  # the scores of a new word's cluster here, or of its end before it
            *("to_cut", "to_new"),  # the best score up to this gap, with a cut here or within a new word
            *("from_cut", "from_new"),  # likewise from this gap on
            "spelled",  # the sum of `continues` up to this gap
            "across",  # of a whole line that has no cut here
        )
    ]
)


class FoundWords(NamedTuple):
    trie: Array  # a hash table from a node and a cluster to the next node
    uses: Array  # [node]
    scores: Array  # [uses]: the log of such a word's probability
    frequencies: Array  # [uses]
    spelling: Array  # [gram of one or two clusters]
    kinds: float  # different words
    ending: float  # the share of their clusters that are last
    new: float  # the log of the chance that a word is new
    cut_rate: float


class Space(NamedTuple):
    """Working space for a run of letters, with an entry for each gap."""

    steps: Array
    matches: Array  # [start, length], up to `reach`
    reach: Array


def new_space(gaps: int) -> Space:
    return Space(np.empty(gaps, _STEP), np.empty((gaps, LONGEST_KNOWN + 1), _MATCH), np.empty(gaps, np.int64))


def find_words(symbols: Symbols, ids: Array, cuts: Array, cut_rate: float) -> tuple[FoundWords, Array]:
    """Also what each place adds to them. `cuts` is true at every edge."""
    letter = symbols.keys != EDGE
    bounds = np.flatnonzero(cuts)
    starts = bounds[:-1][letter[bounds[:-1]]]
    lengths = np.diff(bounds)[letter[bounds[:-1]]]
    numbering = Numbering()
    nodes = np.zeros(len(starts), np.int64)
    growing = np.flatnonzero(lengths <= LONGEST_KNOWN)
    for length in range(LONGEST_KNOWN):
        growing = growing[lengths[growing] > length]
        nodes[growing] = numbering.numbers(nodes[growing] << 32 | ids[0, starts[growing] + length], True)
    uses = np.bincount(nodes, minlength=numbering.size)
    long_ones = uses[0]
    uses[0] = 1
    own = np.zeros(len(cuts), OWN)
    weights = 1.0 / uses[nodes]
    own["length"][starts] = lengths
    own["weight"][letter] = np.repeat(weights, lengths)
    spelling = np.zeros(ids[1].max() + ids[0].max() + 1, _SPELLING)
    spelling["within"] = np.bincount(ids[0], own["weight"], len(spelling))
    spelling["within"] += np.bincount(ids[1, :-1], own["weight"][:-1] * ~cuts[1:], len(spelling))
    for name, places in (("first", starts), ("last", starts + lengths - 1)):
        spelling[name] = np.bincount(ids[0, places], weights, len(spelling))
    kinds, once = (np.count_nonzero(each[1:]) + long_ones for each in (uses, uses == 1))
    ending = (kinds + 1.0) / (np.cumsum(own["weight"])[-1] + 2.0)
    new = log((once + 1.0) / (len(starts) + 2.0))
    each = np.arange(1.0, uses.max() + 2)
    scores = np.append(_NEVER, log((each - 0.5) / (len(starts) + 1)))
    frequencies = log(each) / 3
    return FoundWords(numbering.table, uses, scores, frequencies, spelling, float(kinds), ending, new, cut_rate), own


class Place(NamedTuple):
    """A text to describe."""

    keys: Array
    ids: Array
    scores: Array  # of the round before
    own: Array  # empty unless it is the counted text


@kernel
def describe_words(
    words: FoundWords, counts: Counts, place: Place, space: Space, first: int, rows: Array, at: int
) -> None:
    """Fill the columns from `at` on, for the gaps from `first` on. The first and the last lie at an edge."""
    start = first
    while start < first + len(rows):
        size = 0
        while place.keys[start + size] != EDGE:
            size += 1
        if size > 1:
            _match(words, place, start, size, space)
            _spell(words, counts, place, start, size, space.steps)
            _best_paths(size, space)
            _describe_paths(size, space, rows[start - first :], at)
            _describe_pieces(words, place.scores[start:], size, space, rows[start - first :], at)
        start += size + 1


@helper
def _match(words: FoundWords, place: Place, start: int, size: int, space: Space) -> None:
    for i in range(size):
        node = 0
        space.reach[i] = 0
        own = place.own[start + i].length if len(place.own) else 0
        for length in range(1, min(LONGEST_KNOWN, size - i) + 1):
            node = words.trie[place_of(words.trie, node << 32 | place.ids[0, start + i + length - 1])].number
            if node == 0:
                break
            match = space.matches[i, length]
            uses = words.uses[node] - (own == length)
            match.score = words.scores[uses]
            match.frequency = words.frequencies[uses]
            space.reach[i] = length


@helper
def _spell(words: FoundWords, counts: Counts, place: Place, start: int, size: int, steps: Array) -> None:
    """The bigram model's scores."""
    counted = len(place.own) > 0
    left = 0.0
    goes_on = 0.0
    for i in range(size):
        here = start + i
        letter = words.spelling[place.ids[0, here]]
        weight = place.own[here].weight if counted else 0.0
        first = counted and place.own[here].length > 0
        last = counted and (i == size - 1 or place.own[here + 1].length > 0)
        prior = LETTER_PRIOR * (counts.grams[place.ids[0, here]].count - counted + 0.5) / counts.letters
        steps[i].opens = words.new + log((letter.first - weight * first + prior) / (words.kinds + LETTER_PRIOR))
        pair = words.spelling[place.ids[1, here - 1]].within - weight * (not first)
        steps[i].continues = log((pair + prior) / (left + LETTER_PRIOR) * goes_on) if i else _NEVER
        steps[i + 1].spelled = steps[i].spelled + steps[i].continues if i else 0.0
        ending = (letter.last - weight * last + ENDING_PRIOR * words.ending) / (letter.within - weight + ENDING_PRIOR)
        steps[i + 1].closes = log(ending)
        goes_on = max(1.0 - ending, 0.01)
        left = letter.within - letter.last - weight * (not last)


@helper
def _best_paths(size: int, space: Space) -> None:
    """Viterbi, forward and then backward."""
    steps = space.steps
    for i in range(size + 1):
        steps[i].to_cut = steps[i].to_new = steps[i].across = _NEVER
    steps[size].from_new = steps[size].closes
    steps[size].from_cut = 0.0
    steps[0].to_cut = 0.0
    steps[0].closes = 0.0
    for i in range(size):
        step = steps[i]
        step.to_cut = max(step.to_cut, step.to_new + step.closes)
        steps[i + 1].to_new = max(step.to_cut + step.opens, step.to_new + step.continues)
        for length in range(1, space.reach[i] + 1):
            steps[i + length].to_cut = max(steps[i + length].to_cut, step.to_cut + space.matches[i, length].score)
    for i in range(size - 1, -1, -1):
        step = steps[i]
        longer = _NEVER
        for length in range(space.reach[i], 0, -1):
            steps[i + length].across = max(steps[i + length].across, step.to_cut + longer)
            longer = max(longer, space.matches[i, length].score + steps[i + length].from_cut)
        step.from_cut = max(longer, step.opens + steps[i + 1].from_new)
        step.from_new = max(step.closes + step.from_cut, step.continues + steps[i + 1].from_new)
        step.across = step.to_new + step.continues + steps[i + 1].from_new


@helper
def _describe_paths(size: int, space: Space, rows: Array, at: int) -> None:
    """How much better the line is with a cut, and how much the known words at a gap gain over their spelling."""
    steps = space.steps
    for i in range(size):
        if i:
            margin = steps[i].to_cut + steps[i].from_cut - steps[i].across
            rows[i, at + MARGIN] = min(max(margin / 4, -3.0), 3.0)
            rows[i, at + MARGIN + 1] = margin / (1 + abs(margin))
        opening = steps[i].opens - steps[i + 1].spelled
        gain = 0.0
        frequency = 0.0
        for length in range(space.reach[i], 0, -1):
            end = i + length
            match = space.matches[i, length]
            own = (match.score - opening - steps[end].spelled - steps[end].closes) / 6
            if end < size:
                _keep_highest(rows, end, at + BEST + 1, own)
                _keep_highest(rows, end, at + BEST + 2, gain)
                _keep_highest(rows, end, at + CROSSING_COUNT, frequency)
            gain = max(gain, own)
            frequency = max(frequency, match.frequency)
        rows[i, at + BEST] = gain * (i > 0)


@helper
def _keep_highest(rows: Array, i: int, column: int, value: float) -> None:
    rows[i, column] = max(rows[i, column], np.float32(value))


@helper
def _describe_pieces(words: FoundWords, scores: Array, size: int, space: Space, rows: Array, at: int) -> None:
    """The pieces that the round before left on each side of a gap, and its scores up to three gaps away."""
    start = end = 0
    for i in range(1, size):
        while end <= i or (end < size and scores[end] <= 0):
            end += 1
        for k, (begins, length) in enumerate(((start, i - start), (i, end - i), (start, end - start))):
            if length <= space.reach[begins]:
                rows[i, at + PIECES + k] = space.matches[begins, length].frequency
            if k < 2:
                rows[i, at + LENGTHS + k] = log(length * words.cut_rate)
                rows[i, at + LENGTHS + 2 + k] = length == 1
        for other in range(max(i - 3, 0), min(i + 3, size) + 1):
            rows[i, at + SCORES + 3 + other - i] = min(max(scores[other] / 4, -2.0), 2.0) if 0 < other < size else 2.5
        start = i if scores[i] > 0 else start
