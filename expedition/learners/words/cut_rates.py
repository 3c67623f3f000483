"""How often a gap was cut elsewhere: in the other places that have the same few clusters around it."""

from typing import NamedTuple

import numpy as np

from expedition.learners.words.counts import LONGEST
from expedition.learners.words.symbols import EDGE, Symbols
from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import prefetch

WIDTH = LONGEST * (LONGEST + 3) // 2  # Each gram that touches the gap gives a column.
_SEEN = LONGEST + 1


class Cuts(NamedTuple):
    sums: Array  # [gram, clusters before the gap]: the chances of a cut there, summed; and last, the gram's sightings
    mean: float  # of all gaps between letters


def tally_cuts(ids: Array, size: int, chances: Array, inner: Array) -> Cuts:
    """From the chance of a cut at each of a text's first gaps. The text's grams have `size` numbers."""
    sums = np.zeros((size, _SEEN + 1), np.float32)
    _tally(ids, chances, sums)
    own = chances[inner[: len(chances)]]
    return Cuts(sums, float(np.cumsum(np.append(0.5, own))[-1] / (len(own) + 1)))


@kernel
def _tally(ids: Array, chances: Array, sums: Array) -> None:
    for length in range(1, LONGEST + 1):
        for start in range(len(chances) - length):
            gram = ids[length - 1, start]
            if gram:
                sums[gram, _SEEN] += 1
                for before in range(length + 1):
                    sums[gram, before] += chances[start + before]


@kernel
def describe_cuts(cuts: Cuts, symbols: Symbols, ids: Array, own: Array, first: int, rows: Array, at: int) -> None:
    """Fill the columns from `at` on. `own` has the chances that were tallied, if these gaps were among them."""
    mean = np.float32(cuts.mean)
    end = first + len(rows)
    for start in range(first - 1, end - 1):
        column = at
        counted = start + 2 < len(own)
        for length in range(1, LONGEST + 1):
            gram = ids[length - 1, start]
            prefetch(cuts.sums, (_SEEN + 1) * ids[length - 1, min(start + 8, end)])
            if gram:
                sums = cuts.sums[gram]
                scale = np.float32(3) / (sums[_SEEN] + np.float32(not counted))
                # Only a gram's first and last clusters can be edges, and the gaps beside those are not described.
                low = 2 if symbols.keys[start] == EDGE else symbols.keys[start - 1] == EDGE
                high = length - (
                    2 if symbols.keys[start + length - 1] == EDGE else symbols.keys[start + length] == EDGE
                )
                for before in range(low, high + 1):
                    others = sums[before] - own[start + before] if counted else sums[before]
                    rows[start + before - first, column + before] = (others + mean) * scale - np.float32(3) * mean
            column += length + 1
