"""Find, online, where each item's probability changed in one stream of codes.

At each step, an item's history since its last change is split at the point that makes "two probabilities"
most likely against "one". These are steps 1 and 2 of the method in `__init__.py`.

Only a corner of the convex hull of its running count can be that point, so few are tried
(as in FOCuS: Romano, Eckley, Fearnhead and Rigaill, 2023). Each sighting links to the corners before it.
"""

from typing import NamedTuple

import numpy as np

from expedition.detection.dependence import Dependence, inflation_of, new_dependence, observe, stream_inflation
from expedition.detection.evidence import needed_evidence, weighed_evidence
from expedition.detection.placing import place_changes
from expedition.support.compiled import Array, Record, helper, kernel
from expedition.support.numbering import group

DEPENDENT = 2.0  # the inflation from which a stream counts as bursty

# Steps count from 0 here. `start` is the first step of the new probability, and might as well be any from
# `earliest` to `latest`. On detection it was `claimed`, against the steps from `since`.
CHANGE = np.dtype(
    [
        *(
            (name, np.int64)
            for name in ("item", "start", "detected", "rose", "since", "claimed", "earliest", "latest", "slack")
        ),
        *((name, np.float64) for name in ("before", "after", "score", "inflation")),
    ]
)
# `since` is the step from which sightings count. `rising` and `falling` are the latest corners of the two hulls.
# `due` is the step of its next check for a fall, or 0, and `evidence` is what the last one found.
_ITEM = np.dtype(
    [(name, np.int32) for name in ("since", "count", "rising", "falling", "due", "next_due")]
    + [("evidence", np.float64)]
)
# At a sighting: the item's count before it, and the corners before it. At any step: the first item due for a check.
_STEP = np.dtype([(name, np.int32) for name in ("count", "rising", "falling", "due")])
NONE = -1


class _Watch(NamedTuple):
    items: Array
    steps: Array
    dependence: Dependence
    threshold: float
    independent: bool


def find_changes(
    codes: Array, threshold: float, independent: bool, least_inflation: float = 1.0
) -> tuple[Array, Array]:
    """The changes by item, then in time; and whether the stream was known to depend on its past at each step.

    Detection uses no later data. Where a change began, the probabilities and the score are then judged in hindsight.
    """
    used = None
    if codes.max() >= len(codes):  # Codes that many sequences share.
        used, codes = np.unique(codes, return_inverse=True)
    codes = np.ascontiguousarray(codes, np.int32)
    items = np.zeros(codes.max() + 1, _ITEM)
    steps = np.full(4 * len(codes), NONE, np.int32).view(_STEP)
    changes = np.empty(len(codes) + len(items) + 1, CHANGE)  # More than can be; only what is written takes memory.
    watch = _Watch(items, steps, new_dependence(len(items), least_inflation), threshold, independent)
    dependent = np.zeros(len(codes), np.bool_)
    changes = changes[: _detect(codes, watch, changes, dependent)].copy()
    if len(changes):
        changes = changes[np.argsort(changes["item"], kind="stable")]
        place_changes(*group(codes), changes)
    if used is not None:
        changes["item"] = used[changes["item"]]
    return changes, dependent


@kernel
def _detect(codes: Array, watch: _Watch, changes: Array, dependent: Array) -> int:
    """Fill `changes`, and return their number."""
    found = 0
    for now in range(len(codes)):
        if not watch.independent:
            observe(watch.dependence, codes, now)
            dependent[now] = stream_inflation(watch.dependence) > DEPENDENT
        add_sighting(watch.steps, watch.items[codes[now]], now)
        found += _check(watch, np.int64(codes[now]), now, True, changes[found])
        code = np.int64(watch.steps[now].due)
        while code != NONE:  # the items that have been absent for long enough to have fallen
            following = np.int64(watch.items[code].next_due)
            watch.items[code].due = 0
            found += _check(watch, code, now, False, changes[found])
            code = following
    for change in changes[:found]:  # What looked like a change may since have proved to be the item's way.
        change.inflation = max(change.inflation, inflation_of(watch.dependence, change.item))
    return found


