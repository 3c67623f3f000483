"""Which of a stream's events a model has read already.

First a bookmark's ending is looked for, counting from the start of each file: that finds a log which has grown, lost
its oldest lines or been renamed. Then its landmarks are looked for anywhere, which finds a piece or an edited copy.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from expedition.forecasting.bookmarks import (
    ENDING,
    LANDMARK,
    LATE,
    OPENING,
    RUN,
    Bookmark,
    Bookmarks,
    Fingerprints,
    Stream,
)
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes

# Without times, events may be the same by chance. An overlap counts if it has so many bits, and seldom recurs.
_OVERLAP_BITS = 16
_WHOLE_BITS = 10
_MOST_RECURRENCE = 1 / 2_000


class Match(NamedTuple):
    start: int
    end: int
    offset: int | None  # the place of the bookmark's first event; None if its log has been edited
    sure: bool = True


def mark_as_read(bookmarks: Bookmarks, stream: Stream, again: bool) -> Array:
    """For each event, whether it had been read before; with `again`, none had. From now on, all have."""
    known, matches = _known([] if again else bookmarks.marks, stream)
    if not again:
        _skip_repeats(stream, known)
    _move_bookmarks(bookmarks, stream, matches)
    return known


def _move_bookmarks(bookmarks: Bookmarks, stream: Stream, matches: dict[int, Match]) -> None:
    marks = bookmarks.marks
    aligned = {k: own.offset for k, own in matches.items() if own.offset is not None}
    longer = {k for k, offset in aligned.items() if offset + marks[k].events > len(stream)}
    if not any(matches[k].start == 0 for k in longer):
        bookmarks.marks = [mark for k, mark in enumerate(marks) if k in longer or k not in matches]
        bookmarks.add(stream.bookmark(0, len(stream), [(marks[k], aligned[k]) for k in aligned.keys() - longer]))


def _known(marks: list[Bookmark], stream: Stream) -> tuple[Array, dict[int, Match]]:
    known = np.zeros(len(stream), np.bool_)
    matches = dict[int, Match]()
    doubt = None
    anchors = stream.bounds[:-1].tolist()
    searches = {k: _Search(marks[k], stream) for k in _likely(marks, stream)}

    def take(k: int, match: Match) -> None:
        known[match.start : match.end] = True
        matches[k] = match
        del searches[k]

    while anchors:
        if (start := heapq.heappop(anchors)) == len(stream) or known[start]:
            continue
        found = {k: own for k, search in searches.items() if (own := search.from_start(start, len(marks)))}
        for k in sorted(found, key=lambda k: (found[k].sure, found[k].end, k))[-1:]:
            if found[k].sure:
                take(k, found[k])
                heapq.heappush(anchors, found[k].end)
                if stream.times_at(np.arange(start, found[k].end)) == 1 and found[k].offset != start:
                    notes.info(f"{stream.name} begins with events just like the last read, and of their very time.")
            elif start == 0:
                doubt = found[k].end, any(marks[other].source == stream.source for other in found)
    for k in sorted(searches, reverse=True):
        if not known.all() and (match := searches[k].anywhere(known)):
            take(k, match)
    if not known.any():
        _weigh_no_match(stream, doubt, any(mark.source == stream.source for mark in marks))
    return known, matches


def _likely(marks: list[Bookmark], stream: Stream) -> list[int]:
    """The bookmarks that have any short window in the stream. There may be thousands of others."""
    if not marks:
        return []
    windows = np.concatenate([mark.windows for mark in marks])
    owners = np.repeat(np.arange(len(marks)), [len(mark.windows) for mark in marks])
    starts = np.repeat(stream.bounds[:-1], RUN)
    ends = np.minimum(starts + np.tile(np.arange(1, RUN + 1), len(stream.parts)), len(stream))
    hits = np.isin(windows["plain"], np.append(stream.plain.runs, stream.plain.of(ends, ends - starts)))
    hits |= np.isin(windows["timed"], stream.timed.events) if stream.timed else False
    return sorted({*owners[hits].tolist(), *(k for k, mark in enumerate(marks) if mark.events < RUN)})


def _weigh_no_match(stream: Stream, doubt: tuple[int, bool] | None, read_before: bool) -> None:
    if doubt and (doubt[1] or doubt[0] >= RUN):
        raise _cannot_tell(
            stream, f"it has no times, and its first {doubt[0]:,} event(s) may or may not be the last read"
        )
    if doubt:
        notes.info(
            f"{stream.name} begins with the {doubt[0]:,} event(s) that ended another source. That is taken as chance."
        )
    elif read_before:
        notes.info(f"{stream.name} has none of the events that were read from it before, so all are new.")


def _cannot_tell(stream: Stream, why: str) -> ExpeditionError:
    return ExpeditionError(
        f"cannot tell what is new in {stream.name}: {why}. The model is unchanged; "
        "give it only the new events with --again, or start a new model"
    )


def _skip_repeats(stream: Stream, known: Array) -> None:
    """Joined files may overlap each other. Only times can show that, since one day's log may be just like the last."""
    for before, start, end in zip(*(stream.bounds[k:].tolist() for k in range(3)), strict=False):
        if stream.timed and not known[start:end].all():
            match = _Search(stream.bookmark(before, start), stream).from_start(start, 1)
            if match and stream.times_at(np.arange(start, match.end)) > 1:
                known[start : match.end] = True


