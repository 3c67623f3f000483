"""Count the grams of a text, and turn the counts into each gram's say about cutting near it."""

from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, kernel
from expedition.compiled.hashing import hash_on, new_table, place_of
from expedition.concepts.guided.cues import (
    BASELINE,
    EDGE,
    GRAM,
    HOLD,
    LONGEST_GRAM,
    UNIT,
    add_says,
    in_units,
    new_stream,
    write_symbols,
)
from expedition.text.characters import INSIDE, LETTER, LINE_END, SPACE

# A gram's say at its end, for: the entropy of what comes next; how often an EDGE does; the log of its count.
BRANCHING, ENDING, FREQUENT, FREQUENT_SINGLE = 1.4, 0.19, 0.22, -0.23
# Its say against a cut one symbol short of its end, and one symbol past it, by the log of its count.
SHORT, PAST = -0.45, -0.26
# The mean cue of a text is CUT - CUT_BY_ENTROPY / (its symbols' entropy): richer symbols make shorter words.
CUT, CUT_BY_ENTROPY, LEAST_ENTROPY = 3.45, 24.5, 2.5
# More text makes every cue sharper and every rare word rarer, which alone would cut ever finer.
CUT_BY_SIZE, LARGE_TEXT = 0.6, 200_000
# A line marks its words if one cluster in this many is a space. Its letters then hold together.
SPACED = 15
PER_DOUBLING = -2.0  # of the scale
_CENTRED_ON = 50_000  # symbols, which is plenty for a mean
_SLOT = np.dtype([("key", np.int64), ("id", np.int64)])
_TALLY = np.dtype([("key", np.int64), *((name, np.int32) for name in ("count", "first", "head", "tail"))])


class _Level(NamedTuple):
    """The grams of one length. A gram's `head` and `tail` are itself less its last and its first symbol."""

    tallies: Array
    ids: Array  # [place]: the gram that starts there, or -1 if it is surely unique or crosses an EDGE


_symbols_of, _says_of = kernel(write_symbols), kernel(add_says)


def count_cues(text: Array, kinds: Array, scale: float) -> tuple[Array, Array]:
    """The grams seen twice, and the baseline, of a text whose every line ends with a line feed."""
    symbols, places = np.empty(2 * len(text) + 2, np.int64), np.empty(len(text), np.int64)
    symbols = symbols[: _symbols_of(text, kinds, symbols, places)]
    levels = _count_grams(symbols)
    singles, total = levels[0].tallies["count"], len(symbols)
    entropy = max(np.log(total) - singles @ np.log(singles) / total, LEAST_ENTROPY)
    edges = np.count_nonzero(symbols == EDGE)
    grams = [
        _says(levels, length, symbols, entropy, edges / (total - edges + 1)) for length in range(1, len(levels) + 1)
    ]
    grams[0]["surprisal"] = in_units(np.maximum(np.log(total / singles[singles > 1]), 0.1) / max(scale, 1))
    kept = np.concatenate(grams)
    mean = _mean_say(new_table(kept), symbols[:_CENTRED_ON])
    cue = CUT - CUT_BY_ENTROPY / entropy - CUT_BY_SIZE * np.log(max(total / LARGE_TEXT, 1))
    cue += PER_DOUBLING * np.log2(scale) - mean
    spaced = np.bincount(levels[0].ids[places[_spaced_letters(kinds)]], minlength=len(singles)) / singles
    for side in ("before", "after"):
        kept[side][: len(grams[0])] += in_units(HOLD / 2 * np.clip(2 * scale - 1, 0, 1) * spaced[singles > 1])
    baseline = np.array([(in_units(cue), in_units(np.log(total + 1) / max(scale, 1)))], BASELINE)
    return kept, baseline


