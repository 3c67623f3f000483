"""What a predictor is, and the Python face that all the compiled ones share."""

import functools
import inspect
import itertools
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, ClassVar, NamedTuple, Protocol, Self, runtime_checkable

import numpy as np

from expedition.compiled import Array, Function, kernel
from expedition.errors import number
from expedition.predictors.state import (
    EDGE_ITEM,
    EDGE_PROBABILITY,
    EDGE_RATE,
    EDGE_ROWS,
    FIRST_SLOTS,
    HEAD,
    ITEM,
    Arrays,
    is_full,
    open_state,
    with_room,
)

MIN_PROBABILITY = 0.01
_CHUNK = 4096


@runtime_checkable
class Predictor(Protocol):
    """Anything with these two methods works in `compare` and `simulate`."""

    def update(self, item: Any, /) -> object: ...

    def predict(self) -> Mapping[Any, float]: ...


class Algorithm(NamedTuple):
    """The compiled functions that make a predictor. Each takes a `State` first."""

    name: str
    update: Function  # (state, item): learn from one observation
    probability: Function  # (state, item): the item's estimate
    probabilities: Function  # (state, scratch): every estimate, in any order; may fill and return `scratch`
    describe: Function  # (state, edges): call `write_edge` for each estimate, and return how many


def checked_min_probability(value: object) -> float:
    return number("min_probability", value, 1e-7, 0.5)


class MovingAverage:
    """A compiled predictor of any hashable items.

    A subclass names its `_algorithm`, and passes its checked parameters to `_start`.
    """

    _name: ClassVar[str]
    _algorithm: ClassVar[Algorithm]
    _sums_to_at_most_one: ClassVar[bool] = True

    def _start(self, table_rows: int, dense_rows: int, **settings: float) -> None:
        self._parameters = settings
        self._settings = np.array([tuple(settings.values())], [(k, type(v)) for k, v in settings.items()])
        self._head = np.zeros(1, HEAD)
        self._table = np.zeros((table_rows, FIRST_SLOTS))
        self._dense = np.zeros((dense_rows, FIRST_SLOTS))
        self._codes: dict[Hashable, int] = {}
        self._next_code = 0
        self._kernels = _kernels(self._algorithm)

    def update(self, item: Hashable) -> None:
        """Observe one item."""
        code = self._codes.get(item)
        if code is None:
            self._forget_pruned()
            code = self._new_code(item)
        if self._kernels.update(self._head, self._settings, self._table, self._dense, code):
            self._make_room()

    def update_many(self, items: Iterable[Hashable]) -> None:
        """Observe items in order. Much faster than a loop over `update`, with the same result."""
        stream = iter(items)
        while True:
            self._forget_pruned()
            known, codes = self._codes, []
            try:
                for item in itertools.islice(stream, _CHUNK):
                    codes.append(known[item] if item in known else self._new_code(item))
            finally:  # A stream that fails part-way still teaches what it gave.
                self._learn(np.array(codes, np.int32 if self._next_code < 2**31 else np.int64))
            if len(codes) < _CHUNK:
                return

    def probability(self, item: Hashable) -> float:
        """The estimated probability that `item` comes next; 0 if it is not predicted."""
        code = self._codes.get(item)
        if code is None:
            return 0.0
        return self._kernels.probability(self._head, self._settings, self._table, self._dense, code)

    def predict(self) -> dict[Any, float]:
        """Every predicted item with its probability, the most probable first."""
        return self._by_item(EDGE_PROBABILITY)

    def rates(self) -> dict[Any, float]:
        """Every predicted item with its current (or effective) learning rate."""
        return self._by_item(EDGE_RATE)

    def _by_item(self, row: int) -> dict[Any, float]:
        edges = self._edges()
        items = {code: item for item, code in self._codes.items()}
        return {items[code]: value for code, value in zip(*edges[[EDGE_ITEM, row]].tolist(), strict=True)}

    def _edges(self) -> Array:
        edges = np.empty((EDGE_ROWS, self._table.shape[1]))
        edges = edges[:, : self._kernels.describe(self._arrays, edges)]
        edges = edges[:, edges[EDGE_PROBABILITY] > 0]
        return edges[:, np.argsort(-edges[EDGE_PROBABILITY], kind="stable")]

    @property
    def _arrays(self) -> Arrays:
        return self._head, self._settings, self._table, self._dense

    def _new_code(self, item: Hashable) -> int:
        self._codes[item] = self._next_code
        self._next_code += 1
        return self._next_code - 1

    def _forget_pruned(self) -> None:
        """Keep the table from items to codes as bounded as the predictor is."""
        if len(self._codes) > 2 * self._table.shape[1]:
            alive = set(self._table[ITEM, : self._head["size"][0]].tolist())
            self._codes = {item: code for item, code in self._codes.items() if code in alive}

    def _make_room(self) -> None:
        self._table, self._dense = _with_room(self._head, self._table, self._dense)

    def _drive(self, loop: Function, codes: Array, *more: object) -> None:
        """Run a compiled loop over `codes`. It returns how far it got whenever a table fills up."""
        done = 0
        while done < len(codes):
            scratch = np.empty((EDGE_ROWS, self._table.shape[1]))
            done = loop(self._arrays, codes, done, scratch, *more)
            self._make_room()

    def _learn(self, codes: Array) -> None:
        self._drive(self._kernels.learn, codes)

    @classmethod
    @functools.cache
    def _defaults(cls) -> dict[str, Any]:
        return {name: parameter.default for name, parameter in inspect.signature(cls).parameters.items()}

    def _given(self) -> dict[str, float]:
        return {name: self._parameters[name] for name in self._defaults()}

    def _fresh(self) -> Self:
        """A predictor with the same parameters that has seen nothing."""
        return type(self)(**self._given())

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in self._given().items())})"

    def __getstate__(self) -> dict[str, Any]:
        # Copies, so that even `copy.copy` gives a predictor that learns on its own.
        mutable = {name: getattr(self, name).copy() for name in ("_head", "_table", "_dense", "_codes")}
        return {**self.__dict__, **mutable, "_kernels": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _kernels=_kernels(self._algorithm))


class _Kernels(NamedTuple):
    update: Function
    learn: Function
    probability: Function
    describe: Function


@functools.cache
def _kernels(algorithm: Algorithm) -> _Kernels:
    name, update, probability, _, describe = algorithm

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

    loops: list[Function] = [update_one, learn, probability_of, describe_all]
    return _Kernels(*(kernel(loop, variant=name) for loop in loops))


@kernel(allocates=True)
def _with_room(head: Array, table: Array, dense: Array) -> tuple[Array, Array]:
    return with_room(head[0], table, dense)
