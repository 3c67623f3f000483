"""What a run's text itself has: the places of a word, a phrase or a routine, and its neighbours there.

These are counts, in which each place of the whole corpus comes once. The edges are a predictor's estimates.
"""

import datetime
import functools
import itertools
from typing import Any, NamedTuple

import numpy as np

from expedition.analysis.index import LINE_END, Index, Places, Query, query_of
from expedition.analysis.lines import RunLines
from expedition.runs.storage.settings import DATED
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, whole
from expedition.support.showing.visible import Plain, from_visible
from expedition.support.text.normal import cleaned
from expedition.support.text.routines import UNKNOWN, ItemSpelling, Spelling, items_of_routine
from expedition.support.text.time_labels import times_of_labels

CHARACTERS = 60  # on each side of a match
EVENTS = 4
EXAMPLES = 3  # lines that `show` gives
_NOWHERE = Query([UNKNOWN * 2], [True], [False])


class Listing(NamedTuple):
    columns: list[str]
    rows: list[dict[str, Any]]
    total: int


class Neighbour(NamedTuple):
    word: int
    text: str  # its usual form there
    times: int


class Concordance:
    def __init__(self, trial: StoredTrial) -> None:
        self.lines = RunLines(trial)
        self._trial = trial
        self._spelling = ItemSpelling(trial.alphabet) if trial.events else Spelling()

    @functools.cached_property
    def whole(self) -> Index:
        return Index(self.lines, self.lines.counted)

    def listing(self, text: Any, before: Any = None, after: Any = None, top: int | None = None) -> Listing:
        """With `top`, that many places, evenly spread."""
        top = None if top is None else whole("top", top, 1)
        asked = [None if each is None else self._query(each, with_stars=True) for each in (text, before, after)]
        wanted, behind, ahead = asked
        if wanted is None or not all(query.words for query in asked if query):
            raise ExpeditionError("the text to look for is blank: give a word, a phrase or a routine")
        index = Index.around(self.lines, wanted)
        firsts, size = index.search(wanted)
        if any(wanted.stars) and not len(firsts):
            firsts, size = index.search(self._query(text))
        if behind:
            firsts = np.intersect1d(firsts, index.search(behind).beside(after=True))
        if ahead:
            firsts = np.intersect1d(firsts, index.search(ahead).firsts - size)
        return self._listed(index, Places(firsts, size), top)

    def company(self, text: Any) -> dict[str, Any]:
        """What `show` tells of the text: the number of places, what comes after and before them, and a few lines."""
        query = self._query(text)
        if not query.words:
            return {"places": 0, "followed_by": [], "preceded_by": [], "lines": []}
        index = Index.around(self.lines, query)
        places = index.search(query)

        def side(after: bool) -> list[dict[str, Any]]:
            return [
                {"text": text, "count": times, "share": times / len(places.firsts), "boundary": word == LINE_END}
                for word, text, times in self.neighbours(index, [places], after)[0]
            ]

        lines = list(map(plain, self._listed(index, places, EXAMPLES).rows))
        return {"places": len(places.firsts), "followed_by": side(True), "preceded_by": side(False), "lines": lines}

    def neighbours(
        self, index: Index, each: list[Places], after: bool, most: int | None = None
    ) -> list[list[Neighbour]]:
        """For each, the commonest first. The start or the end of a line is one."""
        beside = np.concatenate([np.zeros(0, np.int32), *(places.beside(after) for places in each)])
        owners = np.repeat(np.arange(len(each)), [len(places.firsts) for places in each])
        keys, form_counts = np.unique(owners << 32 | index.forms[beside], return_counts=True)
        forms = keys & 0xFFFFFFFF
        by_count = np.argsort(-form_counts, kind="stable")
        pairs = (keys - forms | index.word_of[forms])[by_count]
        pairs, usual, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
        counts = np.bincount(pair_of, form_counts[by_count]).astype(np.int64)
        table = np.column_stack([pairs & 0xFFFFFFFF, forms[by_count][usual], counts])
        table = table[np.lexsort((-counts, pairs >> 32))]
        boundary = Plain(f"({'end' if after else 'start'} of {'case' if self._trial.events else 'line'})")

        def neighbour(word: int, form: int, times: int) -> Neighbour:
            return Neighbour(word, boundary if word == LINE_END else self._spelling.label(index.spellings[form]), times)

        bounds = itertools.pairwise(np.searchsorted(pairs >> 32, np.arange(len(each) + 1)).tolist())
        return [list(itertools.starmap(neighbour, table[start:end][:most].tolist())) for start, end in bounds]

    def passage(self, text: str, span: tuple[int, int]) -> tuple[str, str, str]:
        """The context to read as a quotation: where the line goes on, it ends with a whole word and an ellipsis."""
        left, match, right = self._context(text, span)
        if self._trial.events:
            return left, match, right
        if len(left) == CHARACTERS:
            left = "… " + left[left.find(" ", 0, CHARACTERS // 3) + 1 :]
        if len(right) == CHARACTERS:
            last_space = right.rfind(" ", -CHARACTERS // 3)
            right = right[: last_space if last_space > 0 else None] + " …"
        return left, match, right

    def _listed(self, index: Index, places: Places, top: int | None) -> Listing:
        firsts = spread(places.firsts, top)
        origins = index.origins(firsts)
        if "time" in origins and self._trial.manifest.settings.documents == DATED:
            labels = [label for label in dict.fromkeys(origins["time"]) if label]
            times = dict(zip(labels, times_of_labels(labels).tolist(), strict=True))
            origins["time"] = list(map(times.get, origins["time"]))
        elif "time" in origins:
            origins["group"] = origins.pop("time")
        columns = ["left", "match", "right", *origins]
        contexts = (self._context(index.text, span) for span in index.spans(firsts, places.size))
        rows = zip(contexts, *origins.values(), strict=True)
        listed = [dict(zip(columns, (*texts, *rest), strict=True)) for texts, *rest in rows]
        return Listing(columns, listed, len(places.firsts))

    def _context(self, text: str, span: tuple[int, int]) -> tuple[str, str, str]:
        start, end = span
        width = EVENTS if self._trial.events else CHARACTERS
        left = text[max(start - width, 0) : start].rpartition("\n")[2]
        right = text[end : end + width].partition("\n")[0]
        label = self._spelling.label
        return label(left), label(text[start:end]), label(right)

    def _query(self, text: Any, with_stars: bool = False) -> Query:
        if not self._spelling.is_text(text):
            raise ExpeditionError(f"the text to look for must be a string, and not {text!r}")
        if not self._trial.events:
            shown = from_visible(text) if "␣" in text and "␣" not in self._trial.ids else text
            return query_of(cleaned(shown), with_stars and bool(shown.strip("* ")))
        symbols = self._spelling.symbols(text)
        if symbols == UNKNOWN and isinstance(text, str):
            symbols = self._spelling.symbols(items_of_routine(text))
        return _NOWHERE if UNKNOWN in symbols else query_of(symbols)


def spread(places: Array, most: int | None) -> Array:
    if most is None or most >= len(places):
        return places
    return places[(2 * np.arange(most) + 1) * len(places) // (2 * most)]


def plain(row: dict[str, Any]) -> dict[str, Any]:
    """For JSON, with any date in ISO 8601."""
    time = row.get("time")
    return {**row, "time": time.isoformat().removesuffix("T00:00:00")} if isinstance(time, datetime.datetime) else row
