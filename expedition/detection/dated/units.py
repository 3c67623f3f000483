"""Units of evidence. One speech can use a word thirty times, so a unit is a document, or many short ones together."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array

USUAL_UNITS = 240  # if there are many more documents
MOST_APART = 300  # documents that are each a unit
LEAST_DOCUMENTS = 3  # on each side of a change
_LEAST_OF_A_GROUP = 8  # units, if it has the documents


class Units(NamedTuple):
    firsts: Array  # [unit]: its first document; and then the number of documents
    starts: Array  # [unit]: its first word's place; and then the text's end
    cuts: Array  # the units that begin a new date or group; and then the number of units
    dated: bool

    @property
    def size(self) -> int:
        return len(self.firsts) - 1

    def at(self, places: Array) -> Array:
        return np.searchsorted(self.starts, places, side="right") - 1

    def contrasts(self) -> tuple[Array, Array]:
        """The first and the end of each stretch that is set against the rest: all from a date on, or one group."""
        firsts = self.cuts[1:-1] if self.dated else self.cuts[:-1]
        ends = np.full(len(firsts), self.size) if self.dated else self.cuts[1:]
        inside = self.firsts[ends] - self.firsts[firsts]
        enough = np.minimum(inside, self.firsts[-1] - inside) >= LEAST_DOCUMENTS
        return firsts[enough], ends[enough]


def imbalance(inside: Array, outside: Array) -> Array:
    """What a score loses for sides of these sizes: 0 if they are equal. Chance does better where one is small."""
    return np.log(np.maximum(4 * inside * outside, 1) / (inside + outside) ** 2)


def units_of(starts: Array, ranks: Array, dated: bool) -> Units:
    """`starts` has each document's first place and then the end, and `ranks` is equal for one date or group."""
    is_new = np.diff(ranks, prepend=-1) != 0
    firsts = np.arange(len(ranks)) if len(ranks) <= MOST_APART else _pooled(starts, is_new, dated)
    cuts = np.append(np.flatnonzero(is_new[firsts]), len(firsts))
    firsts = np.append(firsts, len(ranks))
    return Units(firsts, starts[firsts], cuts, dated)


def _pooled(starts: Array, is_new: Array, dated: bool) -> Array:
    """A large date or a group is divided evenly. Small dates are joined, and never divided."""
    bounds = starts[np.append(np.flatnonzero(is_new), len(is_new))]
    sizes = np.diff(bounds)
    usual = starts[-1] / USUAL_UNITS
    parts = np.rint(sizes / usual) if dated else np.maximum(np.rint(sizes / usual), _LEAST_OF_A_GROUP)
    alone = parts > 0
    opens = alone | np.roll(alone, 1) | (np.diff(bounds[:-1] // usual, prepend=-1) > 0)
    own = np.cumsum(is_new) - 1
    part = (starts[:-1] - bounds[own]) * parts[own] // np.maximum(sizes[own], 1)
    return np.flatnonzero(np.where(is_new, opens[own], np.diff(part, prepend=0) > 0))
