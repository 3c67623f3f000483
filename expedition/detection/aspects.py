"""The changes in a sequence, from several views of it: all its events, those that follow each item, and of either,
only those that are new to their stretch of a case. That last view is deaf to how long a burst goes on.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.detection.evidence import THRESHOLD
from expedition.detection.placing import rank
from expedition.detection.splitting import CHANGE, find_changes
from expedition.support.compiled import Array, helper, kernel
from expedition.support.numbering import group

NO_CONTEXT = -2  # as a context: the whole sequence
START = -1  # as a context: a case that has no events yet
STRETCH = 32  # of a case's events, in which an item's first sighting stands for the rest
FOR_CONTEXTS = 3.0  # nats more, since there are many contexts, and each is a chance of a false alarm
FIRSTS_INFLATION = 1.5  # at the least, since a burst may lie across two stretches
LEAST_STEPS = 12

# `pinned` is the episode at which a run's change is known to have begun, or 0.
ROW = np.dtype([*CHANGE.descr, ("context", np.int64), ("moment", np.int64), ("pinned", np.int64)])
_STEPS = ("start", "detected", "since", "claimed", "earliest", "latest")
LEAST_RATIO = 1.3  # In a bursty stream, a share that moves less has not changed.


class Test(NamedTuple):
    threshold: float
    independent: bool
    order: bool  # whether to look for changes in what follows what


class View(NamedTuple):
    context: int
    steps: Array  # in the sequence
    codes: Array


class Found(NamedTuple):
    """A sequence's changes, by context, then item, then in time. Their steps are the sequence's own."""

    sequence: ItemSequence
    rows: Array
    views: dict[int, View]  # by context, for those that have a row
    ordered: bool  # whether changes of order were looked for
    bursty: bool
    passing: tuple[tuple[int, int], ...] = ()  # the start and end of each change that passed


def changes_in(sequence: ItemSequence, test: Test) -> Found:
    stretches = None
    rows = [np.zeros(0, ROW)]
    views = {}
    bursty = False
    for view in views_of(sequence, test.order):
        threshold = test.threshold * (1 + FOR_CONTEXTS / THRESHOLD * (view.context != NO_CONTEXT))
        changes, dependent = find_changes(view.codes, threshold, test.independent)
        bursty |= view.context == NO_CONTEXT and dependent.mean() > 0.5
        if (end := len(dependent) - int(dependent[::-1].argmax())) > STRETCH and dependent[end - 1]:
            stretches = stretches_of(sequence) if stretches is None else stretches
            more = _in_first_sightings(view.codes[: 2 * end], stretches[view.steps[: 2 * end]], threshold)
            changes = _merged(changes, more[dependent[more["detected"]]])
        if len(changes):
            rows.append(own := np.zeros(len(changes), ROW))
            own[list(CHANGE.names or ())] = _moved(changes, view.steps)
            own["context"] = view.context
            views[view.context] = view
    return Found(sequence, np.concatenate(rows) if len(rows) > 1 else rows[0], views, test.order, bursty)


def _moved(changes: Array, steps: Array) -> Array:
    """From a view's steps to those of what it is a view of."""
    if len(steps) <= steps[-1]:
        ends = (steps.take(changes["start"] + way * changes["slack"], mode="clip") for way in (1, -1))
        changes["slack"] = np.subtract(*ends) // 2
        # A change may have come at any step since the view's last one.
        changes["earliest"] -= 1
        for name in _STEPS:
            changes[name] = steps.take(changes[name], mode="clip")
    return changes


def remeasure(found: Found) -> None:
    """Give each change its item's true shares, since the change before and until the next.

    If those do not bear it out, it was a burst after all, and its score is 0.
    """
    for context, view in found.views.items():
        first, end = found.rows["context"].searchsorted([context, context + 1])
        measure_shares(found.rows[first:end], view.steps, *group(view.codes), LEAST_RATIO if found.bursty else 1.0)


def not_before_first_sightings(found: Found) -> None:
    """Its chance may have risen before an item came, but a reader would look for it there in vain."""
    rows = found.rows
    if not len(rows):
        return
    items, firsts = np.unique(found.sequence.codes, return_index=True)
    first = firsts[np.searchsorted(items, rows["item"])]
    moved = np.isin(rows["item"], rows["item"][rows["start"] < first])
    if not moved.any():
        return
    rows["start"] = np.maximum(rows["start"], first)
    rows["detected"] = np.maximum(rows["detected"], rows["start"])
    measured = found._replace(rows=rows.copy())
    remeasure(measured)
    for share in ("before", "after"):
        rows[share][moved] = measured.rows[share][moved]


def views_of(sequence: ItemSequence, order: bool) -> Iterator[View]:
    yield View(NO_CONTEXT, np.arange(len(sequence), dtype=np.int32), sequence.codes)
    if order:
        steps, starts = group(contexts_of(sequence) - START)
        for context in np.flatnonzero(np.diff(starts) >= LEAST_STEPS).tolist():
            own = steps[starts[context] : starts[context + 1]]
            yield View(context + START, own, sequence.codes[own])


