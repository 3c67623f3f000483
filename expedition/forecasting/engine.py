"""Run the compiled forecaster on users' items and cases: give them codes, and keep its memory bounded."""

import itertools
import threading
import unicodedata
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from expedition.forecasting.bookmarks import Bookmarks
from expedition.forecasting.constants import CONTEXTS, PERIOD
from expedition.forecasting.known_concepts import KnownConcepts, phrase_records
from expedition.forecasting.loop import OUTCOME, forecast_events
from expedition.forecasting.memory import (
    LOOKUP,
    NONE,
    SPARE,
    Memory,
    compact,
    forget,
    later_half,
    new_memory,
    with_room,
    working_space,
)
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.numbering import Coded, one_nan

ITEMS_SHARE, CASES_SHARE = 8, 16  # The capacity is in contexts. Items and cases get it divided by these.
_STRANGER = 0  # the code that stands for any item that is asked about and not known
_NO_CASES = Coded(np.zeros(PERIOD, np.int32), [None])
_PROBABILITIES = 1 << 20  # of the probabilities of every item, at once
_BITS = 21
_BLOCK_BITS = 6


class Block(NamedTuple):
    """Some events' outcomes. Codes index `items`, which is good until the next block is asked for."""

    outcomes: Array
    codes: Array
    probabilities: Array  # of every item at each step, if asked for
    items: Sequence[Any]


