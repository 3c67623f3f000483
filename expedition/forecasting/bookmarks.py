"""What a saved model has read. For each log it keeps a bookmark: a count, and the hashes of some runs of its events.

The guarantee: if a log has only grown, lost its oldest lines, been renamed or been rotated, each of its events is
learned once. So it is with a piece of a log, or a copy with some events taken out. Otherwise, the model either says
what it took as read, or refuses and stays as it was.
"""

import functools
import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.numbering import Coded

RUN = 8  # the events in a run that is looked for anywhere
_BASE = 0x9E3779B97F4A7C15
# A window is a run of events. Its `end` counts from the log's first event that was read, and `timed` hashes times too.
WINDOW = np.dtype([("kind", "<i4"), ("length", "<i4"), ("end", "<i8"), ("plain", "<u8"), ("timed", "<u8")])
# The log's last so many events; the first of a file; one along the way; and one near the end, in case that is edited.
ENDING, OPENING, LANDMARK, LATE = range(4)
ENDINGS = np.array([*range(1, 17), 32, 64, 128, 256, 512])
MOST_MARKS = 2_000
_LANDMARKS = 32
_OPENINGS = 16
_DETAILED = 100


class Fingerprints:
    """Each run of events has a polynomial hash, which takes the same time whatever its length."""

    def __init__(self, events: Array) -> None:
        self.events = events
        self._sums = np.concatenate([np.zeros(1, np.uint64), np.cumsum(events * _powers(_BASE, len(events)))])
        self._undo = _powers(pow(_BASE, -1, 2**64), len(events))

    def of(self, ends: Array, lengths: Any) -> Array:
        starts = ends - lengths
        return (self._sums[ends] - self._sums[starts]) * self._undo[starts]

    @functools.cached_property
    def runs(self) -> Array:
        """Of RUN events, by where each starts."""
        return self.of(np.arange(RUN, len(self.events) + 1), RUN)

    def bits(self, start: int, end: int) -> float:
        """How unlikely these events are by chance, given how common each is."""
        own, counts = np.unique(self.events[start:end], return_counts=True)
        everywhere = np.unique(self.events[np.isin(self.events, own)], return_counts=True)[1]
        return float(counts @ np.log2((len(self.events) + 1) / everywhere))


def _powers(base: int, count: int) -> Array:
    return np.cumprod(np.full(count, base, np.uint64))


def hash_of(value: object) -> int:
    return int.from_bytes(hashlib.blake2b(str(value).encode(errors="surrogatepass"), digest_size=8).digest())


def event_hashes(sequence: ItemSequence) -> Array:
    """Of each item and its case. A row's number moves when its file is trimmed, so only its start counts."""
    hashes = _column(sequence.messages or Coded(sequence.codes, sequence.spelled))
    if sequence.role in ("row", "rows"):
        rows = sequence.cases.codes if sequence.cases else np.zeros(len(sequence), np.int32)
        return _mixed(hashes, (np.diff(rows, prepend=-1) != 0).astype(np.uint64))
    return _mixed(hashes, _column(sequence.cases) if sequence.cases else np.uint64(0))


def with_times(hashes: Array, times: Array) -> Array:
    if times.dtype.kind == "M":
        times = times.astype("datetime64[us]")
    elif times.dtype.kind == "m":  # Dates with no year count from the New Year before their file's first.
        times = times.astype("timedelta64[us]") % np.timedelta64(366, "D")
    else:
        times = times.astype(np.float64)
    return _mixed(hashes, times.view(np.uint64))


def _column(column: Coded) -> Array:
    values: Sequence[Any] = column.values
    used = np.flatnonzero(np.bincount(column.codes))
    hashes = np.zeros(len(values), np.uint64)
    hashes[used] = np.fromiter((hash_of(values[code]) for code in used.tolist()), np.uint64, len(used))
    return hashes[column.codes]


def _mixed(hashes: Array, more: Any) -> Array:
    """Never 0."""
    mixed = (hashes ^ more) * np.uint64(_BASE)
    mixed ^= mixed >> np.uint64(32)
    mixed *= np.uint64(_BASE)
    return (mixed ^ mixed >> np.uint64(29)) | np.uint64(1)


