"""Edges in the dense table, for the predictors that put queues in front of them.

Few of the items with a queue have an edge, so a pass over the edges alone is short.
"""

from typing import Any

from expedition.core.predictors.queues import prune_queues
from expedition.core.predictors.state import State, find, write_edge
from expedition.support.compiled import Array, helper, view_helper
from expedition.support.compiled.lanes import lane_numbers

# Rows of every edge. An algorithm's own rows start at FIRST_ROW, and end at `settings.edge_rows`.
TARGET, WEIGHT, RATE, RESET_AT, FIRST_ROW = range(5)


@helper
def find_edge(state: State, item: int) -> int:
    """The item's edge, or -1. A scan with no early exit compares several edges at once."""
    found = -1
    for i in range(state.head.dense_size):
        found += (i + 1) * (state.dense[TARGET, i] == item)
    return found


@helper
def in_use(state: State, i: int) -> Any:
    """1 in each lane from slot `i` on that holds an edge. Spare lanes are computed too, and never counted."""
    return state.head.dense_size - i > lane_numbers()


@helper
def add_edge(state: State, item: int) -> int:
    i = state.head.dense_size
    state.head.dense_size += 1
    state.dense[TARGET, i] = item
    state.dense[WEIGHT, i] = 0.0
    return i


@helper
def mark_reset(state: State, i: int, clock: int) -> None:
    state.dense[RESET_AT, i] = state.head.last_reset = clock


@helper
def drop(state: State, i: int) -> None:
    """Remove an edge. The rest keep their order, so that sums round as they do in the pseudocode."""
    state.head.dense_size -= 1
    for row in range(state.settings.edge_rows):
        later = state.dense[row, i : state.head.dense_size + 1]
        for j in range(len(later) - 1):
            later[j] = later[j + 1]


@helper
def prune(state: State) -> None:
    """Prune the queues, and drop the edges that lose theirs."""
    prune_queues(state)
    for i in range(state.head.dense_size - 1, -1, -1):
        if find(state, int(state.dense[TARGET, i])) < 0:
            drop(state, i)


@helper
def probability(state: State, item: int) -> float:
    i = find_edge(state, item)
    return state.dense[WEIGHT, i] if i >= 0 else 0.0


@view_helper
def probabilities(state: State, scratch: Array) -> Array:
    return state.dense[WEIGHT, : state.head.dense_size]


@helper
def describe(state: State, out: Array) -> int:
    edges = state.dense
    for i in range(state.head.dense_size):
        reset = edges[RESET_AT, i] == state.head.clock
        write_edge(out, i, edges[TARGET, i], edges[WEIGHT, i], edges[RATE, i], reset)
    return state.head.dense_size