class _Search:
    """For one bookmark in one stream. Times are compared if both have them."""

    def __init__(self, mark: Bookmark, stream: Stream) -> None:
        self._mark = mark
        self._stream = stream
        self._timed = bool(stream.timed and mark.windows["timed"].all())
        self._prints: Fingerprints = stream.timed if stream.timed and self._timed else stream.plain
        self._hash = "timed" if self._timed else "plain"
        self._endings = mark.of_kind(ENDING)

    def from_start(self, start: int, marks: int) -> Match | None:
        """The stream from `start` on as the bookmark's last events, and perhaps more."""
        mark = self._mark
        last = self._endings[0]
        near = self._prints.of(np.arange(start + 1, min(start + mark.events, len(self._stream)) + 1), 1)
        ends = start + 1 + np.flatnonzero(near == last[self._hash])
        ends = ends[self._endings_match(ends, start)]
        openings = mark.of_kind(OPENING)
        whole = ends[np.isin(start + mark.events - ends, openings["end"] - openings["length"])].tolist()
        whole.sort(key=lambda end: (start + mark.events - end == mark.opened, end))
        others = ends[:-51:-1].tolist()
        fitting = (end for end in [*whole[::-1], *others] if self._fits(end - mark.events, start, end))
        if (end := next(fitting, None)) is None:
            return None
        if self._timed and self._stream.times_at(np.arange(start, end)):
            sure = True
        elif end in whole:
            sure = mark.source == self._stream.source or end - start == len(self._stream)
            sure = sure or self._prints.bits(start, end) >= _WHOLE_BITS + math.log2(marks)
        else:
            sure = self._is_distinctive(start, end)
        return Match(start, end, end - mark.events, sure)

    def _endings_match(self, ends: Array, start: int) -> Array:
        """Whether the longest ending that fits between `start` and each of `ends` is there."""
        own = self._endings[np.searchsorted(self._endings["length"], ends - start, "right") - 1]
        return self._prints.of(ends, own["length"]) == own[self._hash]

    def _expected(self, offset: int, start: int, end: int) -> tuple[Array, Array]:
        """The landmarks that would lie between these places, and what is there instead."""
        own = self._mark.of_kind(OPENING, LANDMARK)
        own = own[(own["end"] - own["length"] + offset >= start) & (own["end"] + offset <= end)]
        return own, self._prints.of(own["end"] + offset, own["length"])

    def _fits(self, offset: int, start: int, end: int) -> bool:
        own, there = self._expected(offset, start, end)
        return bool((there == own[self._hash]).all())

    def _is_distinctive(self, start: int, end: int) -> bool:
        length = int(self._endings["length"][self._endings["length"] <= end - start].max())
        everywhere = self._prints.of(np.arange(length, len(self._stream) + 1), length)
        again = np.count_nonzero(everywhere == everywhere[end - length]) - 1
        rare = again <= _MOST_RECURRENCE * len(self._stream) * (length < RUN * 4)
        return bool(rare and self._prints.bits(end - length, end) >= _OVERLAP_BITS)

    def anywhere(self, known: Array) -> Match | None:
        """By the landmarks, among the events that are not `known` yet."""
        windows, places = self._found(known)
        if not len(agreeing := self._agreeing(windows, places)):
            return None
        windows = windows[agreeing]
        places = places[agreeing]
        mark = self._mark
        offsets = places - windows["end"]
        latest = int(windows["end"].argmax())
        end = int(places[latest])
        offset = int(offsets[latest])
        start = int(np.flatnonzero(np.r_[True, known[:end]])[-1])
        stop = end + int(np.r_[known[end:], True].argmax())
        untouched = (offsets == offset).all() and self._fits(offset, start, min(stop, offset + mark.events - 2 * RUN))
        if untouched and stop < offset + mark.events:
            return Match(max(start, offset), stop, offset)
        if mark.events - windows["end"][latest] > 2 * RUN:
            raise _cannot_tell(self._stream, "it holds events that were read before, but not the last of them")
        if untouched:
            return Match(max(start, offset), end, offset if windows["end"][latest] == mark.events else None)
        if (offsets < offset).any() or offset > start:
            raise _cannot_tell(self._stream, "events have been put in among those that were read before")
        notes.warning(
            f"{self._stream.name} has been edited. Whatever comes before the last event read is taken as read."
        )
        return Match(start, end, None)

    def _found(self, known: Array) -> tuple[Array, Array]:
        """The windows that are in the stream just once, and where each ends."""
        found = list[tuple[int, int]]()
        windows = self._mark.of_kind(OPENING, LANDMARK, LATE)
        singles = self._prints.of(np.arange(1, len(known) + 1), 1) if self._timed else np.zeros(0, np.uint64)
        for length, hashes in ((RUN, self._prints.runs), (1, singles)):
            starts = np.flatnonzero(np.isin(hashes, windows[self._hash][windows["length"] == length]))
            own, firsts, counts = np.unique(hashes[starts], return_index=True, return_counts=True)
            once = dict(zip(own[counts == 1].tolist(), starts[firsts[counts == 1]].tolist(), strict=True))
            for k, value in enumerate(windows[self._hash].tolist()):
                if value in once and not known[once[value] : once[value] + length].any():
                    found.append((k, once[value] + length))
        which, places = np.array(found, np.int64).reshape(-1, 2).T
        return windows[which], places

    def _agreeing(self, windows: Array, places: Array) -> Array:
        """Those that are not there by chance. Without times, they must be several, about as far apart as they were."""
        everything = np.arange(len(places))
        if self._timed:
            enough = (windows["length"] == RUN).any() or self._stream.times_at(places - 1) > 2
            return everything if enough else places[:0]
        best = places[:0]
        offsets = places - windows["end"]
        for end, offset in zip(windows["end"].tolist(), offsets.tolist(), strict=True):
            own = everything[(windows["end"] <= end) & (np.abs(offsets - offset) <= (end - windows["end"]) // 2)]
            apart = 1 + sum(b - a >= RUN for a, b in itertools.pairwise(sorted(windows["end"][own].tolist())))
            expected = np.count_nonzero(self._expected(offset, 0, len(self._stream))[1])
            enough = apart >= (2 if (offsets[own] == offset).all() else 4) and 2 * apart > expected
            best = own if enough and len(own) > len(best) else best
        return best
