"""Qs, in its time-stamp form (the paper's `fig:time_stamp` and `fig:qflow`)."""

from expedition.core.predictors.base import MIN_PROBABILITY, MovingAverage, checked_min_probability
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.state import FIRST_ROW, ITEM, PRUNE_EVERY, State, find, insert, prune, write_edge
from expedition.support.compiled import Array, helper, view_helper
from expedition.support.errors import whole

# A queue is its number of cells less one, then its stamps from newest to oldest.
# Cells not yet in use repeat the first stamp, so the oldest is always in the last row.
HITS, NEWEST = FIRST_ROW, FIRST_ROW + 1
MAX_UNSEEN = 100_000


def checked_capacity(value: object) -> int:
    return whole("capacity", value, 2, 1_000)


@helper
def oldest_row(state: State) -> int:
    return NEWEST + state.settings.capacity - 1


@helper
def queue_estimate(hits: float, oldest: float, clock: float) -> tuple[float, float]:
    """The paper's GetPR and GetCount: a queue's probability, and the trials that it spans."""
    return hits / max(clock - oldest, 1.0), clock - oldest + 1.0


@helper
def slot_estimate(state: State, slot: int) -> tuple[float, float]:
    if slot < 0:
        return 0.0, 0.0
    return queue_estimate(state.table[HITS, slot], state.table[oldest_row(state), slot], state.head.clock)


@helper
def stamp(state: State, item: int, slot: int) -> None:
    """Advance the clock, and add a cell to the observed item's queue (at `slot`, or -1 if it has none)."""
    table = state.table
    state.head.clock += 1
    if slot < 0:
        slot = insert(state, item)
        for row in range(NEWEST, oldest_row(state) + 1):
            table[row, slot] = state.head.clock
        return
    table[HITS, slot] = min(table[HITS, slot] + 1, state.settings.capacity - 1)
    for row in range(oldest_row(state), NEWEST, -1):
        table[row, slot] = table[row - 1, slot]
    table[NEWEST, slot] = state.head.clock


@helper
def prune_queues(state: State) -> None:
    prune(state, NEWEST, state.head.clock + 1.0 - MAX_UNSEEN)


@helper
def update(state: State, item: int) -> None:
    stamp(state, item, find(state, item))
    if state.head.clock % PRUNE_EVERY == 0:
        prune_queues(state)


@helper
def probability(state: State, item: int) -> float:
    return slot_estimate(state, find(state, item))[0]


@view_helper
def probabilities(state: State, scratch: Array) -> Array:
    hits = state.table[HITS]
    oldest = state.table[oldest_row(state)]
    clock = float(state.head.clock)
    for slot in range(state.head.size):
        scratch[slot] = queue_estimate(hits[slot], oldest[slot], clock)[0]
    return scratch[: state.head.size]


@helper
def describe(state: State, edges: Array) -> int:
    for slot in range(state.head.size):
        estimate, trials = slot_estimate(state, slot)
        write_edge(edges, slot, state.table[ITEM, slot], estimate, 1.0 / trials, False)
    return state.head.size


QS = Algorithm("qs", update, probability, probabilities, describe, sums_to_at_most_one=False)


class Qs(MovingAverage):
    """Estimate each item's probability from the gaps between its last few sightings.

    The estimates are made apart from one another, so their sum can exceed 1.

    Parameters
    ----------
    capacity
        The sightings remembered for each item.
    min_probability
        The smallest probability of interest, which sets how many items pruning keeps.

    Examples
    --------
    >>> model = Qs(capacity=3)
    >>> model.update_many("AAAABBBB")
    >>> model.probability("B"), model.probability("A") == 2 / 6
    (1.0, True)
    """

    def __init__(self, capacity: int = 3, *, min_probability: float = MIN_PROBABILITY) -> None:
        capacity = checked_capacity(capacity)
        floor = checked_min_probability(min_probability)
        super().__init__(Engine(QS, NEWEST + capacity, 0, capacity=capacity, min_probability=floor))
