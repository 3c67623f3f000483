"""The memory of a compiled predictor: a table with one slot for each item, and its pruning.

Each row of a table is one field of every slot, so a pass over a field is a pass over adjacent numbers,
which the processor does several at a time. Item codes and time stamps are whole numbers held as floats.
"""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, Record, helper, view_helper
from expedition.support.compiled.hashing import bits_as, home_slot, next_slot

HEAD = np.dtype(
    [
        ("clock", np.int64),  # updates so far
        ("size", np.int64),  # slots in use in `table`
        ("dense_size", np.int64),  # slots in use in `dense`
        ("last_reset", np.int64),  # the clock when a rate was last reset
        ("rate", np.float64),  # for a predictor with a single rate
    ]
)

# Rows of every table. An algorithm's own rows start at FIRST_ROW.
INDEX, ITEM, FIRST_ROW = 0, 1, 2
# Rows of the array that an algorithm's `describe` fills.
EDGE_ITEM, EDGE_PROBABILITY, EDGE_RATE, EDGE_RESET, EDGE_ROWS = 0, 1, 2, 3, 4

FIRST_SLOTS = 8  # Tables stay a multiple of 8 wide, which `lanes` relies on.
PRUNE_EVERY = 1_000


class State(NamedTuple):
    head: Record
    settings: Record
    table: Array
    lookup: Array  # hash table from item to slot + 1, stored in the table's INDEX row
    dense: Array  # a second table, without lookup, for the algorithm's own use


Arrays = tuple[Array, Array, Array, Array]  # A state as Python holds it: head, settings, table, dense.


@view_helper
def open_state(arrays: Arrays) -> State:
    head, settings, table, dense = arrays
    return State(head[0], settings[0], table, bits_as(table[INDEX], np.int32), dense)


@helper
def find(state: State, item: int) -> int:
    """The item's slot, or -1."""
    place = home_slot(item, len(state.lookup))
    while state.lookup[place] and state.table[ITEM, state.lookup[place] - 1] != item:
        place = next_slot(place, len(state.lookup))
    return state.lookup[place] - 1


@helper
def insert(state: State, item: int) -> int:
    """Give a new item a slot of zeros."""
    slot = state.head.size
    state.head.size += 1
    state.table[ITEM, slot] = item
    for row in range(FIRST_ROW, len(state.table)):
        state.table[row, slot] = 0.0
    _link(state.lookup, item, slot)
    return slot


@helper
def _link(lookup: Array, item: int, slot: int) -> None:
    place = home_slot(item, len(lookup))
    while lookup[place]:
        place = next_slot(place, len(lookup))
    lookup[place] = slot + 1


@helper
def _relink(table: Array, size: int) -> None:
    lookup = bits_as(table[INDEX], np.int32)
    for place in range(len(lookup)):
        lookup[place] = 0
    for slot in range(size):
        _link(lookup, int(table[ITEM, slot]), slot)


@helper
def drop_below(state: State, row: int, floor: float, ties_dropped: int) -> None:
    """Forget the items whose `row` is under `floor`, and the first `ties_dropped` of those at it."""
    table = state.table
    kept = 0
    for slot in range(state.head.size):
        if table[row, slot] == floor and ties_dropped > 0:
            ties_dropped -= 1
        elif table[row, slot] >= floor:
            for field in range(ITEM, len(table)):
                table[field, kept] = table[field, slot]
            kept += 1
    if kept < state.head.size:
        state.head.size = kept
        _relink(table, kept)


@helper
def prune(state: State, row: int, floor: float) -> None:
    """The paper's PruneQs, ranking by `row`: cut a table of 2 * keep items or more to its top `keep`."""
    keep = round(1.5 / state.settings.min_probability)
    ranks = state.table[row, : state.head.size]
    ties_dropped = np.int64(0)
    if _count_from(ranks, floor) >= 2 * keep:
        floor = kth_largest(ranks, keep)
        ties_dropped = _count_from(ranks, floor) - keep
    drop_below(state, row, floor, ties_dropped)


@helper
def _count_from(values: Array, floor: float) -> int:
    count = 0
    for i in range(len(values)):
        count += values[i] >= floor
    return count


@helper
def kth_largest(values: Array, k: int) -> float:
    """Select among non-negative numbers, which sort as their bits do, by fixing one bit at a time.

    Unlike `np.partition`, this needs no copy and takes no time to compile.
    """
    bits = bits_as(values, np.int64)
    chosen = 0
    for shift in range(62, -1, -1):
        if _count_from(bits, chosen | 1 << shift) >= k:
            chosen |= 1 << shift
    return np.int64(chosen).view(np.float64)


@helper
def is_full(state: State) -> bool:
    """An update adds at most one slot to each table, and may be called only when both have room."""
    return state.head.size == state.table.shape[1] or state.head.dense_size == state.dense.shape[1]


@helper(allocates=True)
def with_room(head: Record, table: Array, dense: Array) -> tuple[Array, Array]:
    """The two tables, each widened if it is full."""
    if head.size == table.shape[1]:
        table = _widened(table)
        _relink(table, head.size)
    if head.dense_size == dense.shape[1]:
        dense = _widened(dense)
    return table, dense


@helper(allocates=True)
def _widened(table: Array) -> Array:
    rows, slots = table.shape
    wider = np.zeros((rows, slots + 8 * (1 + slots // 16)))
    for row in range(rows):
        for slot in range(slots):
            wider[row, slot] = table[row, slot]
    return wider


@helper
def write_edge(edges: Array, i: int, item: float, probability: float, rate: float, reset: bool) -> None:
    edges[EDGE_ITEM, i] = item
    edges[EDGE_PROBABILITY, i] = probability
    edges[EDGE_RATE, i] = rate
    edges[EDGE_RESET, i] = reset
