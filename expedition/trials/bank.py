"""A predictor for each concept of a trial, which learns what comes after that concept."""

import functools
from collections import defaultdict
from numbers import Integral
from typing import Any

import numpy as np
from numba.typed import List

from expedition.compiled import Array, Function, kernel
from expedition.compiled.sorting import group
from expedition.evaluation.capping import cap_all, capped, filter_and_cap
from expedition.evaluation.replay import STEP, checked_prediction, record_step, replay
from expedition.predictors.base import MIN_PROBABILITY, Predictor
from expedition.predictors.engine import Algorithm, Engine
from expedition.predictors.specs import Recipe, is_compiled
from expedition.predictors.state import (
    EDGE_ITEM,
    EDGE_PROBABILITY,
    EDGE_RATE,
    EDGE_ROWS,
    HEAD,
    is_full,
    open_state,
    with_room,
)
from expedition.storage.settings import REMEMBERING

EDGE = np.dtype([("source", np.int32), ("target", np.int32), ("probability", np.float64), ("rate", np.float64)])


class CompiledBank:
    """Holds every concept's state where compiled code can reach it, so a block is a single call."""

    def __init__(self, engine: Engine, floor: float) -> None:
        self._engine = engine
        self._floor = floor
        self._heads = np.zeros(0, HEAD)
        self._observe_block, self._list_edges = _loops(engine.algorithm)

    @functools.cached_property
    def _tables(self) -> Any:
        return _empty_list()

    @functools.cached_property
    def _denses(self) -> Any:
        return _empty_list()

    def observe(self, concepts: Array, items: Array) -> Array:
        """Predict, then observe, each item in its concept's stream. Returns the steps in the given order."""
        order, starts = group(concepts)
        if (missing := len(starts) - 1 - len(self._heads)) > 0:
            self._heads = np.concatenate([self._heads, np.zeros(missing, HEAD)])
            _extend(self._tables, len(self._engine.table), missing)
            _extend(self._denses, len(self._engine.dense), missing)
        steps = np.empty(len(items), STEP)
        self._observe_block(*self._arrays, starts, order, items[order], steps)
        return steps

    def edges(self) -> Array:
        """Every concept's predictions, by source."""
        most = np.maximum(self._heads["size"], self._heads["dense_size"])
        edges = np.empty(most.sum(), EDGE)
        scratch = np.empty((EDGE_ROWS, most.max(initial=0)))
        edges = edges[: self._list_edges(*self._arrays, scratch, edges)]
        return edges if self._engine.algorithm.sums_to_at_most_one else _capped(edges, self._floor)

    @property
    def _arrays(self) -> tuple[Any, ...]:
        return self._heads, self._engine.settings, self._tables, self._denses


class PythonBank:
    """The same for a user's own predictor, which is given concept ids as its items."""

    def __init__(self, recipe: Recipe, floor: float) -> None:
        self._floor = floor
        self._models: defaultdict[int, Predictor] = defaultdict(recipe.make)
        self._concepts = 0  # as far as the observations have shown

    def observe(self, concepts: Array, items: Array) -> Array:
        (order, starts) = group(concepts)
        steps = np.empty(len(items), STEP)
        self._concepts = max(self._concepts, len(starts) - 1, int(items.max(initial=0)) + 1)
        for concept in np.flatnonzero(np.diff(starts)).tolist():
            own = order[starts[concept] : starts[concept + 1]]
            steps[own] = replay(self._models[concept], items[own], range(2**31), MIN_PROBABILITY)
        return steps

    def edges(self) -> Array:
        rows = []
        for concept, model in sorted(self._models.items()):
            prediction, values = checked_prediction(model)
            if values.sum() > 1 + 1e-9:
                values = cap_all(values, self._floor)
            # It may predict something that is no concept, such as None; that makes no edge.
            pairs = zip(prediction, values.tolist(), strict=True)
            rows += [
                (concept, item, p, np.nan)
                for item, p in pairs
                if p > 0 and isinstance(item, Integral) and int(item) in range(self._concepts)
            ]
        return np.array(rows, EDGE)


def edge_floor(interpreter: str) -> float:
    """The smallest edge of interest, unless a spec says otherwise. Most of what follows a word is under 0.01."""
    return 0.001 if interpreter in REMEMBERING else MIN_PROBABILITY


def new_bank(recipe: Recipe, floor: float) -> CompiledBank | PythonBank:
    """Predictions that may sum to more than 1 are filtered and capped at `floor` to make edges."""
    model = recipe.make()
    return CompiledBank(model.engine, floor) if is_compiled(model) else PythonBank(recipe, floor)


def _capped(edges: Array, floor: float) -> Array:
    values = edges["probability"].copy()
    starts = np.flatnonzero(np.diff(edges["source"], prepend=-1, append=-1))
    _cap_each(values, starts, floor)
    edges["probability"] = values
    return edges[values > 0]


@kernel
def _cap_each(values: Array, starts: Array, floor: float) -> None:
    for source in range(len(starts) - 1):
        own = values[starts[source] : starts[source + 1]]
        scale = filter_and_cap(own, floor)[0]
        for i in range(len(own)):
            own[i] = capped(own[i], scale, floor)


@kernel(allocates=True)
def _empty_list() -> Any:
    return List([np.zeros((0, 0)) for _ in range(0)])


@kernel(allocates=True)
def _extend(tables: Any, rows: int, count: int) -> None:
    empty = np.zeros((rows, 0))  # Shared: a concept gets tables of its own when it first observes.
    for _ in range(count):
        tables.append(empty)


@functools.cache
def _loops(algorithm: Algorithm) -> tuple[Function, Function]:
    name, update, probability, probabilities, describe, _ = algorithm

    @kernel(allocates=True, variant=name)
    def observe_block(
        heads: Array,
        settings: Array,
        tables: Any,
        denses: Any,
        starts: Array,
        order: Array,
        items: Array,
        steps: Array,
    ) -> None:
        scratch = np.empty(0)
        for concept in range(len(starts) - 1):
            i = starts[concept]
            while i < starts[concept + 1]:
                table = tables[concept]
                dense = denses[concept]
                state = open_state((heads[concept:], settings, table, dense))
                if len(scratch) < table.shape[1]:
                    scratch = np.empty(table.shape[1])
                while i < starts[concept + 1] and not is_full(state):
                    item = np.int64(items[i])
                    estimates = probabilities(state, scratch)
                    record_step(steps, np.int64(order[i]), estimates, probability(state, item), MIN_PROBABILITY)
                    update(state, item)
                    i += 1
                if is_full(state):
                    tables[concept], denses[concept] = with_room(state.head, table, dense)

    @kernel(allocates=True, variant=name)
    def list_edges(heads: Array, settings: Array, tables: Any, denses: Any, own: Array, edges: Array) -> int:
        count = 0
        for concept in range(len(heads)):
            for i in range(describe(open_state((heads[concept:], settings, tables[concept], denses[concept])), own)):
                edge = edges[count]
                edge.source, edge.target = concept, own[EDGE_ITEM, i]
                edge.probability = own[EDGE_PROBABILITY, i]
                edge.rate = own[EDGE_RATE, i]
                count += edge.probability > 0
        return count

    return observe_block, list_edges
