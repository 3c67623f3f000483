"""A stable sort by small whole numbers."""

import numpy as np

from expedition.support.compiled import Array, kernel


def group(keys: Array) -> tuple[Array, Array]:
    """The positions in `keys` in a stable order by key, and where each key's positions start."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys))])
    order = np.empty(len(keys), np.int32)
    _counting_sort(keys, starts.copy(), order)
    return order, starts


@kernel
def _counting_sort(keys: Array, places: Array, order: Array) -> None:
    for position in range(len(keys)):
        order[places[keys[position]]] = position
        places[keys[position]] += 1
