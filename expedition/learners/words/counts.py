"""Counts of short strings (grams), and the first description of a gap, which is made from them.

A gram may begin or end with an EDGE, but never crosses one. Where a gap lies in the counted text, `own` is 1, and
that place's counts are taken out. So a line is described alike whether or not it was counted.
"""

from typing import NamedTuple

import numpy as np

from expedition.learners.words.numbering import Numbering
from expedition.learners.words.symbols import CAPITAL, DIGIT, EDGE, END, Symbols, log
from expedition.support.compiled import Array, helper, kernel

CONTEXTS = 4  # the most clusters before a gap, or after it, that predict the other side
LONGEST = CONTEXTS + 1
EDGE_PRIOR = 8.0  # sightings that a shorter context's rate of edges is worth
FAR = 12  # clusters to an edge

# The columns of the description. For each side and length of context there are six.
COUNT, ENTROPY, SMOOTH_ENTROPY, SURPRISE, EDGES, VARIETY, PER_CONTEXT = range(7)
CROSSING = 2 * CONTEXTS * PER_CONTEXT  # the counts of grams with so many clusters before and after the gap:
_CROSSINGS = np.array([(1, 1), (2, 2), (2, 3), (3, 2), (1, 4), (4, 1)])
NEIGHBOURS = CROSSING + len(_CROSSINGS)
DISTANCES, SIGNS, SPELLING, WIDTH = (NEIGHBOURS + offset for offset in (16, 20, 32, 41))

# For each of a gram's two sides (what comes next, and what came before): Σ n log n, edges, and different symbols.
_GRAM = np.dtype([("count", np.float64), ("certainty", np.float64, 2), ("edges", np.int32, 2), ("kinds", np.int32, 2)])


class Counts(NamedTuple):
    grams: Array  # [number]. The gram 0 stands for all that were never seen, or that cross an edge.
    entropy: float  # of the letters
    letters: float
    edge_rate: float
    means: Array  # of the columns up to NEIGHBOURS, which are centred so that scripts compare


def number_grams(numbering: Numbering, symbols: Symbols, grow: bool) -> Array:
    """[length - 1, start]: the number of the gram there."""
    ids = np.zeros((LONGEST, len(symbols.keys)), np.int32)
    ids[0] = numbering.numbers(symbols.keys, grow)
    letter = symbols.keys != EDGE
    for k in range(1, LONGEST):
        head = ids[k - 1, :-k]
        last = ids[0, k:]
        goes_on = letter[:-1] | letter[1:] if k == 1 else letter[k - 1 : -1]
        ids[k, :-k] = numbering.numbers((head.astype(np.int64) << 32 | last) * (goes_on & (head > 0)), grow)
    return ids


def count_grams(ids: Array, size: int, symbols: Symbols) -> Counts:
    """Of a text whose grams have `size` numbers. The means are still 0."""
    grams = np.zeros(size, _GRAM)
    edge = symbols.keys == EDGE
    grams["count"][1:] = counts = np.bincount(ids.ravel(), minlength=size)[1:]
    for k in range(1, LONGEST):
        somewhere = np.zeros(size, np.int32)
        somewhere[ids[k]] = np.arange(ids.shape[1], dtype=np.int32)
        longer = np.flatnonzero(somewhere[1:])
        starts = somewhere[longer + 1]
        times = counts[longer]
        for side, added in enumerate((starts + k, starts)):
            context = ids[k - 1, starts + side]
            for name, values in (("certainty", times * log(times)), ("edges", times * edge[added]), ("kinds", 1)):
                np.add.at(grams[name][:, side], context, np.asarray(values, grams[name].dtype))
    times = np.bincount(ids[0][~edge])
    times = times[times > 0]
    letters = max(int(times.sum()), 1)
    entropy = max(log(letters) - np.cumsum(np.append(0.0, times * log(times)))[-1] / letters, 1.0)
    runs = max(int(np.count_nonzero(edge[:-1] & ~edge[1:])), 1)
    return Counts(grams, float(entropy), float(letters), runs / letters, np.zeros(NEIGHBOURS))


@helper
def is_inner(symbols: Symbols, gap: int) -> bool:
    """Whether it lies between two letters."""
    return (symbols.keys[gap - 1] != EDGE) & (symbols.keys[gap] != EDGE)