def _count_grams(symbols: Array) -> list[_Level]:
    levels = [_Level(np.array([(0, 2, 0, 0, 0)], _TALLY), np.zeros(len(symbols) + 1, np.int32))]  # the empty gram
    for length in range(1, LONGEST_GRAM + 1):
        level, done = _Level(np.zeros(0, _TALLY), np.full(len(symbols) + 1, -1, np.int32)), (0, 0)
        while done[0] <= len(symbols) - length:
            known = level.tallies[: done[1]]
            room = min(max(4 * len(known), 8 * len(levels[-1].tallies), 1024), len(symbols) + 1)
            level = level._replace(tallies=np.concatenate([known, np.zeros(room - len(known), _TALLY)]))
            slots = np.empty(len(known), _SLOT)
            slots["key"], slots["id"] = known["key"], np.arange(len(known))
            done = _tally(symbols, length, levels[-1], level, new_table(slots, room), done)
        levels.append(level._replace(tallies=level.tallies[: done[1]]))
    return levels[1:]


@kernel
def _tally(
    symbols: Array, length: int, shorter: _Level, level: _Level, slots: Array, done: tuple[int, int]
) -> tuple[int, int]:
    """Count the grams whose head and tail were both seen twice, until the places end or the tallies are full."""
    place, found = done
    while place <= len(symbols) - length and found < len(level.tallies):
        head, tail = shorter.ids[place], shorter.ids[place + 1]
        whole = length != 3 or symbols[place + 1] != EDGE  # Longer grams inherit this from their head and tail.
        if whole and min(head, tail) >= 0 and min(shorter.tallies[head].count, shorter.tallies[tail].count) > 1:
            key = hash_on(shorter.tallies[head].key, symbols[place + length - 1])
            slot = slots[place_of(slots, key)]
            if slot.key == 0:
                slot.key, slot.id, new = key, found, level.tallies[found]
                new.key, new.first, new.head, new.tail = key, place, head, tail
                found += 1
            level.tallies[slot.id].count += 1
            level.ids[place] = slot.id
        place += 1
    return place, found


def _says(levels: list[_Level], length: int, symbols: Array, entropy: float, edge_rate: float) -> Array:
    """Logs of counts and entropies are in units of the symbols' entropy, so that one rule fits every script."""
    tallies, known = levels[length - 1].tallies, _seen_twice(levels[length - 1])
    counts, grams = tallies["count"][known], np.zeros(len(known), GRAM)
    frequency = np.log(counts) / entropy
    grams["key"] = tallies["key"][known]
    grams["short"] = in_units(SHORT * frequency * (length > 1))
    grams["past"] = in_units(PAST * frequency * (length < LONGEST_GRAM))
    for side, part, added in (("after", "head", length), ("before", "tail", 0)):
        say = (FREQUENT if length > 1 else FREQUENT_SINGLE) * frequency
        if length < LONGEST_GRAM:
            longer, rows = levels[length].tallies, _seen_twice(levels[length])
            owners, own = longer[part][rows], longer["count"][rows]
            at_edge = symbols[longer["first"][rows] + added] == EDGE
            certainty, endings = (
                np.bincount(owners, own * each, len(tallies))[known] for each in (np.log(own), at_edge)
            )
            say += BRANCHING * (frequency - certainty / counts / entropy)
            say += ENDING * np.log((endings + 0.5) / (counts * edge_rate + 0.5))
        grams[side] = in_units(say)
    return grams


def _seen_twice(level: _Level) -> Array:
    return np.flatnonzero(level.tallies["count"] > 1)


def _mean_say(grams: Array, symbols: Array) -> float:
    stream = new_stream(len(symbols) // 2)._replace(symbols=symbols)
    _says_of(grams, stream, len(symbols))
    inner = stream.says[2 : len(symbols) + 1][(symbols[:-1] != EDGE) & (symbols[1:] != EDGE)]
    return float(inner.mean()) / UNIT if len(inner) else 0.0


def _spaced_letters(kinds: Array) -> Array:
    """Which characters begin a letter in a line that marks its words."""
    ends = np.flatnonzero(kinds == LINE_END) + 1
    starts = np.concatenate([[0], ends[:-1]])
    spaces, clusters = (np.add.reduceat(each, starts, dtype=np.int32) for each in (kinds == SPACE, kinds != INSIDE))
    return np.repeat(spaces * SPACED >= clusters - 1, ends - starts) & (kinds == LETTER)
