"""Where each line of a corpus came from. Origins are no part of the corpus's hash."""

import bisect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from expedition.compiled import Array

# How an episode meets the one before it: it starts a line, or it goes on with a long line that was cut.
NEW_LINE, AFTER_SPACE, TOUCHING = range(3)
NO_ROW = 0


@dataclass(frozen=True)
class Origins:
    """Lines come in stretches of one file. In a corpus with `times`, a stretch is a document."""

    rows: Array  # [line]: its line in a text, or its row in a table, from 1
    joints: Array  # [line]
    starts: Array  # [stretch]: its first line
    files: Array  # [stretch]
    times: Array | None = None  # [stretch]: a date as text, or a group's label
    event_files: Array | None = None  # [line]: for events, a list with an entry for each
    event_rows: Array | None = None
    breaks: Array | None = None  # [line]: if it joins several, where each later one starts and its row, in turns

    @classmethod
    def unknown(cls, lines: int) -> "Origins":
        return cls(np.full(lines, NO_ROW), np.full(lines, NEW_LINE, np.int8), np.zeros(1, np.int64), objects([""]))

    @classmethod
    def of_events(cls, files: list[Array], rows: list[Array]) -> "Origins":
        """From those of each line's events. A line has the origin of its first."""
        firsts = {"file": objects([own[0] for own in files]), "row": np.array([own[0] for own in rows], np.int64)}
        events = {"event_files": objects(files), "event_rows": objects(rows)}
        return cls.from_columns({**firsts, "joint": np.full(len(rows), NEW_LINE, np.int8), **events})

    @classmethod
    def from_columns(cls, columns: dict[str, Array]) -> "Origins":
        """The reverse of `columns`, for all the lines."""
        keys = columns.get("document", columns["file"])
        starts = np.flatnonzero(np.r_[True, keys[1:] != keys[:-1]])
        times = columns["time"][starts] if "time" in columns else None
        events = columns.get("event_files"), columns.get("event_rows")
        return cls(
            columns["row"], columns["joint"], starts, columns["file"][starts], times, *events, columns.get("breaks")
        )

    def stretch_of(self, lines: Array) -> Array:
        return np.searchsorted(self.starts, lines, side="right") - 1

    def columns(self, lines: Array) -> dict[str, Any]:
        """As a run folder keeps them."""
        stretches = self.stretch_of(lines)
        columns = {"file": self.files[stretches], "row": self.rows[lines], "joint": self.joints[lines]}
        if self.times is not None:
            columns |= {"document": stretches, "time": self.times[stretches]}
        if self.event_files is not None and self.event_rows is not None:
            columns |= {"event_files": self.event_files[lines], "event_rows": self.event_rows[lines]}
        return columns if self.breaks is None else {**columns, "breaks": self.breaks[lines]}

    def taken(self, lines: Array) -> "Origins":
        """Those of some of a text's lines, in any order of whole stretches."""
        stretches = self.stretch_of(lines)
        starts = np.flatnonzero(np.diff(stretches, prepend=-1))
        kept = stretches[starts]
        taken = Origins(self.rows[lines], self.joints[lines], starts, self.files[kept])
        taken = taken if self.breaks is None else replace(taken, breaks=self.breaks[lines])
        return taken if self.times is None else replace(taken, times=self.times[kept])


def objects(values: list[Any]) -> Array:
    return np.fromiter(values, object, len(values))


def row_at(place: int, first_row: int, breaks: list[int] | None) -> int:
    """The row of a place in a line that may join several."""
    later = bisect.bisect(breaks[::2], place) if breaks else 0
    return breaks[2 * later - 1] if breaks and later else first_row
