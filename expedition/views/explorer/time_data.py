"""What the explorer shows of a dated run: a calendar, counts along it, and what `changes` reports."""

import contextlib
from typing import Any

import numpy as np

from expedition.analysis.index import Index, Places, query_of
from expedition.detection.dated.curves import bars_of
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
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
        self._changes = [*self._uses, *self._companies]
        marks = (mark for row in self._periods for mark in row["item"].split(", "))
        items = dict.fromkeys([*(row["item"] for row in self._changes), *filter(None, marks)])
        # Each listed word or phrase has its concept's id; or if it is none in use, a number below 0.
        self.keys = {item: self._key_of(item, place) for place, item in enumerate(items)}
        times = text.lines.times[text.rows]
        self._times = _on_an_axis(times)
        self._edges, bars = bars_of(times, BARS)
        self._bars = bars[text.lines_at(np.arange(len(text.words)))]  # [word]
        self._count = len(self._edges) - 1

    def uses(self, places: Places) -> list[int]:
        return np.bincount(self._bars[places.firsts], minlength=self._count).tolist()

    def pairs(self, places: Places, after: bool, neighbours: list[int]) -> list[list[int]]:
        words = self._text.words[places.beside(after)]
        bars = self._bars[places.firsts] // JOINED
        return [np.bincount(bars[words == word]).tolist() for word in neighbours[:PAIRS]]

    def middles(self, places: Places) -> list[float | None]:
        """For each span of joined bars, the middle time of the uses in it."""
        spans = self._bars[places.firsts] // JOINED
        times = self._times[self._text.lines_at(places.firsts)]
        return [float(np.median(own)) if len(own := times[spans == span]) else None for span in range(spans.max() + 1)]

    def around_changes(self, key: int, places: Places) -> list[Array]:
        """Its places, parted at each time that it changed."""
        changes = _on_an_axis(np.array([row["time"] for row in self._changes if self.keys[row["item"]] == key]))
        sides = np.searchsorted(np.sort(changes), self._times[self._text.lines_at(places.firsts)], side="right")
        return [places.firsts[sides == side] for side in np.unique(sides)]

    def _key_of(self, item: str, place: int) -> int:
        with contextlib.suppress(ExpeditionError):
            id_ = self._trial.id_of(item)
            if self._trial.in_use[id_] and query_of(self._trial.texts[id_]).words == query_of(item).words:
                return id_
        return -1 - place

    def data(self) -> dict[str, Any]:
        def told(rows: list[dict[str, Any]], *more: str) -> list[list[Any]]:
            """Each row ends with its time on an axis."""
            return [
                [
                    printable(row["item"]),
                    *self._when(row["time"]),
                    *map(row.get, more),
                    _on_an_axis(np.array(row["time"])).item(),
                ]
                for row in rows
            ]

        return {
            "labels": list(map(self._label, self._edges)),
            "edges": _on_an_axis(self._edges).tolist(),
            "isDate": self._edges.dtype.kind == "M",
            "items": [[printable(item), key] for item, key in self.keys.items()],
            "sizes": np.bincount(self._bars, minlength=self._count).tolist(),
            "joined": JOINED,
            "periods": told(self._periods),
            "uses": told(self._uses, "before", "after"),
            "companies": told(self._companies, "neighbours_before", "neighbours_after"),
        }

    def _label(self, time: Any) -> str:
        """With its time of day, if a bar is shorter than a day."""
        has_hours = self._edges.dtype.kind == "M" and self._edges[1] - self._edges[0] < np.timedelta64(1, "D")
        return labels_of_times(np.array([time]))[0][: 19 if has_hours else 10].replace("T", " ")

    def _when(self, time: Any) -> tuple[str, int]:
        return self._label(time), int(np.searchsorted(self._edges, time, side="right")) - 1


def _on_an_axis(times: Array) -> Array:
    """A date is its milliseconds since 1970."""
    return (times.astype("datetime64[ms]") if times.dtype.kind == "M" else times).astype(float)
