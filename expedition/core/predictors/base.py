"""What a predictor is, and the Python face that all the compiled ones share."""

import copy
import functools
import inspect
import itertools
from collections.abc import Callable, Hashable, Iterable, Mapping
from typing import Any, Protocol, runtime_checkable

import numpy as np

from expedition.core.predictors.engine import Engine
from expedition.core.predictors.state import EDGE_ITEM, EDGE_PROBABILITY, EDGE_RATE, ITEM
from expedition.support.compiled import Array
from expedition.support.errors import number
from expedition.support.numbering import one_nan

MIN_PROBABILITY = 0.01
_CHUNK = 4096


@runtime_checkable
class Predictor(Protocol):
    """Anything with these two methods works in `compare` and `simulate`."""

    def update(self, item: Any, /) -> object: ...

    def predict(self) -> Mapping[Any, float]: ...


def checked_min_probability(value: object) -> float:
    return number("min_probability", value, 1e-7, 0.5)


class MovingAverage:
    """A compiled predictor of any hashable items.

    A subclass checks its parameters, and makes the `Engine` that works on the items' codes.
    """

    def __init__(self, engine: Engine) -> None:
        self.engine = engine
        self._codes: dict[Hashable, int] = {}
        self._next_code = 0

    def update(self, item: Hashable) -> None:
        """Observe one item."""
        code = self._codes.get(item)
        engine = self.engine
        if code is None:
            self._forget_pruned()
            code = self._new_code(item)
        if engine.kernels.update(engine.head, engine.settings, engine.table, engine.dense, code):
            engine.make_room()

    def update_many(self, items: Iterable[Hashable]) -> None:
        """Observe items in order. Much faster than a loop over `update`, with the same result."""
        stream = iter(items)
        while True:
            self._forget_pruned()
            known = self._codes
            codes = []
            try:
                for item in itertools.islice(stream, _CHUNK):
                    codes.append(known[item] if item in known else self._new_code(item))
            finally:  # A stream that fails part-way still teaches what it gave.
                coded = np.array(codes, np.int32 if self._next_code < 2**31 else np.int64)
                self.engine.drive(self.engine.kernels.learn, coded)
                self._observed(coded)
            if len(codes) < _CHUNK:
                return

    def probability(self, item: Hashable) -> float:
        """The estimated probability that `item` comes next; 0 if it is not predicted."""
        code = self._codes.get(item)
        engine = self.engine
        if code is None and (code := self._codes.get(one_nan(item))) is None:
            return 0.0
        return engine.kernels.probability(engine.head, engine.settings, engine.table, engine.dense, code)

    def predict(self) -> dict[Any, float]:
        """Every predicted item with its probability, the most probable first."""
        return self._by_item(EDGE_PROBABILITY)

    def rates(self) -> dict[Any, float]:
        """Every predicted item with its current (or effective) learning rate."""
        return self._by_item(EDGE_RATE)

    def _observed(self, codes: Array) -> None:
        """`update_many` has learned these."""

    def _code_of(self, item: Hashable) -> int:
        """The number by which the engine knows `item`, or -1."""
        return self._codes.get(one_nan(item), -1)

    def _by_item(self, row: int) -> dict[Any, float]:
        edges = self.engine.edges()
        items = {code: item for item, code in self._codes.items()}
        return {items[code]: value for code, value in zip(*edges[[EDGE_ITEM, row]].tolist(), strict=True)}

    def _new_code(self, item: Hashable) -> int:
        code = self._codes.setdefault(one_nan(item), self._next_code)
        self._next_code += code == self._next_code
        return code

    def _forget_pruned(self) -> None:
        """Keep the table from items to codes as bounded as the predictor is."""
        if len(self._codes) > 2 * self.engine.table.shape[1]:
            alive = set(self.engine.table[ITEM, : self.engine.head["size"][0]].tolist())
            self._codes = {item: code for item, code in self._codes.items() if code in alive}

    def __repr__(self) -> str:
        return f"{type(self).__name__}({', '.join(f'{k}={v!r}' for k, v in parameters_of(self).items())})"

    def __getstate__(self) -> dict[str, Any]:
        # Copies, so that even `copy.copy` gives a predictor that learns on its own.
        return {**self.__dict__, "engine": copy.copy(self.engine), "_codes": self._codes.copy()}


def defaults_of(kind: Callable[..., object]) -> dict[str, Any]:
    return {name: parameter.default for name, parameter in inspect.signature(kind).parameters.items()}


def parameters_of(model: MovingAverage) -> dict[str, float]:
    return {name: model.engine.parameters[name] for name in defaults_of(type(model))}


def untrained(model: MovingAverage) -> Callable[[], MovingAverage]:
    """What makes predictors like `model` that have seen nothing."""
    kind: Callable[..., MovingAverage] = type(model)
    return functools.partial(kind, **parameters_of(model))