@kernel
def describe_counts(counts: Counts, symbols: Symbols, ids: Array, own: float, first: int, rows: Array) -> None:
    """Fill a row of zeros for each gap from `first` on. The first and the last lie at an edge."""
    for i in range(len(rows)):
        if is_inner(symbols, first + i):
            row = rows[i]
            for side in range(2):
                _describe_side(counts, ids, own, first + i, side, row)
            for k in range(len(_CROSSINGS)):
                before, after = _CROSSINGS[k, 0], _CROSSINGS[k, 1]
                count = counts.grams[ids[before + after - 1, first + i - before]].count
                row[CROSSING + k] = log(max(count - own, 0.0) + 1.0) / 3.0
            for column in range(NEIGHBOURS):
                row[column] -= counts.means[column]
    for i in range(len(rows)):
        if is_inner(symbols, first + i):
            _describe_surroundings(symbols, first + i, rows, i)
        if symbols.signs[first + i - 1] != END and symbols.signs[first + i] != END:
            _describe_signs(symbols, first + i, rows[i])


@helper
def _describe_side(counts: Counts, ids: Array, own: float, gap: int, side: int, row: Array) -> None:
    """How well the clusters before the gap (side 0), or after it, predict the one across it. The smooth measures of
    a context lean on those of the next shorter one (Witten-Bell)."""
    grams = counts.grams
    unit = 1.0 / counts.entropy
    smooth_entropy = counts.entropy
    edge_rate = counts.edge_rate
    chance = (grams[ids[0, gap - side]].count - own + 0.5) / counts.letters
    for length in range(1, CONTEXTS + 1):
        start = gap if side else gap - length
        context = grams[ids[length - 1, start]]
        seen = grams[ids[length, start - side]].count - own
        count = max(context.count - own, 0.0)
        entropy = 0.0
        variety = 0.0
        if count > 0:
            certainty = context.certainty[side] - own * ((seen + 1) * log(seen + 1) - seen * log(max(seen, 1.0)))
            entropy = log(count) - certainty / count
            variety = context.kinds[side] - own * (seen == 0)
            per_sighting = 1.0 / (count + variety + 1.0)
            smooth_entropy = (count * entropy + (variety + 1.0) * smooth_entropy) * per_sighting
            chance = (seen + (variety + 1.0) * chance) * per_sighting
            edge_rate = (context.edges[side] + EDGE_PRIOR * edge_rate) / (count + EDGE_PRIOR)
        at = (side * CONTEXTS + length - 1) * PER_CONTEXT
        row[at + COUNT] = log(count + 1.0) / 3.0
        row[at + VARIETY] = 2.0 * variety / (count + 1.0)
        row[at + ENTROPY] = 2.0 * entropy * unit
        row[at + SMOOTH_ENTROPY] = 2.0 * smooth_entropy * unit
        row[at + SURPRISE] = -log(chance) * unit
        row[at + EDGES] = log(edge_rate / counts.edge_rate + 0.02)


@helper
def _describe_surroundings(symbols: Symbols, gap: int, rows: Array, i: int) -> None:
    """The distance to an edge on each side, and the longest contexts' measures at the gaps up to two away."""
    for side in range(2):
        step = 2 * side - 1
        letters = 1
        while letters < FAR and symbols.keys[gap + side - 1 + step * letters] != EDGE:
            letters += 1
        rows[i, DISTANCES + side] = 2.0 / letters
        rows[i, DISTANCES + 2 + side] = 2.0 * letters / FAR - 1.0
        for away in range(1, min(letters, 3)):
            for k in range(4):
                measure = (k // 2 * CONTEXTS + CONTEXTS - 1) * PER_CONTEXT + SMOOTH_ENTROPY + k % 2
                rows[i, NEIGHBOURS + 8 * side + 4 * (away - 1) + k] = rows[i + step * away, measure]


@helper
def _describe_signs(symbols: Symbols, gap: int, row: Array) -> None:
    signs = symbols.signs
    inner = is_inner(symbols, gap)
    for side in range(2):
        if signs[gap - 1 + side] >= CAPITAL:
            row[SIGNS + 6 * side + signs[gap - 1 + side] - CAPITAL] = 2.0
        beyond = gap - 2 + 3 * side
        at = SPELLING + 3 * side
        row[at] = 2.0 * (signs[beyond] == CAPITAL)
        row[at + 1] = 2.0 * (signs[beyond] == DIGIT)
        row[at + 2] = 2.0 * (symbols.keys[beyond] == EDGE)
    row[SPELLING + 6] = 2.0 * (inner and symbols.scripts[gap - 1] != symbols.scripts[gap])
    row[SPELLING + 7] = 2.0 * (symbols.codes[gap - 1] == symbols.codes[gap])
    row[SPELLING + 8] = 2.0 * (not inner)
