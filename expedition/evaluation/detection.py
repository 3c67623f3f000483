"""Find where each item's probability changed. docs/changes.md explains the method.

At each step, an item's history since its last change is split at the point that makes "two probabilities"
most likely against "one". Only corners of the convex hull of its running count can be that point, so few
are tried (as in FOCuS: Romano, Eckley, Fearnhead and Rigaill, 2023).
"""

import math
from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, Record, helper, kernel
from expedition.compiled.sorting import group

THRESHOLD = 13.0  # nats, at sensitivity 1
NONE = -1

# Steps count from 0 here. `start` is the first step of the new probability.
CHANGE = np.dtype(
    [
        *((name, np.int64) for name in ("item", "start", "detected", "rose")),
        *((name, np.float64) for name in ("before", "after", "score")),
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


class _Watch(NamedTuple):
    items: Array
    steps: Array
    threshold: float


def find_changes(codes: Array, threshold: float) -> Array:
    """Detection uses no later data. Where a change began, and the probabilities, are then judged in hindsight."""
    used = None
    if codes.max() >= len(codes):  # Codes that many sequences share.
        used, codes = np.unique(codes, return_inverse=True)
    codes = np.ascontiguousarray(codes, np.int32)
    items, steps = np.zeros(codes.max() + 1, _ITEM), np.full(4 * len(codes), NONE, np.int32).view(_STEP)
    changes = np.empty(len(codes) + len(items), CHANGE)  # More than can be; only what is written takes memory.
    changes = changes[: _detect(codes, _Watch(items, steps, threshold), changes)].copy()
    if len(changes):
        changes = changes[np.argsort(changes["item"], kind="stable")]
        _review(*group(codes), changes)
        changes = changes[np.lexsort((changes["detected"], changes["start"]))]
    if used is not None:
        changes["item"] = used[changes["item"]]
    return changes


@helper
def evidence(before: float, before_steps: float, after: float, after_steps: float) -> float:
    """The log of the likelihood ratio of two probabilities against one, given the sightings in two stretches."""
    return _fit(before, before_steps) + _fit(after, after_steps) - _fit(before + after, before_steps + after_steps)


@helper
def _fit(sightings: float, steps: float) -> float:
    if sightings <= 0 or sightings >= steps:
        return 0.0
    return sightings * math.log(sightings / steps) + (steps - sightings) * math.log(1 - sightings / steps)


@helper
def _strongest(watch: _Watch, item: Record, now: int, rising: bool) -> tuple[float, int]:
    """The most evidence for a rise or a fall (or a bound on it, if under the threshold), and its first step.

    A rise starts at a sighting and a fall just after one. That sighting is left out, since it was chosen.
    """
    best, start, corner = 0.0, NONE, item.rising if rising else item.falling
    sightings, steps = item.count - 1.0, float(now - item.since)
    spread = sightings * (steps - sightings) / max(steps, 1.0)
    while corner != NONE:
        before, before_steps = float(watch.steps[corner].count), float(corner - item.since)
        excess = (sightings * before_steps - before * steps) * (1 if rising else -1)
        room = spread * before_steps * (steps - before_steps)
        if excess > 0 and excess * excess > best * room:  # Chi-square bounds the evidence, and takes no logarithm.
            score = excess * excess / room
            if score >= watch.threshold:
                score = evidence(before, before_steps, sightings - before, steps - before_steps)
            if score > best:
                best, start = score, corner + (not rising)
        corner = watch.steps[corner].rising if rising else watch.steps[corner].falling
    return best, start


@helper
def _sight(watch: _Watch, item: Record, now: int) -> None:
    """Add a sighting to both hulls, dropping the corners that it hides."""
    steps, step = watch.steps, watch.steps[now]
    rising, falling = (item.rising, item.falling) if item.count else (np.int32(NONE), np.int32(NONE))
    step.count = item.count
    while rising != NONE and _turn(steps, item.since, steps[rising].rising, rising, now) <= 0:
        rising = steps[rising].rising
    while falling != NONE and _turn(steps, item.since, steps[falling].falling, falling, now) >= 0:
        falling = steps[falling].falling
    step.rising, step.falling, item.rising, item.falling, item.count = rising, falling, now, now, item.count + 1


@helper
def _turn(steps: Array, since: int, first: int, corner: int, now: int) -> int:
    """Positive if sightings came faster after the corner than before it."""
    count, start = (steps[first].count, first) if first != NONE else (np.int32(0), since)
    early, late = np.int64(steps[corner].count - count), np.int64(steps[now].count - steps[corner].count)
    return late * (corner - start) - early * (now - corner)  # type: ignore[return-value]


@kernel
def _detect(codes: Array, watch: _Watch, changes: Array) -> int:
    found = 0
    for now in range(len(codes)):
        code = np.int64(codes[now])
        item = watch.items[code]
        _sight(watch, item, now)
        score, start = _strongest(watch, item, now, True)
        if score >= watch.threshold:
            found = _report(changes, found, item, code, start, now, True)
        else:
            _check_later(watch, code, now)
        due = np.int64(watch.steps[now].due)
        while due != NONE:
            item, code = watch.items[due], due
            due, item.due = np.int64(item.next_due), 0
            if item.count:
                score, start = _strongest(watch, item, now, False)
                if score >= watch.threshold:
                    found = _report(changes, found, item, code, start, now, False)
                else:
                    item.evidence = score
                    _check_later(watch, code, now)
    return found


@helper
def _report(changes: Array, found: int, item: Record, code: int, start: int, now: int, rose: bool) -> int:
    """The item then starts afresh, so the steps that showed this change cannot show it again."""
    change = changes[found]
    change.item, change.start, change.detected, change.rose = code, start, now, rose
    item.since, item.count, item.evidence = now + 1, 0, 0.0
    return found + 1


@helper
def _check_later(watch: _Watch, code: int, now: int) -> None:
    """A fall shows while the item is absent, and each such step adds at most its odds to the evidence."""
    item, steps = watch.items[code], watch.steps
    absences = now + 1.0 - item.since - item.count
    due = now + max(int((watch.threshold - item.evidence) * absences / item.count), 1)
    if item.count < 2 or due >= (item.due or len(steps)):
        return
    if item.due and steps[item.due].due == code:  # It was due later, when it was rarer.
        steps[item.due].due = item.next_due
    elif item.due:
        other = watch.items[steps[item.due].due]
        while other.next_due != code:
            other = watch.items[other.next_due]
        other.next_due = item.next_due
    item.due, item.next_due, steps[due].due = due, steps[due].due, code


@kernel
def _review(places: Array, starts: Array, changes: Array) -> None:
    """Place each change anew between its neighbours, and measure it. `changes` are by item, then in time."""
    for measuring in (False, True):
        for i in range(len(changes)):
            change, before, after = changes[i], changes[max(i - 1, 0)], changes[min(i + 1, len(changes) - 1)]
            sightings = places[starts[change.item] : starts[change.item + 1]]
            earlier, later = i > 0 and before.item == change.item, i + 1 < len(changes) and after.item == change.item
            begin, end = before.start if earlier else 0, after.start if later else len(places)
            if measuring:
                change.before, change.after, change.score = _measure(sightings, begin, change.start, end)
                continue
            best = 0.0
            for k in range(
                _rank(sightings, before.detected + 1 if earlier else 0), _rank(sightings, change.detected + 1)
            ):
                start = sightings[k] + 1 - change.rose
                if begin < start <= change.detected:
                    old, new, score = _measure(sightings, begin, start, end)
                    if (new > old) == change.rose and score > best:
                        best, change.start = score, start


@helper(inline=False)
def _measure(sightings: Array, begin: int, start: int, end: int) -> tuple[float, float, float]:
    """The probabilities before and after `start`, and the evidence that they differ."""
    middle = _rank(sightings, start)
    before, after = float(middle - _rank(sightings, begin)), float(_rank(sightings, end) - middle)
    score = evidence(before, float(start - begin), after, float(end - start))
    return before / (start - begin), after / (end - start), score


@helper
def _rank(sightings: Array, step: int) -> int:
    """How many came before this step."""
    low, high = 0, len(sightings)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sightings[middle] < step else (low, middle)
    return low
