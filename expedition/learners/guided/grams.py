"""Count the grams of a text, and turn the counts into each gram's weights for a cut near it."""

from typing import NamedTuple

import numpy as np

from expedition.learners.constants import SPACED, UNIT
from expedition.learners.guided.constants import (
    BY_BRANCHING,
    BY_ENDING,
    BY_FREQUENCY,
    BY_FREQUENCY_OF_ONE,
    JUST_INSIDE,
    JUST_OUTSIDE,
    LARGE_TEXT,
    LEAST_ENTROPY,
    LONGEST_GRAM,
    MEAN_CUE,
    MEAN_CUE_BY_ENTROPY,
    MEAN_CUE_BY_SCALE,
    MEAN_CUE_BY_SIZE,
    ROUTINE_HOLD,
    ROUTINE_MEAN_CUE,
    WITHIN_WORD,
)
from expedition.learners.guided.cues import BASELINE, EDGE, GRAM, add_weights, in_units, new_stream, write_symbols
from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import hash_on, new_table, place_of
from expedition.support.text.characters import INSIDE, LETTER, LINE_END, SPACE

_CENTRED_ON = 50_000  # symbols, which is plenty for a mean
_SLOT = np.dtype([("key", np.int64), ("id", np.int64)])
_TALLY = np.dtype([("key", np.int64), *((name, np.int32) for name in ("count", "first", "head", "tail"))])


class _Level(NamedTuple):
    """The grams of one length. A gram's `head` and `tail` are itself less its last and its first symbol."""

    tallies: Array
    ids: Array  # [place]: the gram that starts there, or -1 if it is surely unique or crosses an EDGE


_symbols_of = kernel(write_symbols)
_add_weights = kernel(add_weights)


def count_cues(text: Array, kinds: Array, scale: float, events: bool) -> tuple[Array, Array]:
    """The grams seen twice, and the baseline, of a text whose every line ends with a line feed."""
    symbols = np.empty(2 * len(text) + 2, np.int64)
    places = np.empty(len(text), np.int64)
    symbols = symbols[: _symbols_of(text, kinds, symbols, places)]
    levels = _count_grams(symbols)
    singles = levels[0].tallies["count"]
    total = len(symbols)
    entropy = max(np.log(total) - singles @ np.log(singles) / total, LEAST_ENTROPY)
    edges = np.count_nonzero(symbols == EDGE)
    grams = [
        _weighted(levels, length, symbols, entropy, edges / (total - edges + 1)) for length in range(1, len(levels) + 1)
    ]
    grams[0]["surprisal"] = in_units(np.maximum(np.log(total / singles[singles > 1]), 0.1) / max(scale, 1))
    kept = np.concatenate(grams)
    for side in ("inside", "outside") if events else ():
        kept[side] = np.rint(ROUTINE_HOLD * kept[side])
    mean = _mean_weight(new_table(kept), symbols[:_CENTRED_ON])
    cue = MEAN_CUE - MEAN_CUE_BY_ENTROPY / entropy - MEAN_CUE_BY_SIZE * np.log(max(total / LARGE_TEXT, 1))
    cue = ROUTINE_MEAN_CUE if events else cue
    cue += MEAN_CUE_BY_SCALE * np.log2(scale) - mean
    spaced = np.bincount(levels[0].ids[places[_spaced_letters(kinds)]], minlength=len(singles)) / singles
    for side in ("at_start", "at_end"):
        kept[side][: len(grams[0])] += in_units(WITHIN_WORD / 2 * np.clip(2 * scale - 1, 0, 1) * spaced[singles > 1])
    baseline = np.array([(in_units(cue), in_units(np.log(total + 1) / max(scale, 1)))], BASELINE)
    return kept, baseline


