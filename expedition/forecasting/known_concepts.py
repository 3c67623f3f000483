"""Concepts as contexts. The history alone is split into concepts, of which the last may be unfinished."""

import math
from collections import Counter
from collections.abc import Iterable

import numpy as np

from expedition.forecasting.constants import PHRASES, WINDOW
from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import hash_on, new_table, place_of

# For a run of items: the log of its probability as a whole concept, and as the start of a longer one.
PHRASE = np.dtype([("key", "<i8"), ("whole", "<f8"), ("unfinished", "<f8")])
_NEVER = -1e9
_UNKNOWN = -20.0  # for a single item that is no concept


def phrase_records(concepts: Iterable[tuple[tuple[int, ...], float]]) -> Array:
    """From each concept's items, as serials, and its uses."""
    whole = Counter[int]()
    unfinished = Counter[int]()
    with np.errstate(over="ignore"):
        for serials, uses in concepts:
            key = 0
            for length, serial in enumerate(serials[:WINDOW], 1):
                key = int(hash_on(np.int64(key).view(np.uint64), serial))
                (whole if length == len(serials) else unfinished)[key] += uses  # type: ignore[assignment]
    total = sum(whole.values()) or 1

    def score(uses: float) -> float:
        return math.log(uses / total) if uses > 0 else _NEVER

    return np.array(
        [(key, score(whole[key]), score(unfinished[key])) for key in {**whole, **unfinished} if key], PHRASE
    )


class KnownConcepts:
    def __init__(self, records: Array) -> None:
        self.records = records
        self._table = new_table(records)

    def spans(self, recent: Array, cases: Array, serials: Array) -> Array:
        """Before each event: how many items back the current concept began, and the two before it."""
        spans = np.zeros((len(cases), PHRASES * bool(len(self.records))), np.int64)
        if len(self.records):
            used, own = np.unique(cases, return_inverse=True)
            scratch = np.empty(WINDOW + 1), np.empty(WINDOW + 1, np.int64)
            _find_spans(self._table, np.ascontiguousarray(recent[used]), own, serials, *scratch, spans)
        return spans


@kernel
def _find_spans(
    table: Array, recent: Array, cases: Array, serials: Array, best: Array, before: Array, spans: Array
) -> None:
    """Viterbi over the window. Places count items back from now, so a path runs from WINDOW down to 0."""
    for step in range(len(cases)):
        window = recent[cases[step]]
        top = _NEVER
        begun = 0
        for place in range(WINDOW + 1):
            best[place] = 0.0 if place == WINDOW else _NEVER
            before[place] = WINDOW
        for start in range(WINDOW, 0, -1):
            if best[start] + _UNKNOWN > best[start - 1]:
                best[start - 1] = best[start] + _UNKNOWN
                before[start - 1] = start
            key = np.int64(0)
            for end in range(start - 1, -1, -1):
                key = hash_on(key, np.int64(window[end]))
                phrase = table[place_of(table, key)]
                if phrase.key == 0:
                    break
                if best[start] + phrase.whole > best[end]:
                    best[end] = best[start] + phrase.whole
                    before[end] = start
                if end == 0 and best[start] + phrase.unfinished > top:
                    top = best[start] + phrase.unfinished
                    begun = start
        begun *= top > best[0]
        for i in range(PHRASES):
            spans[step, i] = begun
            begun = before[begun]
        for back in range(WINDOW - 1, 0, -1):
            window[back] = window[back - 1]
        window[0] = serials[step]
