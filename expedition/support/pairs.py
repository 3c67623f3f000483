"""A plain table of neighbours: what came straight after what, and how often."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array


class Pairs(NamedTuple):
    """An entry for each different pair, in order of `left` and then `right`."""

    left: Array
    right: Array
    counts: Array


def pairs_of(items: Array) -> Pairs:
    """Count the neighbours in a sequence of whole numbers."""
    keys, counts = np.unique(_keys(items[:-1], items[1:]), return_counts=True)
    return Pairs(keys >> 32, keys & 0xFFFFFFFF, counts)


def summed(left: Array, right: Array, counts: Array) -> Pairs:
    """Add up the counts of equal pairs, to the nearest whole number. Pairs that come to 0 are left out."""
    keys, rows = np.unique(_keys(left, right), return_inverse=True)
    totals = np.rint(np.bincount(rows, counts, len(keys))).astype(np.int64)
    keys = keys[totals > 0]
    return Pairs(keys >> 32, keys & 0xFFFFFFFF, totals[totals > 0])


def _keys(left: Array, right: Array) -> Array:
    return left.astype(np.int64) << 32 | right
