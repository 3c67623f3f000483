"""`Forecaster`, the class that users call."""

import copy
import itertools
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Self

import numpy as np

from expedition.forecasting import explaining, saving
from expedition.forecasting.constants import PERIOD
from expedition.forecasting.engine import Engine
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, whole
from expedition.support.numbering import Coded, coded
from expedition.support.writing.files import PathLike

CAPACITY = 2**21


class Forecaster:
    """Says what comes next in a stream of any hashable items, and learns from each. There is nothing to tune.

    Cases, such as tickets or visits, share what is learned, and each has its own history.

    Parameters
    ----------
    text
        The items are characters. Words are then contexts too, and a new character pays for its spelling.
    concepts
        Runs of items (strings, or tuples) with how often each is used, to serve as further contexts.
    capacity
        The contexts to remember, with an eighth as many items and a sixteenth as many cases. Past that, those
        seen longest ago are forgotten. Memory is at most about 260 bytes for each, or 550 MB by default.

    Examples
    --------
    >>> model = Forecaster()
    >>> model.update_many(["git add", "git commit", "git push", "ls"] * 30 + ["git add"])
    >>> next(iter(model.predict())), model.continuation(3)
    ('git commit', ['git commit', 'git push', 'ls'])
    """

    def __init__(
        self, *, text: bool = False, concepts: Mapping[Any, float] | None = None, capacity: int = CAPACITY
    ) -> None:
        capacity = whole("capacity", capacity, saving.LEAST_CAPACITY, saving.MOST_CAPACITY)
        if not isinstance(concepts, Mapping | None):
            raise ExpeditionError("concepts must map runs of items to their uses; `forecast` takes a run")
        self.engine = Engine(bool(text), capacity, concepts or {})

    def update(self, item: Hashable, case: Hashable = None) -> None:
        """Observe one item."""
        self.engine.learn_one(item, case)

    def update_many(self, items: Iterable[Hashable], cases: Iterable[Hashable] | None = None) -> None:
        """Observe items in order, each with its case. Much faster than a loop over `update`, with the same result."""
        if isinstance(cases, str):
            raise ExpeditionError("cases must give a case for each item, and not one string")
        stream = iter(items)
        their = None if cases is None else iter(cases)
        while batch := list(itertools.islice(stream, 8 * PERIOD)):
            own = None if their is None else list(itertools.islice(their, len(batch)))
            if own is not None and len(own) < len(batch):
                raise ExpeditionError("there are fewer cases than items: give one for each")
            for _ in self.engine.feed(coded(batch), None if own is None else coded(own)):
                pass

    def predict(self, case: Hashable = None) -> dict[Any, float]:
        """Every known item with its probability of coming next, the likeliest first. The rest is for a new item."""
        history = self.engine.history_of(case)
        probabilities = self.engine.ask(history, every_item=True)
        ranks = self.engine.memory.tallies["rank"][: len(probabilities)]
        order = np.lexsort((np.where(ranks, ranks, len(ranks)), -probabilities))
        order = order[order > 0]
        return dict(zip(map(self.engine.items.__getitem__, order.tolist()), probabilities[order].tolist(), strict=True))

    def probability(self, item: Hashable, case: Hashable = None) -> float:
        """That `item` comes next. One never seen gets the share of all such items; or in text, its own part of it."""
        return self.engine.suppose(self.engine.history_of(case), item)[0]

    def continuation(self, length: int = 5, case: Hashable = None, *, after: Iterable[Hashable] = ()) -> list[Any]:
        """The likeliest next `length` items, taken together, supposing that `after` comes first. Nothing is learned."""
        history = self.engine.history_of(case)
        for item in after:
            history = self.engine.suppose(history, item)[1]
        return explaining.continuation(self.engine, history, whole("length", length, 0, 10_000))

    def explain(self, item: Hashable = ..., case: Hashable = None) -> list[dict[str, Any]]:
        """The contexts that speak for `item` (by default the likeliest), the weightiest first.

        Each has `context`, `times` and `of` (how often the item followed it), its `share`, and all that as `text`.
        """
        history = self.engine.history_of(case)
        if item is ...:
            if not (favourites := explaining.shortlist(self.engine, history)):
                return []
            item = favourites[0][0]
        return explaining.reasons(self.engine, history, item)

    def save(self, path: PathLike, *, force: bool = False) -> None:
        """Write the model, whole or not at all. It replaces an earlier model.

        To replace anything else needs `force`; and so does a model that another process has saved since `load`.
        """
        with saving.turn_at(path := Path(path).expanduser(), force):
            saving.save(self.engine, path, force)

    @classmethod
    def load(cls, path: PathLike) -> Self:
        """A saved model, which goes on as if it had never stopped."""
        model = cls.__new__(cls)
        model.engine = saving.load(Path(path).expanduser())
        return model

    def forecasts(
        self, codes: Array, items: Sequence[Hashable], cases: Coded | None, stop: int
    ) -> Iterator[tuple[Array, Array]]:
        """For `compare`: blocks of every item's probability at each step, and the column of the one that came."""
        for part, learning in ((slice(stop), True), (slice(stop, None), False)):
            own = cases and Coded(cases.codes[part], cases.values)
            for block in self.engine.feed(Coded(codes[part], items), own, learning, every_item=True):
                yield block.probabilities, block.codes

    def __copy__(self) -> Self:
        return copy.deepcopy(self)

    def __repr__(self) -> str:
        return f"<Forecaster: {self.engine.clock:,} events, {len(self.engine.codes):,} items>"
