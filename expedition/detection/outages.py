"""Find passing changes, such as an outage: a stretch that is full of items which the rest of the stream hardly has.

The other steps take such a stretch for a burst, since it ends. It is a change if the stream's own bursts of strange
items are all smaller.
"""

from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, helper, kernel
from expedition.compiled.sorting import group
from expedition.detection.evidence import evidence
from expedition.detection.views import NO_CONTEXT, ROW, Found, View

# An item is *strange* if this share of its sightings lie in one stretch, in which it is at least this common.
CONFINED = 0.9
LEAST_SHARE = 0.04
LEAST_SIGHTINGS = 8
STRANGE_SHARE = 0.3  # of a passing change's events, at the least
LEAST_SIZE = 30  # at sensitivity 1
LONGEST = 0.4  # of the stream. What lasts longer is no burst, and the other steps find it.
MOST = 2  # passing changes. More of one size are the stream's way.
LARGER = 1.25  # than the next largest stretch
LONGER = 2  # than any other run of one item
NEAR = 30  # steps, within which another change is taken to be at the same moment


class Stretch(NamedTuple):
    start: int
    end: int
    items: Array  # the strange ones
    size: int  # their sightings, of which a run that is not unusually long counts as one


def with_passing_changes(found: Found, sensitivity: float) -> Found:
    """Each gets a moment at its start, and unless it is still going on, one at its end."""
    codes = found.sequence.codes
    stretches = sorted(_strange_stretches(codes), key=lambda stretch: -stretch.size)
    usual = stretches[MOST].size if len(stretches) > MOST else 0
    least = max(LEAST_SIZE, LARGER * usual) / sensitivity
    passing = [each for each in stretches[:MOST] if each.size >= least and each.start > NEAR]
    if not passing:
        return found
    rows = found.rows
    for stretch in passing:
        rows = _with_stretch(rows, codes, stretch, max(usual, LEAST_SIGHTINGS))
    rows = rows[np.argsort(rows["start"], kind="stable")]
    rows["moment"] = _in_order_of_first_use(rows["moment"])
    rows = rows[np.lexsort((rows["start"], rows["item"], rows["context"]))]
    views = {**found.views, NO_CONTEXT: View(NO_CONTEXT, np.arange(len(codes), dtype=np.int32), codes)}
    ended = [(each.start, each.end) for each in passing if each.end < len(codes) - NEAR]
    return found._replace(rows=rows, views=views, passing=tuple(ended))


def moment_at(rows: Array, step: int) -> int:
    """The moment of the row that begins nearest to this step."""
    return int(rows["moment"][np.abs(rows["start"] - step).argmin()])


def _in_order_of_first_use(moments: Array) -> Array:
    numbers = {moment: number for number, moment in enumerate(dict.fromkeys(moments.tolist()), 1)}
    return np.array([numbers[moment] for moment in moments.tolist()])


def _strange_stretches(codes: Array) -> list[Stretch]:
    if codes.max() >= len(codes):  # Codes that many sequences share.
        used, own = np.unique(codes, return_inverse=True)
        return [each._replace(items=used[each.items]) for each in _strange_stretches(own)]
    codes = np.ascontiguousarray(codes, np.int32)
    steps, starts = group(codes)
    is_strange = np.zeros(len(codes), np.bool_)
    _mark_strange(steps, starts, is_strange)
    places = np.flatnonzero(is_strange)
    stretches = list[Stretch]()
    while len(places) and len(stretches) <= MOST:
        first, last = _densest(places, STRANGE_SHARE)
        inside = places[first : last + 1]
        start, end = _reach(codes, places, inside)
        if end - start < LONGEST * len(codes):
            stretches.append(Stretch(start, end, np.unique(codes[inside]), _size(codes, is_strange, start, end)))
        places = places[(places < start) | (places >= end)]
    return stretches


def _reach(codes: Array, places: Array, densest_part: Array) -> tuple[int, int]:
    """Where the main items of this part begin and end. By chance, some of their stretch is denser than the rest."""
    items, counts = np.unique(codes[densest_part], return_counts=True)
    own = places[np.isin(codes[places], items[counts >= counts.max() / 3])]
    first, last = _densest(own, STRANGE_SHARE / 3)
    return int(min(own[first], densest_part[0])), int(max(own[last], densest_part[-1])) + 1


def _size(codes: Array, is_strange: Array, start: int, end: int) -> int:
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    lengths = np.diff(firsts, append=len(codes))
    inside = (firsts >= start) & (firsts < end)
    own = lengths[inside & is_strange[firsts]]
    return int(np.where(own > LONGER * lengths[~inside].max(initial=0), own, 1).sum())


@helper
def densest(places: Array, share: float) -> tuple[int, int]:
    """The first and last of the run of sightings that most exceeds this share of its steps (Kadane's algorithm)."""
    best = excess = 0.0
    first = best_first = best_last = 0
    for k in range(1, len(places)):
        excess += 1 - share * (places[k] - places[k - 1])
        if excess < 0:
            excess = 0.0
            first = k
        elif excess > best:
            best = excess
            best_first = first
            best_last = k
    return best_first, best_last


_densest = kernel(densest)


@kernel
def _mark_strange(steps: Array, starts: Array, is_strange: Array) -> None:
    for item in range(len(starts) - 1):
        own = steps[starts[item] : starts[item + 1]]
        if len(own) < LEAST_SIGHTINGS:
            continue
        first, last = densest(own, LEAST_SHARE)
        if last + 1 - first >= CONFINED * len(own) and own[last] - own[first] < LONGEST * len(steps):
            for k in range(first, last + 1):
                is_strange[own[k]] = True


def _with_stretch(rows: Array, codes: Array, stretch: Stretch, usual: int) -> Array:
    """Its items' rows replace any that they had. `usual` is the size of the stream's own bursts."""
    start, end, items, _ = stretch
    ends = [start, end] if end < len(codes) - NEAR else [start]
    if all(np.any((np.abs(rows["start"] - step) <= NEAR) & (rows["score"] > 0)) for step in ends):
        return rows
    rows = rows[~(np.isin(rows["item"], items) & (rows["context"] == NO_CONTEXT))]
    inside = np.array([np.count_nonzero(codes[start:end] == item) for item in items])
    outside = np.array([np.count_nonzero(codes == item) for item in items]) - inside
    length = end - start
    scores = [
        _evidence(*map(float, (out, len(codes) - length, own, length)))
        for own, out in zip(inside, outside, strict=True)
    ]
    for step in ends:
        new = np.zeros(len(items), ROW)
        new["item"] = items
        new["context"] = NO_CONTEXT
        new["start"] = step
        new["detected"] = min(step + NEAR, len(codes) - 1)
        new["rose"] = step == start
        new["after" if step == start else "before"] = inside / length
        new["before" if step == start else "after"] = outside / (len(codes) - length)
        new["score"] = np.divide(scores, usual)
        new["moment"] = -1 - step
        near = np.isin(rows["moment"], rows["moment"][np.abs(rows["start"] - step) <= NEAR])
        rows["moment"][near] = -1 - step
        rows = np.concatenate([rows, new])
    return rows


_evidence = kernel(evidence)