@helper
def _check(watch: _Watch, code: int, now: int, rising: bool, change: Record) -> bool:
    """Whether the item has risen, or fallen. If so, `change` describes it."""
    item = watch.items[code]
    inflation = inflation_of(watch.dependence, code)
    if item.count == 0:
        return False
    needed = needed_evidence(watch.threshold, inflation)
    score, start = best_split(watch.steps, item, now, rising, inflation, needed)
    if score >= needed:
        change.item = code
        change.start = start
        change.detected = now
        change.rose = rising
        change.inflation = inflation
        change.since = item.since
        change.claimed = start
        _start_afresh(item, now)
        return True
    item.evidence = item.evidence if rising else score * inflation
    _schedule_check(watch, code, now, needed * inflation)
    return False


@helper
def _start_afresh(item: Record, now: int) -> None:
    """So that the steps that showed one change cannot show it again."""
    item.since = now + 1
    item.count = 0
    item.evidence = 0.0


@helper
def _schedule_check(watch: _Watch, code: int, now: int, needed: float) -> None:
    """A fall shows while the item is absent, and each such step adds at most its odds to the unweighed evidence."""
    item = watch.items[code]
    steps = watch.steps
    absences = now + 1.0 - item.since - item.count
    due = now + max(int((needed - item.evidence) * absences / item.count), 1)
    if item.count < 2 or due >= (item.due or len(steps)):
        return
    if item.due:  # It was due later, when it was rarer.
        _cancel_check(watch, code)
    item.due = due
    item.next_due = steps[due].due
    steps[due].due = code


@helper
def _cancel_check(watch: _Watch, code: int) -> None:
    """Take the item out of the linked list of those that are due at one step."""
    item = watch.items[code]
    step = watch.steps[watch.items[code].due]
    if step.due == code:
        step.due = item.next_due
        return
    other = watch.items[step.due]
    while other.next_due != code:
        other = watch.items[other.next_due]
    other.next_due = item.next_due


@helper
def best_split(
    steps: Array, item: Record, now: int, rising: bool, inflation: float, needed: float
) -> tuple[float, int]:
    """The most evidence for a rise or a fall (or a bound on it, if under what is `needed`), and its first step.

    A rise starts at a sighting and a fall just after one. That sighting is left out, since it was chosen.
    """
    best = 0.0
    start = NONE
    corner = item.rising if rising else item.falling
    sightings = item.count - 1.0
    length = float(now - item.since)
    spread = inflation * sightings * (length - sightings) / max(length, 1.0)
    while corner != NONE:
        before = float(steps[corner].count)
        before_steps = float(corner - item.since)
        excess = (sightings * before_steps - before * length) * (1 if rising else -1)
        room = spread * before_steps * (length - before_steps)
        if excess > 0 and excess * excess > best * room:  # Chi-square bounds the evidence, and takes no logarithm.
            score = excess * excess / room
            if score >= needed:
                score = weighed_evidence(before, before_steps, sightings - before, length - before_steps, inflation)
            if score > best:
                best = score
                start = corner + (not rising)
        corner = steps[corner].rising if rising else steps[corner].falling
    return best, start


@helper
def add_sighting(steps: Array, item: Record, now: int) -> None:
    """Add a sighting to both hulls, dropping the corners that it hides."""
    step = steps[now]
    rising, falling = (item.rising, item.falling) if item.count else (np.int32(NONE), np.int32(NONE))
    step.count = item.count
    while rising != NONE and _turn(steps, item.since, steps[rising].rising, rising, now) <= 0:
        rising = steps[rising].rising
    while falling != NONE and _turn(steps, item.since, steps[falling].falling, falling, now) >= 0:
        falling = steps[falling].falling
    step.rising = rising
    step.falling = falling
    item.rising = now
    item.falling = now
    item.count = item.count + 1


@helper
def _turn(steps: Array, since: int, first: int, corner: int, now: int) -> int:
    """Positive if sightings came faster after the corner than before it."""
    count, start = (steps[first].count, first) if first != NONE else (np.int32(0), since)
    early = np.int64(steps[corner].count - count)
    late = np.int64(steps[now].count - steps[corner].count)
    return late * (corner - start) - early * (now - corner)  # type: ignore[return-value]
