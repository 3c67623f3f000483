"""How a predictor's learning rates evolve along a sequence, found by replay."""

import functools
from typing import NamedTuple

import numpy as np

from expedition.core.predictors.base import untrained
from expedition.core.predictors.engine import Algorithm
from expedition.core.predictors.specs import Recipe, is_compiled
from expedition.core.predictors.state import (
    EDGE_ITEM,
    EDGE_PROBABILITY,
    EDGE_RATE,
    EDGE_RESET,
    Arrays,
    is_full,
    kth_largest,
    open_state,
)
from expedition.support.compiled import Array, Function, helper, kernel
from expedition.support.errors import ExpeditionError

POINT = np.dtype(
    [
        ("step", np.int64),
        ("probability", np.float64),  # of the observed item, before the update
        ("rate", np.float64),  # of its edge, or 0 if it has none
        ("reset", np.bool_),  # whether that edge was
        ("max_rate", np.float64),
        ("median_rate", np.float64),
        ("mean_rate", np.float64),  # weighted by probability
        ("degree", np.int64),
    ],
    align=True,
)
RESET = np.dtype([("step", np.int64), ("item", np.int64), ("rate", np.float64), ("probability", np.float64)])


class Trace(NamedTuple):
    """Steps count from 1, and describe the predictor after that update."""

    points: Array  # every few steps; `max_rate` is the highest since the point before, so no spike is lost
    resets: Array  # `item` is the edge that was reset


def trace(recipe: Recipe, codes: Array, most_points: int) -> Trace:
    model = recipe.make()
    if not is_compiled(model):
        raise ExpeditionError(f"{recipe.spec} does not report learning rates: choose one of ours with --predictor")
    stride = max(-(-len(codes) // most_points), 1)
    points = np.zeros(-(-len(codes) // stride), POINT)
    resets = np.zeros(len(codes) + 1024, RESET)
    found = np.zeros(1, np.int64)
    model.engine.drive(_trace_loop(model.engine.algorithm), codes, stride, points, resets, found)
    if found[0] > len(resets):  # More than one reset a step: only at thresholds near 0.
        resets = np.zeros(found[0], RESET)
        found[0] = 0
        model = untrained(model)()
        model.engine.drive(_trace_loop(model.engine.algorithm), codes, stride, points, resets, found)
    resets = resets[: found[0]]
    # A rare item gets an edge under `min_probability` at nearly every sighting, only to lose it again.
    floor = model.engine.parameters.get("min_probability", 0.0)
    fleeting = (resets["item"] == codes[resets["step"] - 1]) & (resets["probability"] < floor)
    return Trace(points, resets[~fleeting])


@helper
def _note_resets(edges: Array, count: int, step: int, resets: Array, found: Array) -> None:
    for i in range(count):
        if edges[EDGE_RESET, i]:
            if found[0] < len(resets):
                reset = resets[found[0]]
                reset.step = step
                reset.item = edges[EDGE_ITEM, i]
                reset.rate = edges[EDGE_RATE, i]
                reset.probability = edges[EDGE_PROBABILITY, i]
            found[0] += 1


@helper
def _note_observed(edges: Array, count: int, item: int, points: Array, place: int) -> None:
    point = points[place]
    total = weighted = 0.0
    for i in range(count):
        total += edges[EDGE_PROBABILITY, i]
        weighted += edges[EDGE_PROBABILITY, i] * edges[EDGE_RATE, i]
        if edges[EDGE_ITEM, i] == item and edges[EDGE_PROBABILITY, i] > 0:
            point.rate = edges[EDGE_RATE, i]
            point.reset = edges[EDGE_RESET, i] != 0
    point.mean_rate = weighted / total if total else 0.0


@helper
def _note_rates(edges: Array, count: int, step: int, points: Array, place: int, last: bool) -> None:
    point = points[place]
    rates = edges[EDGE_RATE]
    degree = 0
    for i in range(count):
        if edges[EDGE_PROBABILITY, i] > 0:
            rates[degree] = rates[i]
            point.max_rate = max(point.max_rate, rates[i])
            degree += 1
    point.step = step
    point.degree = degree
    if degree and last:
        middle = kth_largest(rates[:degree], (degree + 1) // 2), kth_largest(rates[:degree], degree // 2 + 1)
        point.median_rate = (middle[0] + middle[1]) / 2


@functools.cache
def _trace_loop(algorithm: Algorithm) -> Function:
    name, update, probability, _, describe, _ = algorithm

    @kernel(variant=name)
    def trace_loop(
        arrays: Arrays,
        items: Array,
        step: int,
        edges: Array,
        stride: int,
        points: Array,
        resets: Array,
        found: Array,
    ) -> int:
        state = open_state(arrays)
        while step < len(items) and not is_full(state):
            item = np.int64(items[step])
            place = step // stride
            first = step % stride == 0
            step += 1
            last = step % stride == 0 or step == len(items)
            if last:
                points[place].probability = probability(state, item)
            update(state, item)
            # Rates jump at resets, so the steps skipped here hide no spike.
            if first or last or state.head.last_reset == step:
                count = describe(state, edges)
                _note_resets(edges, count, step, resets, found)
                if last:
                    _note_observed(edges, count, item, points, place)
                _note_rates(edges, count, step, points, place, last)
        return step

    return trace_loop