def contexts_of(sequence: ItemSequence) -> Array:
    """For each event, the item before it in its case."""
    if not sequence.cases:
        return np.concatenate([np.full(1, START, sequence.codes.dtype), sequence.codes[:-1]])
    steps, starts = group(sequence.cases.codes)
    earlier = np.roll(sequence.codes[steps], 1)
    earlier[starts[:-1]] = START
    return _in_time(steps, earlier)


def _in_time(steps: Array, values: Array) -> Array:
    placed = np.empty_like(values)
    placed[steps] = values
    return placed


def stretches_of(sequence: ItemSequence) -> Array:
    """For each event, its stretch, numbered from 1."""
    if not sequence.cases:
        return np.arange(len(sequence), dtype=np.int32) // STRETCH + 1
    steps, starts = group(sequence.cases.codes)
    places = np.arange(len(steps)) - np.repeat(starts[:-1], np.diff(starts))
    return _in_time(steps, np.cumsum(places % STRETCH == 0, dtype=np.int32))


def first_sightings(codes: Array, stretches: Array) -> Array:
    """The steps at which a code is new to its stretch."""
    firsts = np.zeros(len(codes), np.bool_)
    latest = np.zeros(codes.max() + 1, np.int32)
    in_order = (stretches[1:] >= stretches[:-1]).all()  # Only interleaved cases need the time of a sort.
    order = np.arange(len(codes), dtype=np.int32) if in_order else group(stretches)[0]
    _mark_firsts(order, np.asarray(codes, np.int32), stretches, latest, firsts)
    return np.flatnonzero(firsts)


@kernel
def _mark_firsts(order: Array, codes: Array, stretches: Array, latest: Array, firsts: Array) -> None:
    for step in order:
        firsts[step] = latest[codes[step]] != stretches[step]
        latest[codes[step]] = stretches[step]


def _in_first_sightings(codes: Array, stretches: Array, threshold: float) -> Array:
    """Only those that the true shares bore out when they were detected."""
    firsts = first_sightings(codes, stretches)
    changes = _moved(find_changes(codes[firsts], threshold, False, FIRSTS_INFLATION)[0], firsts)
    return changes[: keep_borne_out(changes, *group(codes))] if len(changes) else changes


def _merged(one: Array, other: Array) -> Array:
    """A change that is claimed to begin before a like one was detected is that one. The clearer says where it was."""
    if len(other):
        both = np.empty(len(one) + len(other), CHANGE)  # `concatenate` is slow on records of many fields.
        both[: len(one)] = one
        both[len(one) :] = other
        both = both[np.lexsort((both["detected"], both["item"]))]
        one = both[: _drop_twins(both)]
    return one[np.lexsort((one["start"], one["item"]))]


@kernel
def _drop_twins(changes: Array) -> int:
    kept = 0
    for change in changes:
        for k in range(kept - 1, max(kept - 3, -1), -1):
            twin = changes[k]
            if twin.item == change.item and twin.rose == change.rose and change.claimed <= twin.detected:
                if change.score > twin.score:
                    twin.earliest = change.earliest
                    twin.latest = change.latest
                    twin.slack = change.slack
                    twin.score = change.score
                    twin.start = min(change.start, twin.detected)
                break
        else:
            changes[kept] = change
            kept = kept + 1
    return kept


@kernel
def measure_shares(rows: Array, steps: Array, places: Array, starts: Array, least_ratio: float) -> None:
    """`rows` are by item, then in time. They count in the sequence's steps, of which the stream has `steps`."""
    for i in range(len(rows)):
        row = rows[i]
        earlier = rows[max(i - 1, 0)]
        later = rows[min(i + 1, len(rows) - 1)]
        begin = rank(steps, earlier.start) if i > 0 and earlier.item == row.item else 0
        end = rank(steps, later.start) if i + 1 < len(rows) and later.item == row.item else len(steps)
        sightings = places[starts[row.item] : starts[row.item + 1]]
        start = rank(steps, row.start)
        row.before, row.after = _share(sightings, begin, start), _share(sightings, start, end)
        ratio = _odds(row.after) / _odds(row.before)
        row.score *= (ratio if row.rose else 1 / ratio) > least_ratio


@kernel
def keep_borne_out(changes: Array, places: Array, starts: Array) -> int:
    """Move to the front those that the shares bore out when they were detected, and return how many."""
    kept = 0
    for change in changes:
        sightings = places[starts[change.item] : starts[change.item + 1]]
        before = _share(sightings, change.since, change.claimed)
        after = _share(sightings, change.claimed, change.detected + 1)
        if after > LEAST_RATIO * before if change.rose else before > LEAST_RATIO * after:
            changes[kept] = change
            kept = kept + 1
    return kept


@helper
def _share(sightings: Array, begin: int, end: int) -> float:
    return (rank(sightings, end) - rank(sightings, begin)) / max(end - begin, 1)


@helper
def _odds(share: float) -> float:
    share = min(max(share, 1e-9), 1 - 1e-9)
    return share / (1 - share)
