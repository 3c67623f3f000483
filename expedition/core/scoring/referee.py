"""The referee, which marks an observation as noise if its item has seldom been seen (`fig:lowest_loss`)."""

import numpy as np

from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import home_slot, place_of, prefetch

NOISE_COUNT = 2
_ENTRY = np.dtype([("key", np.int64), ("count", np.int32)])  # A key is stored plus one; 0 is a free place.


class Referee:
    """Counts sightings of non-negative keys. A trial's keys are pairs of concept and item."""

    def __init__(self, noise_count: int = NOISE_COUNT) -> None:
        self._noise_count = noise_count
        self._entries = np.zeros(1024, _ENTRY)
        self._size = 0

    def mark(self, keys: Array, window: int | None = None) -> Array:
        """Whether each key had been seen `noise_count` times or fewer.

        With a `window`, only that many latest keys count, and `keys` must be the whole sequence.
        """
        keys = keys.astype(np.int64, copy=False)
        noise = np.empty(len(keys), np.bool_)
        done = 0
        while True:
            done, self._size = _mark(self._entries, self._size, keys, done, self._noise_count, window or 0, noise)
            if done == len(keys):
                return noise
            larger = np.zeros(2 * len(self._entries), _ENTRY)
            _move(self._entries, larger)
            self._entries = larger


@kernel
def _mark(
    entries: Array, size: int, keys: Array, step: int, noise_count: int, window: int, noise: Array
) -> tuple[int, int]:
    while step < len(keys) and 10 * size < 7 * len(entries):
        prefetch(entries, home_slot(keys[min(step + 16, len(keys) - 1)] + 1, len(entries)))
        entry = entries[place_of(entries, keys[step] + 1)]
        size += entry.key == 0
        noise[step] = entry.count <= noise_count
        entry.key = keys[step] + 1
        entry.count = min(entry.count + 1, 2**31 - 1)
        if 0 < window <= step:
            entries[place_of(entries, keys[step - window] + 1)].count -= 1
        step += 1
    return step, size


@kernel
def _move(entries: Array, larger: Array) -> None:
    for entry in entries:
        if entry.key:
            larger[place_of(larger, entry.key)] = entry
