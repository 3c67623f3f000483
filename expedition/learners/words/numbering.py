"""Number keys from 1, in the order in which they first come. 0 is no key, and no number."""

import numpy as np

from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import home_slot, new_table, place_of, prefetch

_SLOT = np.dtype([("key", np.int64), ("number", np.int64)])


class Numbering:
    def __init__(self) -> None:
        self.table = np.zeros(1024, _SLOT)
        self.size = 1  # It counts the number 0 too.

    def numbers(self, keys: Array, grow: bool) -> Array:
        """A key that is new gets the next number if the numbering may `grow`, and otherwise 0."""
        numbers = np.empty(len(keys), np.int32)
        done = 0
        while True:
            done, self.size = _look_up(self.table, self.size, keys, done, grow, numbers)
            if done == len(keys):
                return numbers
            self.table = new_table(self.table[self.table["key"] != 0], 2 * self.size)


@kernel
def _look_up(table: Array, size: int, keys: Array, i: int, grow: bool, numbers: Array) -> tuple[int, int]:
    while i < len(keys) and not (grow and 2 * size > len(table)):
        prefetch(table, home_slot(keys[min(i + 16, len(keys) - 1)], len(table)))
        slot = table[place_of(table, keys[i])]
        if grow and slot.key != keys[i]:
            slot.key = keys[i]
            slot.number = size
            size = size + 1
        numbers[i] = slot.number
        i += 1
    return i, size