def _count_grams(symbols: Array) -> list[_Level]:
    levels = [_Level(np.array([(0, 2, 0, 0, 0)], _TALLY), np.zeros(len(symbols) + 1, np.int32))]  # the empty gram
    for length in range(1, LONGEST_GRAM + 1):
        level = _Level(np.zeros(0, _TALLY), np.full(len(symbols) + 1, -1, np.int32))
        done = (0, 0)
        while done[0] <= len(symbols) - length:
            known = level.tallies[: done[1]]
            room = min(max(4 * len(known), 8 * len(levels[-1].tallies), 1024), len(symbols) + 1)
            level = level._replace(tallies=np.concatenate([known, np.zeros(room - len(known), _TALLY)]))
            slots = np.empty(len(known), _SLOT)
            slots["key"] = known["key"]
            slots["id"] = np.arange(len(known))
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
        head = shorter.ids[place]
        tail = shorter.ids[place + 1]
        whole = length != 3 or symbols[place + 1] != EDGE  # Longer grams inherit this from their head and tail.
        if whole and min(head, tail) >= 0 and min(shorter.tallies[head].count, shorter.tallies[tail].count) > 1:
            key = hash_on(shorter.tallies[head].key, symbols[place + length - 1])
            slot = slots[place_of(slots, key)]
            if slot.key == 0:
                slot.key = key
                slot.id = found
                new = level.tallies[found]
                new.key = key
                new.first = place
                new.head = head
                new.tail = tail
                found += 1
            level.tallies[slot.id].count += 1
            level.ids[place] = slot.id
        place += 1
    return place, found


def _weighted(levels: list[_Level], length: int, symbols: Array, entropy: float, edge_rate: float) -> Array:
    """Logs of counts and entropies are in units of the symbols' entropy, so that one rule fits every script."""
    tallies = levels[length - 1].tallies
    known = _seen_twice(levels[length - 1])
    counts = tallies["count"][known]
    grams = np.zeros(len(known), GRAM)
    frequency = np.log(counts) / entropy
    grams["key"] = tallies["key"][known]
    grams["inside"] = in_units(JUST_INSIDE * frequency * (length > 1))
    grams["outside"] = in_units(JUST_OUTSIDE * frequency * (length < LONGEST_GRAM))
    for side, part, added in (("at_end", "head", length), ("at_start", "tail", 0)):
        weight = (BY_FREQUENCY if length > 1 else BY_FREQUENCY_OF_ONE) * frequency
        if length < LONGEST_GRAM:
            longer = levels[length].tallies
            rows = _seen_twice(levels[length])
            owners = longer[part][rows]
            own = longer["count"][rows]
            at_edge = symbols[longer["first"][rows] + added] == EDGE
            certainty, endings = (
                np.bincount(owners, own * each, len(tallies))[known] for each in (np.log(own), at_edge)
            )
            weight += BY_BRANCHING * (frequency - certainty / counts / entropy)
            weight += BY_ENDING * np.log((endings + 0.5) / (counts * edge_rate + 0.5))
        grams[side] = in_units(weight)
    return grams


def _seen_twice(level: _Level) -> Array:
    return np.flatnonzero(level.tallies["count"] > 1)


def _mean_weight(grams: Array, symbols: Array) -> float:
    stream = new_stream(len(symbols) // 2)._replace(symbols=symbols)
    _add_weights(grams, stream, len(symbols))
    inner = stream.weights[2 : len(symbols) + 1][(symbols[:-1] != EDGE) & (symbols[1:] != EDGE)]
    return float(inner.mean()) / UNIT if len(inner) else 0.0


def _spaced_letters(kinds: Array) -> Array:
    """Which characters begin a letter in a line that marks its words."""
    ends = np.flatnonzero(kinds == LINE_END) + 1
    starts = np.concatenate([[0], ends[:-1]])
    spaces, clusters = (np.add.reduceat(each, starts, dtype=np.int32) for each in (kinds == SPACE, kinds != INSIDE))
    return np.repeat(spaces * SPACED >= clusters - 1, ends - starts) & (kinds == LETTER)