class Engine:
    def __init__(self, text: bool, capacity: int, concepts: Mapping[Sequence[Hashable], float]) -> None:
        self.text = text
        self.capacity = capacity
        self.bookmarks = Bookmarks()
        self.lock = threading.RLock()  # so that no thread saves what another is half-way through learning
        self.templates: list[str] | None = None  # if its items are those of a log's messages, the oldest first
        self.versions = dict[str, object]()  # of each file that it was loaded from or saved to, as it was then
        self.reserved = dict(zip(dict.fromkeys(itertools.chain(*concepts)), itertools.count(1)))  # serials
        self.phrases = KnownConcepts(
            phrase_records((tuple(map(self.reserved.__getitem__, c)), n) for c, n in concepts.items())
        )
        memory = with_room(new_memory(text), 1, 1, 1)
        memory.totals["items_ever"] = len(self.reserved)
        self.adopt(memory, [], [])

    def adopt(self, memory: Memory, items: list[Any], cases: list[Any]) -> None:
        """Code 0 is no item's and no case's."""
        self.memory = memory
        self.items = [None, *items]
        self.cases = [None, *cases]
        self.codes = dict(zip(map(one_nan, items), itertools.count(1)))
        self._case_codes = dict(zip(map(one_nan, cases), itertools.count(1)))
        self._spelling = Spelling(items if self.text else ())

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in self.__dict__.items() if name != "lock"}

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A NaN comes out of a pickle as another object."""
        self.__dict__.update(state, lock=threading.RLock())
        self.adopt(self.memory._replace(**working_space(len(self.memory.items))), self.items[1:], self.cases[1:])

    @property
    def clock(self) -> int:
        return int(self.memory.totals["clock"][0])

    def learn_one(self, item: Hashable, case: Hashable) -> None:
        hash((item, case))  # before anything is changed
        with self.lock:
            self._make_room(1, 1, 1)
            self._run(np.array([[self._item_code(item, {}), self._case_code(case)]]), True, 0)
            self._forget()

    def feed(
        self, items: Coded, cases: Coded | None, learning: bool = True, every_item: bool = False
    ) -> Iterator[Block]:
        """Forecast each event and then learn it. Without `learning`, only the cases' histories move on."""
        done = 0
        while done < len(items.codes):
            size = min(PERIOD - self.clock % PERIOD, len(items.codes) - done)
            size = min(size, max(_PROBABILITIES // (len(self.items) + size), 1)) if every_item else size
            own = items.by_first_use(slice(done, done + size))
            their = cases.by_first_use(slice(done, done + size)) if cases else _NO_CASES
            for item in own.values if self.text else ():
                self._check(item)
            with self.lock:
                self._make_room(size, len(own.values), len(their.values), len(items.codes) - done)
                spelled: dict[int, float] = {}
                codes = [self._item_code(item, spelled) if learning else self.code_of(item) for item in own.values]
                case_codes = list(map(self._case_code, their.values))
                events = np.column_stack([np.array(codes)[own.codes], np.array(case_codes)[their.codes[:size]]])
                outcomes, probabilities = self._run(events, learning, len(self.items) * every_item)
            for step in np.flatnonzero(outcomes["new"]).tolist() if spelled else ():
                outcomes["probability"][step] *= spelled[events[step, 0]]
            try:
                yield Block(outcomes, events[:, 0], probabilities, self.items)
            finally:
                with self.lock:
                    self._forget()
            done += size

    def history_of(self, case: Hashable) -> Array:
        """A copy. A case that is not known has the empty history that it would start with."""
        code = self._case_codes.get(one_nan(case))
        return (
            np.zeros(1, self.memory.histories.dtype) if code is None else self.memory.histories[code : code + 1].copy()
        )

    def recent(self, history: Array) -> list[Any]:
        """The items of `history` that are still in its window, in order."""
        by_serial = dict(zip(self.memory.items["serial"][1:].tolist(), self.items[1:], strict=False))
        return [by_serial.get(serial, "…") for serial in history["recent"][0].tolist() if serial][::-1]

    def code_of(self, item: Hashable) -> int:
        self._check(item)
        return self.codes.get(one_nan(item), _STRANGER)

    def ask(self, history: Array, every_item: bool = False) -> Array:
        """Leave what follows `history` in `memory.forecast`. With `every_item`, return each code's probability."""
        self.memory.histories[SPARE] = history[0]
        return self._run(np.array([[NONE, SPARE]]), False, len(self.items) * every_item)[1][0]

    def suppose(self, history: Array, item: Hashable) -> tuple[float, Array]:
        """The probability of `item` after `history`, and the history that it would make. Nothing is learned."""
        code = self.code_of(item)
        self.memory.histories[SPARE] = history[0]
        self.memory.items[_STRANGER] = 0, 0, -1, self._ends_word(item)
        probability = float(self._run(np.array([[code, SPARE]]), False, 0)[0]["probability"][0])
        if self.text and code == _STRANGER:
            probability *= self._spelling.probability(str(item))
        return probability, self.memory.histories[SPARE : SPARE + 1].copy()

    def spans(self, events: Array) -> Array:
        if not len(self.phrases.records):
            return np.zeros((len(events), 0), np.int64)
        return self.phrases.spans(
            self.memory.histories["recent"], events[:, 1], self.memory.items["serial"][events[:, 0]]
        )

    def _run(self, events: Array, learning: bool, width: int) -> tuple[Array, Array]:
        outcomes = np.empty(len(events), OUTCOME)
        probabilities = np.zeros((len(events), width))
        forecast_events(
            self.memory, events, self.spans(events), np.empty(len(events), LOOKUP), learning, outcomes, probabilities
        )
        return outcomes, probabilities

    def _check(self, item: Hashable) -> None:
        if self.text and not (isinstance(item, str) and len(item) == 1):
            raise ExpeditionError(f"a forecaster of text takes one character at a time, not {item!r}")

    def _ends_word(self, item: Any) -> bool:
        return self.text and unicodedata.category(item)[0] not in "LMN"

    def _item_code(self, item: Any, spelled: dict[int, float]) -> int:
        if (code := self.codes.get(item)) or (code := self.code_of(item)):
            return code
        item = one_nan(item)
        totals = self.memory.totals
        serial = self.reserved.get(item) or self.reserved.get(str(item))  # A run knows its items as text.
        totals["items_ever"] += not serial
        code = self.codes[item] = len(self.items)
        self.items.append(item)
        self.memory.items[code] = 0, 0, serial or totals["items_ever"][0] % 2**31, self._ends_word(item)
        if self.text:
            spelled[code] = self._spelling.probability(item)
            self._spelling.add(item)
        return code

    def _case_code(self, case: Hashable) -> int:
        if code := self._case_codes.get(case) or self._case_codes.get(case := one_nan(case)):
            return code
        code = self._case_codes[case] = len(self.cases)
        self.cases.append(case)
        return code

    def _make_room(self, events: int, items: int, cases: int, coming: int = 0) -> None:
        """An event makes about three contexts. Growing once is much faster than growing by steps."""
        expected = min(2 * len(self.memory.contexts) + 3 * coming, self.capacity) + events * CONTEXTS
        expected = expected if expected < self.capacity else self.capacity + PERIOD * CONTEXTS
        self.memory = with_room(self.memory, events, len(self.items) + items, len(self.cases) + cases, expected)

    def _forget(self) -> None:
        if self.clock % PERIOD:
            return
        memory = self.memory
        items = np.r_[True, later_half(memory.items["seen_at"][1 : len(self.items)], self.capacity // ITEMS_SHARE)]
        cases = np.r_[True, later_half(memory.histories["seen_at"][1 : len(self.cases)], self.capacity // CASES_SHARE)]
        forget(memory, items, self.capacity)
        if not (items.all() and cases.all()):
            compact(memory.histories, cases)
            self.adopt(
                self.memory, [*itertools.compress(self.items, items)][1:], [*itertools.compress(self.cases, cases)][1:]
            )


class Spelling:
    """A code point's high bits are each predicted from those before; then any unseen one of its block is as likely."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._counts = Counter[tuple[int, int]]()  # of known characters, by a shift and the bits above it
        for character in known:
            self.add(character)

    def add(self, character: str) -> None:
        self._counts.update((shift, ord(character) >> shift) for shift in range(_BLOCK_BITS, _BITS + 1))

    def probability(self, character: str) -> float:
        """Given that the next character is a new one. Over all of those, this sums to at most 1."""
        counts = [self._counts[shift, ord(character) >> shift] for shift in range(_BLOCK_BITS, _BITS + 1)]
        probability = 1 / max(2**_BLOCK_BITS - counts[0], 1)
        for narrower, wider in itertools.pairwise(counts):
            probability *= (narrower + 0.5) / (wider + 1)
        return probability
