"""A sequence of items, in the form that the compiled code reads."""

import functools
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.numbering import Coded, coded

_LEAP_YEAR = np.timedelta64(366, "D")


class Period(NamedTuple):
    """From step `start` (counted from 0) on, items were drawn from `distribution`."""

    start: int
    distribution: dict[Any, float]


class Part(NamedTuple):
    """The stretch of a sequence that came from one file."""

    name: str
    source: str  # its whole path, which all the files of a rotated log share
    size: int


@dataclass(frozen=True, eq=False)
class ItemSequence:
    name: str
    codes: Array  # int32, indexing `items`
    items: Sequence[Hashable]
    labels: Sequence[str] | None = None  # for each code, if the items are only ids
    episodes: Array | None = None
    truth: Sequence[Period] = ()
    concept: int | None = None  # whose sequence it is, and in the trial of which seed
    trial: int | None = None
    times: Array | None = None  # numbers, or datetime64
    cases: Coded | None = None  # numbered as they first come
    role: Literal["whole", "group", "row", "rows"] = "whole"  # in its source; "rows" are joined, each as a case
    parts: tuple[Part, ...] = ()  # none, if it came from memory
    time_column: str | None = None
    sorted: bool = False  # by its times
    messages: Coded | None = None  # if its items are their templates
    files: Coded | None = None  # These two say where each item came from, if that was asked. Row 0 is unknown.
    rows: Array | None = None
    yearless: bool = False  # Its times were written with no year, and count from a leap year's start.

    @classmethod
    def of(cls, name: str, stream: Iterable[Hashable], **more: Any) -> "ItemSequence":
        try:
            codes, items = coded(stream)
        except TypeError as error:
            raise ExpeditionError(f"the sequence {name!r} must be made of hashable items ({error})") from None
        if salient := [item for period in more.get("truth", ()) for item in period.distribution]:
            items = list(dict.fromkeys([*items, *salient]))  # An item needs a code even if it was never drawn.
        return cls(name, codes, items, **more)

    def __len__(self) -> int:
        return len(self.codes)

    @property
    def spelled(self) -> Sequence[Hashable]:
        """For each code, the item as a user knows it. A run's items are only ids."""
        return self.items if self.labels is None else self.labels

    def case_at(self, step: int) -> Any:
        return self.cases.values[self.cases.codes[step]] if self.cases else None

    def message_at(self, step: int) -> Any:
        return self.messages.values[self.messages.codes[step]] if self.messages else None

    def time_at(self, step: int) -> Any:
        """A time with no year is text, as a log writes it: `Mar 14 09:12:35`, or the clock alone if it had no date."""
        if self.times is None or not self.yearless:
            return None if self.times is None else self.times[step]
        if np.isnat(self.times[step]):
            return None
        moment = (np.datetime64("2000-01-01") + self.times[step].astype("timedelta64[us]") % _LEAP_YEAR).item()
        clock = moment.time().isoformat("milliseconds" if moment.microsecond else "seconds")
        return f"{moment.ctime()[4:10]} {clock}" if self._has_dates else clock

    @functools.cached_property
    def _has_dates(self) -> bool:
        return self.times is not None and bool((self.times > np.timedelta64(1, "D")).any())

    def label(self, code: int) -> str:
        return str(self.items[code]) if self.labels is None else self.labels[code]

    def texts(self) -> list[str]:
        return [self.label(code) for code in self.codes.tolist()]

    def head(self, limit: int | None) -> "ItemSequence":
        if limit is None or limit >= len(self):
            return self
        ends = np.minimum(np.cumsum([0, *(part.size for part in self.parts)]), limit)
        parts = [Part(*part[:2], size) for part, size in zip(self.parts, np.diff(ends).tolist(), strict=True) if size]
        truth = [period for period in self.truth if period.start < limit]
        return replace(self.taken(slice(limit)), truth=truth, parts=tuple(parts))

    def taken(self, steps: Array | slice) -> "ItemSequence":
        episodes, times = (None if column is None else column[steps] for column in (self.episodes, self.times))
        cases = self.cases and self.cases.by_first_use(steps)
        messages = self.messages and Coded(self.messages.codes[steps], self.messages.values)
        columns: dict[str, Any] = {"episodes": episodes, "times": times, "cases": cases, "messages": messages}
        columns["files"] = self.files and Coded(self.files.codes[steps], self.files.values)
        columns["rows"] = None if self.rows is None else self.rows[steps]
        return replace(self, codes=self.codes[steps], truth=(), parts=(), **columns)

    def repeated(self, times: int) -> "ItemSequence":
        if times == 1:
            return self
        if times * len(self) > 2**28:
            raise ExpeditionError(f"{times:,} repeats of {len(self):,} items would not fit in memory: ask for fewer")
        truth = [Period(lap * len(self) + start, known) for lap in range(times) for start, known in self.truth]
        cases = None
        if self.cases:  # Each lap's cases are new ones.
            laps = len(self.cases.values) * np.arange(times, dtype=np.int32)
            cases = Coded((laps[:, None] + self.cases.codes).ravel(), [*self.cases.values] * times)
        codes = np.tile(self.codes, times)
        lost: dict[str, Any] = dict.fromkeys(("episodes", "times", "messages", "files", "rows"))
        return replace(self, codes=codes, truth=truth, cases=cases, **lost)

    def from_file(self, file: str) -> "ItemSequence":
        """With every item from this file, and its row unknown unless the sequence has rows."""
        rows = np.zeros(len(self), np.int64) if self.rows is None else self.rows
        return replace(self, files=Coded(np.zeros(len(self), np.int32), [file]), rows=rows)


def batches(sequences: list[ItemSequence], size: int, overhead: int) -> Iterator[list[ItemSequence]]:
    """Tasks of about `size` steps each, where starting on a sequence costs as much as `overhead` steps."""
    batch = []
    steps = 0
    for sequence in sequences:
        batch.append(sequence)
        steps += len(sequence) + overhead
        if steps >= size or sequence is sequences[-1]:
            yield batch
            batch = []
            steps = 0
