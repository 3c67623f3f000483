"""What a run's text itself has: the places of a word, a phrase or a routine, and its neighbours there.

These are counts, in which each place of the corpus comes once. The edges are a predictor's estimates.
"""

import datetime
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from expedition.analysis.folding import word_key
from expedition.analysis.lines import LinesRead
from expedition.analysis.text import RunText
from expedition.errors import ExpeditionError, whole
from expedition.showing.visible import from_visible
from expedition.sources.arrange.labels import times_of_labels
from expedition.storage.settings import DATED
from expedition.storage.trial import StoredTrial
from expedition.text.normal import nfc
from expedition.text.routines import UNKNOWN, ItemSpelling, Spelling, items_of_routine
from expedition.text.searching import Searcher, fixed_part

CHARACTERS = 60  # on each side of a match
EVENTS = 4
EXAMPLES = 3  # lines that `show` gives

Place = TypeVar("Place")


class Listing(NamedTuple):
    columns: list[str]
    rows: list[dict[str, Any]]
    total: int


class Concordance:
    def __init__(self, trial: StoredTrial) -> None:
        self.lines = LinesRead(trial)
        self._trial = trial
        self.spelling = ItemSpelling(trial.alphabet) if trial.events else Spelling()

    def listing(self, text: Any, before: Any = None, after: Any = None, top: int | None = None) -> Listing:
        """With `top`, that many places, evenly spread."""
        top = None if top is None else whole("top", top, 1)
        wanted = [self._symbols(each) for each in (text, before, after) if each is not None]
        if not all(wanted):
            raise ExpeditionError("the text to look for is blank: give a word, a phrase or a routine")
        sides = ("" if each is None else self._symbols(each) for each in (before, after))
        within, searcher = self._searcher_for(wanted[0])
        spans = [] if UNKNOWN in "".join(wanted) else searcher.spans(wanted[0], *sides)
        return self.listed(within, spread(spans, top), len(spans))

    def company(self, text: Any) -> dict[str, Any]:
        """What `show` tells of the text: the number of places, what comes after and before them, and a few lines."""
        wanted = self._symbols(text)
        if not wanted or UNKNOWN in wanted:
            return {"places": 0, "followed_by": [], "preceded_by": [], "lines": []}
        within, searcher = self._searcher_for(wanted)
        pairs = searcher.neighbours(wanted)
        return {
            "places": len(pairs),
            "followed_by": self._counted(after for _, after in pairs),
            "preceded_by": self._counted(before for before, _ in pairs),
            "lines": [plain(row) for row in self.listed(within, searcher.some_spans(wanted, EXAMPLES), 0).rows],
        }

    def _searcher_for(self, wanted: str) -> tuple[RunText, Searcher]:
        within = self.lines.containing(fixed_part(wanted))
        return within, Searcher(within.text, self._trial.events)

    def listed(self, within: RunText, spans: list[tuple[int, int]], total: int) -> Listing:
        origins = within.origins(np.array([start for start, _ in spans], np.int64))
        if "time" in origins and self._trial.manifest.settings.documents == DATED:
            labels = [label for label in dict.fromkeys(origins["time"]) if label]
            times = dict(zip(labels, times_of_labels(labels).tolist(), strict=True))
            origins["time"] = list(map(times.get, origins["time"]))
        elif "time" in origins:
            origins["group"] = origins.pop("time")
        columns = ["left", "match", "right", *origins]
        rows = zip((self._context(within.text, span) for span in spans), *origins.values(), strict=True)
        return Listing(columns, [dict(zip(columns, (*texts, *rest), strict=True)) for texts, *rest in rows], total)

    def _context(self, text: str, span: tuple[int, int]) -> tuple[str, str, str]:
        start, end = span
        width = EVENTS if self._trial.events else CHARACTERS
        left = text[max(start - width, 0) : start].rpartition("\n")[2]
        right = text[end : end + width].partition("\n")[0]
        label = self.spelling.label
        return label(left), label(text[start:end]), label(right)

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

    def _symbols(self, text: Any) -> str:
        if not self.spelling.is_text(text):
            raise ExpeditionError(f"the text to look for must be a string, and not {text!r}")
        if not self._trial.events:
            shown = from_visible(text) if "␣" in text and "␣" not in self._trial.ids else text
            return " ".join(nfc(shown).replace("\u200b", " ").split())
        symbols = self.spelling.symbols(text)
        is_routine = symbols == UNKNOWN and isinstance(text, str)
        return self.spelling.symbols(items_of_routine(text)) if is_routine else symbols

    def _counted(self, neighbours: Iterable[str]) -> list[dict[str, Any]]:
        """The forms of a word count as one, under the commonest. A share is of the places that have a neighbour."""
        forms = Counter(filter(None, neighbours))
        words = defaultdict[str, list[str]](list)
        for form, _ in forms.most_common():
            words[word_key(form)].append(form)
        counts = Counter({own[0]: sum(map(forms.__getitem__, own)) for own in words.values()})
        total = counts.total()
        label = self.spelling.label
        return [{"text": label(form), "count": count, "share": count / total} for form, count in counts.most_common()]


def spread(places: Sequence[Place], most: int | None) -> list[Place]:
    if most is None or most >= len(places):
        return list(places)
    return [places[(2 * k + 1) * len(places) // (2 * most)] for k in range(most)]


def plain(row: dict[str, Any]) -> dict[str, Any]:
    """For JSON, with any date in ISO 8601."""
    time = row.get("time")
    return {**row, "time": time.isoformat().removesuffix("T00:00:00")} if isinstance(time, datetime.datetime) else row
