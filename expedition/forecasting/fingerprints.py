"""Hashes of runs of events, by which a saved model knows them again."""

import functools
import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.numbering import Coded

RUN = 8  # the events in a run that is looked for anywhere
_BASE = 0x9E3779B97F4A7C15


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
