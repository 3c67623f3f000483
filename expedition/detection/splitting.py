"""Find, online, where each item's probability changed in one stream of codes.

At each step, an item's history since its last change is split at the point that makes "two probabilities"
most likely against "one". Only corners of the convex hull of its running count can be that point, so few
are tried (as in FOCuS: Romano, Eckley, Fearnhead and Rigaill, 2023).
"""

import math
from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, Record, helper, kernel
from expedition.compiled.sorting import group
from expedition.detection.dependence import Dependence, inflation_of, new_dependence, observe, stream_inflation

THRESHOLD = 13.0  # nats, at sensitivity 1
NONE = -1
# A stream of bursts has fewer chances of a false alarm, so needs this much less for each nat of inflation.
FEWER_LOOKS = 0.7
DEPENDENT = 2.0  # the inflation from which a stream counts as bursty
NEAR = 0.1  # Changes belong together if they are nearer than this share of how long they last.
PLAUSIBLE = 4.0  # nats under the best place of a change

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


class _Watch(NamedTuple):
    items: Array
    steps: Array
    dependence: Dependence
    threshold: float
    independent: bool


class _Span(NamedTuple):
    """The steps in which one change lies, and the item's sightings before each end."""

    begin: int
    end: int
    first: int
    last: int
    rose: int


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
    items, steps = np.zeros(codes.max() + 1, _ITEM), np.full(4 * len(codes), NONE, np.int32).view(_STEP)
    changes = np.empty(len(codes) + len(items), CHANGE)  # More than can be; only what is written takes memory.
    watch, dependent = (
        _Watch(items, steps, new_dependence(len(items), least_inflation), threshold, independent),
        np.zeros(len(codes), np.bool_),
    )
    changes = changes[: _detect(codes, watch, changes, dependent)].copy()
    if len(changes):
        changes = changes[np.argsort(changes["item"], kind="stable")]
        _review(*group(codes), changes)
    if used is not None:
        changes["item"] = used[changes["item"]]
    return changes, dependent


@helper
def evidence(before: float, before_steps: float, after: float, after_steps: float) -> float:
    """The log of the likelihood ratio of two probabilities against one, given the sightings in two stretches."""
    return _fit(before, before_steps) + _fit(after, after_steps) - _fit(before + after, before_steps + after_steps)


@helper
def _fit(sightings: float, steps: float) -> float:
    if sightings <= 0 or sightings >= steps:
        return 0.0
    return sightings * math.log(sightings / steps) + (steps - sightings) * math.log(1 - sightings / steps)


@helper(inline=False)
def weighed_evidence(before: float, before_steps: float, after: float, after_steps: float, inflation: float) -> float:
    """With sightings in bursts. One long burst of a rare item is far likelier than the ratio over the inflation
    makes it, so the evidence is held to that of a sum of bursts of random lengths (Tweedie's deviance).
    """
    score = evidence(before, before_steps, after, after_steps) / inflation
    if inflation == 1:
        return score
    if 2 * (before + after) > before_steps + after_steps:
        before, after = before_steps - before, after_steps - after
    if before * after_steps > after * before_steps:
        before, before_steps, after, after_steps = after, after_steps, before, before_steps
    excess = math.sqrt(after) - math.sqrt(before * after_steps / max(before_steps, 1.0))
    return min(score, 2 * excess * excess / (inflation - 1))


