"""How much each gap in a line looks like the end of a word, from counts of short strings (grams).

A text is a stream of symbols: one for each grapheme cluster, and EDGE wherever the Unicode category changes
or a line ends. A gram may begin or end with an EDGE, but never crosses one. Every gram seen twice adds
weights to the gaps around its two ends, and a gap's cue is their sum.
"""

from typing import Any, NamedTuple

import numpy as np

from expedition.learners.constants import UNIT
from expedition.learners.guided.constants import AFTER_SPACE, AT_BORDER, LONGEST_GRAM, WITHIN_WORD
from expedition.support.compiled import Array, helper, kernel, view_helper
from expedition.support.compiled.hashing import hash_on, home_slot, place_of, prefetch
from expedition.support.text.characters import DIGIT, INSIDE, LINE_END, SPACE

EDGE = 1

# An n-gram's weights for a cut at its start and its end, one symbol inside either, and one outside.
GRAM = np.dtype(
    [("key", np.int64), *((name, np.int32) for name in ("at_start", "at_end", "inside", "outside", "surprisal"))],
    align=True,
)
STORED_GRAM = np.dtype(
    list(zip(("key", "before", "after", "short", "past", "surprisal"), [np.int64, *[np.int32] * 5], strict=True)),
    align=True,
)
BASELINE = np.dtype([("cue", np.int64), ("surprisal", np.int64)])  # added to every gap; of an unknown symbol


class Cues(NamedTuple):
    grams: Array  # a hash table
    baseline: Array


class Gaps(NamedTuple):
    """What is known of the gap before each character of some lines, and before each one's line feed."""

    cues: Array
    sizes: Array  # the summed surprisal of the line so far


class Stream(NamedTuple):
    """Working space for one line."""

    symbols: Array
    places: Array  # [character]: its cluster's place among the symbols
    weights: Array  # [place + 1]: for the gap before that symbol
    keys: Array  # [place]: of the gram that starts there
    starts: Array


def new_gaps(text: Array) -> Gaps:
    return Gaps(np.empty(len(text), np.int32), np.empty(len(text), np.int64))


def new_stream(longest_line: int) -> Stream:
    return Stream(*(np.zeros(2 * longest_line + 6, np.int64) for _ in Stream._fields))


def in_units(nats: Any) -> Any:
    return np.floor(nats * UNIT + 0.5).astype(np.int32)


def no_cues() -> tuple[Array, Array]:
    return np.zeros(0, GRAM), np.array([(0, 3 * UNIT)], BASELINE)


@helper
def write_symbols(text: Array, kinds: Array, symbols: Array, places: Array) -> int:
    """Spaces get no symbol, so a text gives the same grams within its words with or without them."""
    symbols[0] = EDGE
    count = 1
    kind = LINE_END
    for i in range(len(text)):
        if kinds[i] != INSIDE:
            if kinds[i] != kind and kind < SPACE:
                symbols[count] = EDGE
                count = count + 1
            kind = kinds[i]
            if kind < SPACE:
                symbols[count] = 0
                count = count + 1
        if kind < SPACE:
            symbols[count - 1] = hash_on(symbols[count - 1], np.int64(text[i]))
        places[i] = count - 1
    symbols[count] = EDGE
    return count + (kind < SPACE)


@helper
def add_weights(grams: Array, stream: Stream, count: int) -> None:
    """The grams from all places grow together, so that the processor overlaps their trips to memory."""
    symbols = stream.symbols
    weights = stream.weights
    keys = stream.keys
    starts = stream.starts
    for place in range(count + 3):
        weights[place] = 0
        keys[place] = 0
        starts[place] = place
    growing = count
    for length in range(1, LONGEST_GRAM + 1):
        alive = 0
        for start in starts[:growing]:
            keys[start] = hash_on(keys[start], symbols[start + length - 1])
            prefetch(grams, home_slot(keys[start], len(grams)))
        for i in range(growing):
            start, end = starts[i], starts[i] + length
            gram = grams[place_of(grams, keys[start])]  # A free place has weights of 0.
            opens = (length == 1) | (symbols[start] != EDGE)
            closes = (length == 1) | (symbols[end - 1] != EDGE)
            weights[start] += gram.outside * opens
            weights[start + 1] += gram.at_start
            weights[start + 2] += gram.inside
            weights[end] += gram.inside
            weights[end + 1] += gram.at_end
            weights[end + 2] += gram.outside * closes
            starts[alive] = start
            alive += (gram.key != 0) & (end < count) & closes
        growing = alive


@helper
def is_border(kinds: Array, start: int, position: int) -> bool:
    """Whether the category changes at `position`, whose cluster follows the one at `start`. A space leads a word."""
    return kinds[position] == SPACE or (kinds[start] != SPACE and kinds[start] != kinds[position])


@helper
def _find_in_line(cues: Cues, line: Array, kinds: Array, stream: Stream, gaps: Gaps) -> None:
    add_weights(cues.grams, stream, write_symbols(line, kinds, stream.symbols, stream.places))
    baseline = cues.baseline[0]
    before = 0
    gaps.sizes[0] = 0
    for i in range(len(line)):
        size = 0
        if kinds[i] != INSIDE:
            gram = cues.grams[place_of(cues.grams, hash_on(np.int64(0), stream.symbols[stream.places[i]]))]
            size = UNIT if kinds[i] == SPACE else gram.surprisal if gram.key else baseline.surprisal
            if is_border(kinds, before, i):
                gaps.cues[i] = int(AT_BORDER * UNIT)
            elif kinds[before] == DIGIT:
                gaps.cues[i] = int(WITHIN_WORD * UNIT)
            elif kinds[before] == SPACE:
                gaps.cues[i] = int(AFTER_SPACE * UNIT)
            else:
                gaps.cues[i] = stream.weights[stream.places[i] + 1] + baseline.cue
            before = i
        gaps.sizes[i + 1] = gaps.sizes[i] + size
    gaps.cues[0] = gaps.cues[len(line)] = 0


@view_helper
def gaps_from(gaps: Gaps, start: int) -> Gaps:
    return Gaps(gaps.cues[start:], gaps.sizes[start:])


@kernel
def find_cues(cues: Cues, text: Array, kinds: Array, start: int, sizes: Array, stream: Stream, gaps: Gaps) -> None:
    """Fill `gaps` for the lines of these sizes, of which the first is at `start`."""
    for size in sizes:
        end = start + size
        _find_in_line(cues, text[start:end], kinds[start:end], stream, gaps_from(gaps, start))
        start = end + 1
