"""Box, the sliding window (the paper's `fig:box`)."""

from expedition.core.predictors.base import MovingAverage
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.state import FIRST_ROW, ITEM, State, drop_below, find, insert, write_edge
from expedition.support.compiled import Array, helper, view_helper
from expedition.support.errors import whole

COUNT = FIRST_ROW
RING = 0  # The dense table's one row holds the window, as a ring.


@helper
def update(state: State, item: int) -> None:
    head = state.head
    counts = state.table[COUNT]
    ring = state.dense[RING]
    place = head.clock % state.settings.window
    if head.dense_size == state.settings.window:
        counts[find(state, int(ring[place]))] -= 1
    else:
        head.dense_size += 1
    ring[place] = item
    slot = find(state, item)
    if slot < 0:
        slot = insert(state, item)
    counts[slot] += 1
    head.clock += 1
    if place == 0:  # Items that left the window are swept once a lap.
        drop_below(state, COUNT, 1.0, 0)


@helper
def probability(state: State, item: int) -> float:
    slot = find(state, item)
    return state.table[COUNT, slot] / state.head.dense_size if slot >= 0 else 0.0


@view_helper
def probabilities(state: State, scratch: Array) -> Array:
    counts = state.table[COUNT]
    seen = float(state.head.dense_size)
    for slot in range(state.head.size):
        scratch[slot] = counts[slot] / seen
    return scratch[: state.head.size]


@helper
def describe(state: State, edges: Array) -> int:
    seen = state.head.dense_size
    for slot in range(state.head.size):
        write_edge(edges, slot, state.table[ITEM, slot], state.table[COUNT, slot] / seen, 1.0 / seen, False)
    return state.head.size


BOX = Algorithm("box", update, probability, probabilities, describe)


class Box(MovingAverage):
    """Each item's share of the latest observations.

    Parameters
    ----------
    window
        The observations remembered.

    Examples
    --------
    >>> model = Box(window=4)
    >>> model.update_many("ccaaab")
    >>> model.predict()
    {'a': 0.75, 'b': 0.25}
    """

    def __init__(self, window: int = 100) -> None:
        super().__init__(Engine(BOX, COUNT + 1, 1, window=whole("window", window, 1, 10**8)))