@helper
def _strongest(
    watch: _Watch, item: Record, now: int, rising: bool, inflation: float, needed: float
) -> tuple[float, int]:
    """The most evidence for a rise or a fall (or a bound on it, if under what is `needed`), and its first step.

    A rise starts at a sighting and a fall just after one. That sighting is left out, since it was chosen.
    """
    best, start, corner = 0.0, NONE, item.rising if rising else item.falling
    sightings, steps = item.count - 1.0, float(now - item.since)
    spread = inflation * sightings * (steps - sightings) / max(steps, 1.0)
    while corner != NONE:
        before, before_steps = float(watch.steps[corner].count), float(corner - item.since)
        excess = (sightings * before_steps - before * steps) * (1 if rising else -1)
        room = spread * before_steps * (steps - before_steps)
        if excess > 0 and excess * excess > best * room:  # Chi-square bounds the evidence, and takes no logarithm.
            score = excess * excess / room
            if score >= needed:
                score = weighed_evidence(before, before_steps, sightings - before, steps - before_steps, inflation)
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
def _detect(codes: Array, watch: _Watch, changes: Array, dependent: Array) -> int:
    """At each step, the item that came is checked for a rise, and then those that are due for a fall."""
    found = 0
    for now in range(len(codes)):
        if not watch.independent:
            observe(watch.dependence, codes, now)
            dependent[now] = stream_inflation(watch.dependence) > DEPENDENT
        code, rising, due = np.int64(codes[now]), True, np.int64(NONE)
        _sight(watch, watch.items[code], now)
        while code != NONE:
            item, inflation = watch.items[code], inflation_of(watch.dependence, code)
            needed = watch.threshold if inflation == 1 else watch.threshold * relief(inflation)
            if not rising:
                due, item.due = np.int64(item.next_due), 0
            if item.count:
                score, start = _strongest(watch, item, now, rising, inflation, needed)
                if score >= needed:
                    change, found = changes[found], found + 1
                    change.item, change.start, change.detected, change.rose = code, start, now, rising
                    change.inflation, change.since, change.claimed = inflation, item.since, start
                    # It starts afresh, so the steps that showed this change cannot show it again.
                    item.since, item.count, item.evidence = now + 1, 0, 0.0
                else:
                    item.evidence = item.evidence if rising else score * inflation
                    _check_later(watch, code, now, needed * inflation)
            code, rising = np.int64(watch.steps[now].due) if rising else due, False
    for change in changes[:found]:  # What looked like a change may since have proved to be the item's way.
        change.inflation = max(change.inflation, inflation_of(watch.dependence, change.item))
    return found


@helper
def relief(inflation: float) -> float:
    return 1.0 - FEWER_LOOKS * math.log(min(inflation, 64.0)) / THRESHOLD


@helper
def _check_later(watch: _Watch, code: int, now: int, needed: float) -> None:
    """A fall shows while the item is absent, and each such step adds at most its odds to the unweighed evidence."""
    item, steps = watch.items[code], watch.steps
    absences = now + 1.0 - item.since - item.count
    due = now + max(int((needed - item.evidence) * absences / item.count), 1)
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
                _measure(sightings, begin, end, change)
                continue
            best, span = 0.0, _Span(begin, end, rank(sightings, begin), rank(sightings, end), change.rose)
            for k in range(
                rank(sightings, before.detected + 1 if earlier else 0), rank(sightings, change.detected + 1)
            ):
                start = sightings[k] + 1 - change.rose
                score = _score(span, start, k + 1 - change.rose) if begin < start <= change.detected else 0.0
                if score > best:
                    best, change.start = score, start


@helper
def _measure(sightings: Array, begin: int, end: int, change: Record) -> None:
    start, middle = change.start, rank(sightings, change.start)
    span = _Span(begin, end, rank(sightings, begin), rank(sightings, end), change.rose)
    before, after = float(middle - span.first), float(span.last - middle)
    change.before, change.after = before / (start - begin), after / (end - start)
    change.score = weighed_evidence(before, float(start - begin), after, float(end - start), change.inflation)
    change.slack = int(NEAR * min(start - begin, end - start))
    least = _score(span, start, middle) - PLAUSIBLE * change.inflation
    for way in range(-1, 2, 2):  # by strides that grow, to a tenth of the distance
        place = start
        while begin < place <= change.detected and _score(span, place, rank(sightings, place)) >= least:
            place += way + (place - start) // 10
        change.earliest, change.latest = place if way < 0 else change.earliest, place


@helper(inline=False)
def _score(span: _Span, start: int, sightings: int) -> float:
    """The unweighed evidence for a change at `start`, after so many sightings; or 0, if it would go the other way."""
    before, after = float(sightings - span.first), float(span.last - sightings)
    agrees = (after / (span.end - start) > before / (start - span.begin)) == span.rose
    return evidence(before, float(start - span.begin), after, float(span.end - start)) * agrees


@helper
def rank(sightings: Array, step: int) -> int:
    """How many came before this step."""
    low, high = 0, len(sightings)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sightings[middle] < step else (low, middle)
    return low
