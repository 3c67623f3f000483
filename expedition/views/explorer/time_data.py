"""What the explorer shows of a dated run: a calendar, counts along it, and what `changes` reports."""

import contextlib
from collections.abc import Iterator
from typing import Any

import numpy as np

from expedition.analysis.index import Index, Places
from expedition.detection.dated.curves import bars_of
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError
from expedition.support.showing.visible import printable
from expedition.support.text.time_labels import labels_of_times

BARS = 48
PAIRS = 4  # neighbours on each side
JOINED = 4  # bars that make one, for the neighbours
CHANGES = 150  # rows of each kind


class Calendar:
    def __init__(self, text: Index, trial: StoredTrial) -> None:
        from expedition.detection.dated.findings import COMPANY, PERIOD, USE, Findings

        self._text = text
        self._trial = trial
        rows = Findings(trial).rows()
        self._periods, self._uses, self._companies = (
            [row for row in rows if row["change"] == change][:CHANGES] for change in (PERIOD, USE, COMPANY)
        )
        times = text.lines.times[text.rows]
        self._edges, bars = bars_of(times, BARS)
        self._bars = bars[text.lines_at(np.arange(len(text.words)))]  # [word]
        self._count = len(self._edges) - 1

    def uses(self, places: Places) -> list[int]:
        return np.bincount(self._bars[places.firsts], minlength=self._count).tolist()

    def pairs(self, places: Places, after: bool, neighbours: list[int]) -> list[list[int]]:
        words = self._text.words[places.beside(after)]
        bars = self._bars[places.firsts] // JOINED
        return [np.bincount(bars[words == word]).tolist() for word in neighbours[:PAIRS]]

    def changed(self) -> Iterator[int]:
        """The ids of the listed words and phrases that are concepts."""
        for row in (*self._uses, *self._companies):
            with contextlib.suppress(ExpeditionError):
                yield self._trial.id_of(row["item"])

    def data(self) -> dict[str, Any]:
        def told(rows: list[dict[str, Any]], *more: str) -> list[list[Any]]:
            return [[printable(row["item"]), *self._when(row["time"]), *(row[name] for name in more)] for row in rows]

        return {
            "labels": [label[:10] for label in labels_of_times(self._edges)],
            "sizes": np.bincount(self._bars, minlength=self._count).tolist(),
            "joined": JOINED,
            "periods": told(self._periods),
            "uses": told(self._uses, "before", "after"),
            "companies": told(self._companies, "neighbours_before", "neighbours_after"),
        }

    def _when(self, time: Any) -> tuple[str, int]:
        return labels_of_times(np.array([time]))[0][:10], int(np.searchsorted(self._edges, time, side="right")) - 1
