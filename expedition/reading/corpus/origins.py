"""Where each line of a corpus came from. Origins are no part of the corpus's hash."""

import bisect
import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import PurePosixPath, PureWindowsPath
from typing import Any

import numpy as np

from expedition.reading.passages import NEW_LINE, Breaks
from expedition.support.compiled import Array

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
    breaks: Breaks | None = None

    @classmethod
    def unknown(cls, lines: int) -> "Origins":
        rows = np.broadcast_to(NO_ROW, lines)
        return cls(rows, np.broadcast_to(np.int8(NEW_LINE), lines), np.zeros(1, np.int64), objects([""]))

    @classmethod
    def of_events(cls, files: list[Array], rows: list[Array], joints: Array) -> "Origins":
        """From those of each line's events. A line has the origin of its first."""
        firsts = objects([own[0] for own in files])
        starts = np.flatnonzero(np.r_[True, firsts[1:] != firsts[:-1]])
        first_rows = np.array([own[0] for own in rows], np.int64)
        return cls(first_rows, joints.astype(np.int8), starts, firsts[starts], None, objects(files), objects(rows))

    def stretch_of(self, lines: Array) -> Array:
        return np.searchsorted(self.starts, lines, side="right") - 1

    def taken(self, lines: Array) -> "Origins":
        """Those of some of a text's lines, in any order of whole stretches."""
        stretches = self.stretch_of(lines)
        starts = np.flatnonzero(np.diff(stretches, prepend=-1))
        kept = stretches[starts]
        times = None if self.times is None else self.times[kept]
        breaks = self.breaks and self.breaks.taken(lines)
        return Origins(self.rows[lines], self.joints[lines], starts, self.files[kept], times, breaks=breaks)


def short_names(files: Iterable[str]) -> dict[str, str]:
    """What a run calls each file: what the user did; or, for a whole path, its place in the corpus's folder."""
    names = {file: file for file in files}
    whole = [PureWindowsPath(file) if "\\" in file[:3] else PurePosixPath(file) for file in names]
    parts = {file: path.parts for file, path in zip(names, whole, strict=True) if path.is_absolute()}
    shared = len(os.path.commonprefix([own[:-1] for own in parts.values()]))  # noqa: RUF071
    return names | {file: "/".join(own[max(shared, 1) :]) for file, own in parts.items()}


def objects(values: list[Any]) -> Array:
    return np.fromiter(values, object, len(values))


def row_at(place: int, first_row: int, breaks: list[int] | None) -> int:
    """The row of a place in a line that may join several."""
    later = bisect.bisect(breaks[::2], place) if breaks else 0
    return breaks[2 * later - 1] if breaks and later else first_row