class Bookmark(NamedTuple):
    source: int  # a hash of its path
    events: int
    opened: int  # where the source began when it was last read, which is above 0 once it has lost its oldest lines
    windows: Array

    def of_kind(self, *kinds: int) -> Array:
        return self.windows[np.isin(self.windows["kind"], kinds)]


@dataclass
class Bookmarks:
    marks: list[Bookmark] = field(default_factory=list)  # the latest last
    lacking: bool = False  # The model read files before it kept bookmarks, and the user has not been told yet.

    def add(self, mark: Bookmark) -> None:
        """An old one still knows its log from the start or at the end, but no longer a piece of it."""
        self.marks = [*self.marks, mark][-MOST_MARKS:]
        if len(self.marks) > _DETAILED:
            old = self.marks[-_DETAILED - 1]
            self.marks[-_DETAILED - 1] = old._replace(windows=old.of_kind(ENDING, OPENING))


class Stream:
    """The events of one file, or of joined files, end to end."""

    def __init__(self, sequences: Sequence[ItemSequence]) -> None:
        parts = [part for each in sequences for part in each.parts]
        if len(sequences) > 1:
            parts = [parts[0]._replace(size=sum(map(len, sequences)))]
        self.name = parts[-1].name
        self.parts = parts
        self.source = hash_of(parts[-1].source)
        self.bounds = np.cumsum([0, *(part.size for part in parts)])
        self._hashes = np.concatenate(list(map(event_hashes, sequences)))
        times = sequences[0].times if len(sequences) == 1 else None
        self._times = times if times is not None and (times == times).any() else None

    def __len__(self) -> int:
        return len(self._hashes)

    @functools.cached_property
    def plain(self) -> Fingerprints:
        return Fingerprints(self._hashes)

    @functools.cached_property
    def timed(self) -> Fingerprints | None:
        return None if self._times is None else Fingerprints(with_times(self._hashes, self._times))

    def times_at(self, places: Array) -> int:
        """How many different times these events have."""
        if self._times is None:
            return 0
        own = self._times[places]
        return len(np.unique(own[own == own]))

    def bookmark(self, start: int, end: int, earlier: Sequence[tuple[Bookmark, int]] = ()) -> Bookmark:
        """Of these places. It takes over from the `earlier` marks, each with the place of its first event."""
        first = min([start, *(place for _, place in earlier)])
        size = end - start
        opening = self.bounds[(self.bounds >= start) & (self.bounds < end)]
        wanted = [
            *((ENDING, length, end) for length in {*ENDINGS[size > ENDINGS].tolist(), min(size, ENDINGS[-1])}),
            *((OPENING, min(RUN, end - place), min(place + RUN, end)) for place in opening),
            *((LANDMARK, RUN, place) for place in range(start + 2 * RUN, end, max(RUN, size // _LANDMARKS))),
            *((LATE, RUN, end - back) for back in range(RUN) if size - back >= RUN),
            *((LATE, 1, end - back) for back in range(min(2 * RUN, size)) if self.timed),
        ]
        windows = np.array([(*each, 0, 0) for each in sorted(wanted)], WINDOW)
        for name, prints in (("plain", self.plain), ("timed", self.timed)):
            windows[name] = prints.of(windows["end"], windows["length"]) if prints else 0
        found = [windows]
        for mark, place in earlier:
            found.append(own := mark.of_kind(OPENING, LANDMARK))
            own["end"] += place
        windows = _thinned(np.concatenate(found), start)
        windows["end"] -= first
        return Bookmark(self.source, int(end - first), int(start - first), windows)


def _thinned(windows: Array, start: int) -> Array:
    """Evenly spread landmarks; and the openings of the log, of the source as it is now, and of its latest files."""
    windows = windows[np.unique(windows[["kind", "length", "end"]], return_index=True)[1]]
    landmarks, openings = (np.flatnonzero(windows["kind"] == kind) for kind in (LANDMARK, OPENING))
    ends = windows["end"]
    starts = windows["end"] - windows["length"]
    stretches = (ends[landmarks] - starts.min()) * _LANDMARKS // (ends.max() - starts.min())
    openings = openings[np.argsort(starts[openings], kind="stable")]
    kept = np.isin(windows["kind"], (ENDING, LATE))
    kept[landmarks[np.unique(stretches, return_index=True)[1]]] = True
    kept[np.r_[openings[:1], openings[starts[openings] == start], openings[-_OPENINGS:]]] = True
    return windows[kept]
