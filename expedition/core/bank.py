"""A predictor for each concept of a trial, which learns what comes after that concept."""

import functools
import itertools
from collections import defaultdict
from numbers import Integral
from typing import Any

import numpy as np
from numba.typed import List

from expedition.core.predictors.base import MIN_PROBABILITY, Predictor
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.specs import Recipe, is_compiled
from expedition.core.predictors.state import (
    EDGE_ITEM,
    EDGE_PROBABILITY,
    EDGE_RATE,
    EDGE_ROWS,
    HEAD,
    is_full,
    open_state,
    with_room,
)
from expedition.core.scoring.capping import cap_all, capped, filter_and_cap
from expedition.core.scoring.replay import STEP, checked_prediction, record_step, replay
from expedition.support.compiled import Array, Function, kernel
from expedition.support.numbering import group

EDGE = np.dtype([("source", np.int32), ("target", np.int32), ("probability", np.float64), ("rate", np.float64)])
FEW = 500  # observations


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
        steps = np.empty(len(items), STEP)
        if len(items):
            self._make_room(int(concepts.max()) + 1)
            # Many observations are taken concept by concept, so that a predictor's memory is fetched once.
            order = group(concepts)[0] if len(items) > FEW else np.arange(len(items), dtype=np.int32)
            self._observe_block(*self._arrays, concepts[order], order, items[order], steps)
        return steps

    def edges(self, raw: bool = False) -> Array:
        """Every concept's predictions, by source. Unless they are `raw`, a source's sum to at most 1."""
        most = np.maximum(self._heads["size"], self._heads["dense_size"])
        return self._edges(0, len(most), int(most.sum()), int(most.max(initial=0)), raw)

    def predict(self, concept: int) -> dict[int, float]:
        if concept >= len(self._heads):
            return {}
        head = self._heads[concept]
        most = max(head["size"], head["dense_size"])
        return _as_prediction(self._edges(concept, concept + 1, most, most))

    def __getstate__(self) -> dict[str, Any]:
        return {
            **vars(self),
            "_observe_block": None,
            "_list_edges": None,
            "_tables": [*self._tables],
            "_denses": [*self._denses],
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, _tables=List(state["_tables"]) if len(state["_heads"]) else _empty_list())
        vars(self).update(_denses=List(state["_denses"]) if len(state["_heads"]) else _empty_list())
        self._observe_block, self._list_edges = _loops(self._engine.algorithm)

    def __deepcopy__(self, memo: dict[int, Any]) -> "CompiledBank":
        other = object.__new__(CompiledBank)
        vars(other).update(
            vars(self), _heads=self._heads.copy(), _tables=_copied(self._tables), _denses=_copied(self._denses)
        )
        return other

    def _edges(self, first: int, end: int, total: int, most: int, raw: bool = False) -> Array:
        """Of a range of concepts, which have at most `total` edges, and `most` each."""
        edges = np.empty(total, EDGE)
        if not total:
            return edges
        edges = edges[: self._list_edges(*self._arrays, first, end, np.empty((EDGE_ROWS, most)), edges)]
        return edges if raw or self._engine.algorithm.sums_to_at_most_one else _capped(edges, self._floor)

    def _make_room(self, concepts: int) -> None:
        if concepts > len(self._heads):
            missing = concepts + concepts // 8 - len(self._heads)
            self._heads = np.concatenate([self._heads, np.zeros(missing, HEAD)])
            _extend(self._tables, len(self._engine.table), missing)
            _extend(self._denses, len(self._engine.dense), missing)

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
        steps = np.empty(len(items), STEP)
        order = np.argsort(concepts, kind="stable")
        starts = np.flatnonzero(np.diff(concepts[order], prepend=-1, append=-1))
        self._concepts = max(self._concepts, int(concepts.max(initial=0)) + 1, int(items.max(initial=0)) + 1)
        for start, end in itertools.pairwise(starts.tolist()):
            own = order[start:end]
            steps[own] = replay(self._models[int(concepts[own[0]])], items[own], range(2**31), MIN_PROBABILITY)
        return steps

    def edges(self, raw: bool = False) -> Array:
        return np.array([row for concept in sorted(self._models) for row in self._edges_of(concept, raw)], EDGE)

    def predict(self, concept: int) -> dict[int, float]:
        return _as_prediction(np.array(self._edges_of(concept) if concept in self._models else [], EDGE))

    def _edges_of(self, concept: int, raw: bool = False) -> list[tuple[int, Any, float, float]]:
        prediction, values = checked_prediction(self._models[concept])
        if not raw and values.sum() > 1 + 1e-9:
            values = cap_all(values, self._floor)
        # It may predict something that is no concept, such as None; that makes no edge.
        return [
            (concept, item, probability, np.nan)
            for item, probability in zip(prediction, values.tolist(), strict=True)
            if probability > 0 and isinstance(item, Integral) and int(item) in range(self._concepts)
        ]


Bank = CompiledBank | PythonBank


def new_bank(recipe: Recipe, floor: float) -> Bank:
    """Predictions that may sum to more than 1 are filtered and capped at `floor` to make edges."""
    model = recipe.make()
    return CompiledBank(model.engine, floor) if is_compiled(model) else PythonBank(recipe, floor)


def prediction_of(targets: Array, probabilities: Array) -> dict[int, float]:
    """The most probable first."""
    order = np.argsort(-probabilities, kind="stable")
    return dict(zip(targets[order].tolist(), probabilities[order].tolist(), strict=True))


def _as_prediction(edges: Array) -> dict[int, float]:
    return prediction_of(edges["target"], edges["probability"])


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


@kernel(allocates=True)
def _copied(tables: Any) -> Any:
    return List([table.copy() for table in tables])


@functools.cache
def _loops(algorithm: Algorithm) -> tuple[Function, Function]:
    name, update, probability, probabilities, describe, _ = algorithm

    @kernel(allocates=True, variant=name)
    def observe_block(
        heads: Array,
        settings: Array,
        tables: Any,
        denses: Any,
        concepts: Array,
        order: Array,
        items: Array,
        steps: Array,
    ) -> None:
        scratch = np.empty(0)
        i = 0
        while i < len(concepts):
            concept = np.int64(concepts[i])
            table = tables[concept]
            dense = denses[concept]
            state = open_state((heads[concept:], settings, table, dense))
            if len(scratch) < table.shape[1]:
                scratch = np.empty(table.shape[1])
            while i < len(concepts) and concepts[i] == concept and not is_full(state):
                item = np.int64(items[i])
                estimates = probabilities(state, scratch)
                record_step(steps, np.int64(order[i]), estimates, probability(state, item), MIN_PROBABILITY)
                update(state, item)
                i += 1
            if is_full(state):
                tables[concept], denses[concept] = with_room(state.head, table, dense)

    @kernel(allocates=True, variant=name)
    def list_edges(
        heads: Array, settings: Array, tables: Any, denses: Any, first: int, end: int, own: Array, edges: Array
    ) -> int:
        count = 0
        for concept in range(first, end):
            for i in range(describe(open_state((heads[concept:], settings, tables[concept], denses[concept])), own)):
                edge = edges[count]
                edge.source, edge.target = concept, own[EDGE_ITEM, i]
                edge.probability = own[EDGE_PROBABILITY, i]
                edge.rate = own[EDGE_RATE, i]
                count += edge.probability > 0
        return count

    return observe_block, list_edges
