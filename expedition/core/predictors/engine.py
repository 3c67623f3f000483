"""A compiled predictor at work on item codes: its algorithm, its memory, and the loops that drive it."""

import functools
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from expedition.core.predictors.state import (
    EDGE_PROBABILITY,
    EDGE_ROWS,
    FIRST_SLOTS,
    HEAD,
    Arrays,
    is_full,
    open_state,
    with_room,
)
from expedition.support.compiled import Array, Function, kernel


class Algorithm(NamedTuple):
    """The compiled functions that make a predictor. Each takes a `State` first."""

    name: str
    update: Function  # (state, item): learn from one observation
    probability: Function  # (state, item): the item's estimate
    probabilities: Function  # (state, scratch): every estimate, in any order; may fill and return `scratch`
    describe: Function  # (state, edges): call `write_edge` for each estimate, and return how many
    sums_to_at_most_one: bool = True


class Engine:
    def __init__(self, algorithm: Algorithm, table_rows: int, dense_rows: int, **parameters: float) -> None:
        self.algorithm = algorithm
        self.parameters = parameters
        self.kernels = _kernels(algorithm)
        self.head = np.zeros(1, HEAD)
        self.settings = np.array([tuple(parameters.values())], [(k, type(v)) for k, v in parameters.items()])
        self.table = np.zeros((table_rows, FIRST_SLOTS))
        self.dense = np.zeros((dense_rows, FIRST_SLOTS))

    @property
    def arrays(self) -> Arrays:
        return self.head, self.settings, self.table, self.dense

    def edges(self) -> Array:
        """A column for each predicted item, the most probable first."""
        edges = np.empty((EDGE_ROWS, self.table.shape[1]))
        edges = edges[:, : self.kernels.describe(self.arrays, edges)]
        edges = edges[:, edges[EDGE_PROBABILITY] > 0]
        return edges[:, np.argsort(-edges[EDGE_PROBABILITY], kind="stable")]

    def start_wide(self, steps: int) -> None:
        """Before the first of so many updates: spare most of the returns to Python for more room."""
        slots = FIRST_SLOTS * min(1 + steps // 16, 40)
        self.table, self.dense = (np.zeros((len(each), slots)) for each in (self.table, self.dense))

    def make_room(self) -> None:
        self.table, self.dense = _with_room(self.head, self.table, self.dense)

    def drive(self, loop: Function, codes: Array, *more: object) -> None:
        """Run a compiled loop over `codes`. It returns how far it got whenever a table fills up."""
        done = 0
        while done < len(codes):
            scratch = np.empty((EDGE_ROWS, self.table.shape[1]))
            done = loop(self.arrays, codes, done, scratch, *more)
            self.make_room()

    def __getstate__(self) -> dict[str, Any]:
        mutable = {name: getattr(self, name).copy() for name in ("head", "table", "dense")}
        return {**self.__dict__, **mutable, "kernels": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, kernels=_kernels(state["algorithm"]))


@functools.cache
def _kernels(algorithm: Algorithm) -> ModuleType:
    """As a module, at which whatever measures a model's memory stops. River would walk on through all of Numba."""
    name, update, probability, _, describe, _ = algorithm

    def update_one(head: Array, settings: Array, table: Array, dense: Array, item: int) -> bool:
        state = open_state((head, settings, table, dense))
        update(state, item)
        return is_full(state)

    def learn(arrays: Arrays, items: Array, step: int, scratch: Array) -> int:
        state = open_state(arrays)
        while step < len(items) and not is_full(state):
            update(state, np.int64(items[step]))
            step += 1
        return step

    def probability_of(head: Array, settings: Array, table: Array, dense: Array, item: int) -> float:
        return probability(open_state((head, settings, table, dense)), item)

    def describe_all(arrays: Arrays, edges: Array) -> int:
        return describe(open_state(arrays), edges)

    loops: dict[str, Function] = {
        "update": update_one,
        "learn": learn,
        "probability": probability_of,
        "describe": describe_all,
    }
    kernels = ModuleType(name)
    vars(kernels).update({key: kernel(loop, variant=name) for key, loop in loops.items()})
    return kernels


@kernel(allocates=True)
def _with_room(head: Array, table: Array, dense: Array) -> tuple[Array, Array]:
    return with_room(head[0], table, dense)
