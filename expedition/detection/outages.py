"""Find passing changes, such as an outage: a stretch that is full of items which the rest of the stream hardly has.

The other steps take such a stretch for a burst, since it ends. It is a change if it stands well above the stream's
own bursts of strange items.
"""

import itertools
from typing import NamedTuple

import numpy as np

from expedition.detection.aspects import NO_CONTEXT, ROW, Found, View
from expedition.detection.evidence import evidence
from expedition.support.compiled import Array, helper, kernel
from expedition.support.numbering import group

# An item is *strange* if this share of its sightings lie in one stretch, in which it is at least this common;
# or in a few stretches that each have many.
CONFINED = 0.9
LEAST_SHARE = 0.04
LEAST_SIGHTINGS = 8
STRANGE_SHARE = 0.3  # of a passing change's events, at the least
LEAST_SIZE = 30  # at sensitivity 1
LONGEST = 0.4  # of the stream. What lasts longer is no burst, and the other steps find it.
LEAST_OF_MANY = 80  # steps of each, if there are more than a few
SHARE_OF_MANY = 0.42
MANY_SIGHTINGS = 25
APART = 100  # steps with no sighting, which part two stretches
GOING_ON = 0.3  # of their share within it
LONG_GAP = 12  # times an item's usual one
FEW, MOST = 2, 20  # passing changes
LARGER = 1.25  # than the next largest stretch, for a few;
FAR_LARGER = 2  # and for more, since many of one size may be the stream's way
LONGER = 1.4  # than any run of an item that is not strange
NEAR = 30  # steps, within which another change is taken to be at the same moment


class Stretch(NamedTuple):
    start: int
    end: int
    items: Array  # the strange ones
    size: int  # their sightings, of which a run that is not unusually long counts as one
    share: float  # of its events that are theirs

    @property
    def weight(self) -> float:
        """A thin stretch is no rival to one that is all strange."""
        return self.size * self.share

    @property
    def is_plain(self) -> bool:
        """Whether it can be one of many."""
        return self.size >= LEAST_SIZE and self.end - self.start >= LEAST_OF_MANY and self.share >= SHARE_OF_MANY


def with_passing_changes(found: Found, sensitivity: float) -> Found:
    """Each gets a moment at its start, and unless it is still going on, one at its end."""
    codes = found.sequence.codes
    stretches, returning = _strange_stretches(codes, LEAST_SIZE / sensitivity)
    few = _largest_few(stretches, sensitivity)
    many = _plain_ones(stretches, FEW + 1, sensitivity)
    returned = _plain_ones(returning, FEW, sensitivity)
    most, usual = max(few, many, returned, key=lambda own: len(own[0]))
    taken = np.concatenate([np.zeros(0, np.int64), *(each.items for each in few[0])])
    others = [each._replace(items=np.setdiff1d(each.items, taken)) for each in most]
    passing = [each for each in (*few[0], *others) if len(each.items)]
    passing = [part for each in passing if not _goes_on(each, codes) for part in _parts(each, codes)]
    if not passing:
        return found
    rows = _with_stretches(found.rows, codes, passing, max(usual, LEAST_SIGHTINGS))
    rows = rows[np.argsort(rows["start"], kind="stable")]
    rows["moment"] = _in_order_of_first_use(rows["moment"])
    rows = rows[np.lexsort((rows["start"], rows["item"], rows["context"]))]
    views = {**found.views, NO_CONTEXT: View(NO_CONTEXT, np.arange(len(codes), dtype=np.int32), codes)}
    ended = [(each.start, each.end) for each in passing if each.end < len(codes) - NEAR]
    return found._replace(rows=rows, views=views, passing=tuple(ended))


def _largest_few(stretches: list[Stretch], sensitivity: float) -> tuple[list[Stretch], int]:
    """Those that are larger than the next, and its size."""
    stretches = sorted(stretches, key=lambda stretch: -stretch.size)
    usual = stretches[FEW].size if len(stretches) > FEW else 0
    least = max(LEAST_SIZE, LARGER * usual) / sensitivity
    return [each for each in stretches[:FEW] if each.size >= least and each.start > NEAR], usual


def _plain_ones(stretches: list[Stretch], fewest: int, sensitivity: float) -> tuple[list[Stretch], int]:
    """Down to the last wide gap in their weights; and the weight of the next."""
    stretches = sorted(stretches, key=lambda stretch: -stretch.weight)
    weights = [*(each.weight for each in stretches), 0]
    plain = len([*itertools.takewhile(lambda each: each.is_plain, stretches[:MOST])])
    gaps = (count for count in range(fewest, plain + 1) if weights[count - 1] >= FAR_LARGER * weights[count])
    count = max(gaps, default=0)
    least = LEAST_SIZE / sensitivity
    return [each for each in stretches[:count] if each.size >= least and each.start > NEAR], round(weights[count])


def _goes_on(stretch: Stretch, codes: Array) -> bool:
    """Whether its items are about as common just outside it. It is then only a denser part of a longer period."""
    sides = (codes[max(stretch.start - APART, 0) : stretch.start], codes[stretch.end : stretch.end + APART])
    most = max(np.isin(side, stretch.items).sum() for side in sides)
    return bool(most >= GOING_ON * stretch.share * APART)


def _parts(stretch: Stretch, codes: Array) -> list[Stretch]:
    """Two stretches that touch are found as one. The items that come clearly late or go clearly early are the other."""
    inside = codes[stretch.start : stretch.end]
    places = {item: stretch.start + np.flatnonzero(inside == item) for item in stretch.items.tolist()}
    inner = [item for item, own in places.items() if _falls_short(own, stretch)]
    own = stretch.start + np.flatnonzero(np.isin(inside, inner))
    if not inner or not _falls_short(own, stretch):
        return [stretch]
    part = stretch._replace(start=int(own[0]), end=int(own[-1]) + 1, items=np.array(inner))
    rest = stretch._replace(items=np.setdiff1d(stretch.items, inner))
    return [rest, part] if len(rest.items) else [part]


def _falls_short(places: Array, stretch: Stretch) -> bool:
    if len(places) < MANY_SIGHTINGS:
        return False
    usual_gap = (places[-1] - places[0]) / len(places)
    return bool(max(places[0] - stretch.start, stretch.end - places[-1]) > max(NEAR, LONG_GAP * usual_gap))


def moment_at(rows: Array, step: int) -> int:
    """The moment of the row that begins nearest to this step."""
    return int(rows["moment"][np.abs(rows["start"] - step).argmin()])


def _in_order_of_first_use(moments: Array) -> Array:
    numbers = {moment: number for number, moment in enumerate(dict.fromkeys(moments.tolist()), 1)}
    return np.array([numbers[moment] for moment in moments.tolist()])


def _strange_stretches(codes: Array, least: float) -> list[list[Stretch]]:
    """Those in which each item is strange once, and those in which an item may also return."""
    if codes.max() >= len(codes):  # Codes that many sequences share.
        used, own = np.unique(codes, return_inverse=True)
        return [[each._replace(items=used[each.items]) for each in kind] for kind in _strange_stretches(own, least)]
    codes = np.ascontiguousarray(codes, np.int32)
    steps, starts = group(codes)
    once = np.zeros(len(codes), np.bool_)
    returning = np.zeros(len(codes), np.bool_)
    _mark_strange(steps, starts, False, once)
    _mark_strange(steps, starts, True, returning)
    stretches = _stretches(codes, once, least)
    if returning.mean() >= LONGEST:
        return [stretches, []]
    return [stretches, stretches if np.array_equal(once, returning) else _stretches(codes, returning, least)]


def _stretches(codes: Array, is_strange: Array, least: float) -> list[Stretch]:
    """The densest first; or none, if none can have the `least` size."""
    places = np.flatnonzero(is_strange)
    if len(places) < least:
        return []
    sizes = _sizes(codes, is_strange)
    stretches = list[Stretch]()
    while len(places) and len(stretches) <= MOST:
        first, last = _densest(places, STRANGE_SHARE)
        inside = max(_clusters(places[first : last + 1]), key=len)
        items, counts = np.unique(codes[inside], return_counts=True)
        start, end = _reach(codes, places, inside, items[counts >= counts.max() / 3])
        if end - start < LONGEST * len(codes):
            share = np.count_nonzero(is_strange[start:end]) / (end - start)
            stretches.append(Stretch(start, end, items, int(sizes[start:end].sum()), share))
        places = places[(places < start) | (places >= end)]
    return stretches


def _reach(codes: Array, places: Array, densest_part: Array, main_items: Array) -> tuple[int, int]:
    """Where the main items of this part begin and end. By chance, some of their stretch is denser than the rest."""
    own = places[np.isin(codes[places], main_items)]
    own = next(each for each in _clusters(own) if each[-1] >= densest_part[0])
    first, last = _densest(own, STRANGE_SHARE / 3)
    return int(min(own[first], densest_part[0])), int(max(own[last], densest_part[-1])) + 1


def _clusters(places: Array) -> list[Array]:
    cuts = (places[1:] - places[:-1] > APART).nonzero()[0] + 1
    return [places[start:end] for start, end in itertools.pairwise([0, *cuts.tolist(), len(places)])]


def _sizes(codes: Array, is_strange: Array) -> Array:
    """What each step adds to the size of its stretch. A run counts at its first step."""
    firsts = np.flatnonzero(np.diff(codes, prepend=-1))
    lengths = np.diff(firsts, append=len(codes))
    strange = is_strange[firsts]
    sizes = np.zeros(len(codes), np.int64)
    sizes[firsts] = strange * np.where(lengths > LONGER * lengths[~strange].max(initial=0), lengths, 1)
    return sizes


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
def _mark_strange(steps: Array, starts: Array, returning: bool, is_strange: Array) -> None:
    for item in range(len(starts) - 1):
        own = steps[starts[item] : starts[item + 1]]
        if len(own) < LEAST_SIGHTINGS:
            continue
        first, last = densest(own, LEAST_SHARE)
        if last + 1 - first >= CONFINED * len(own) and own[last] - own[first] < LONGEST * len(steps):
            for k in range(first, last + 1):
                is_strange[own[k]] = True
        elif returning and _in_clusters(own, is_strange, False) >= CONFINED * len(own):
            _in_clusters(own, is_strange, True)


@helper
def _in_clusters(own: Array, is_strange: Array, mark: bool) -> int:
    """How many sightings lie in stretches that have many; or 0 if those are too much of the stream."""
    count = steps = first = 0
    for k in range(1, len(own) + 1):
        if k == len(own) or own[k] - own[k - 1] > APART:
            span = own[k - 1] + 1 - own[first]
            if k - first >= max(MANY_SIGHTINGS, LEAST_SHARE * span):
                count += k - first
                steps += span
                for place in own[first : k if mark else first]:
                    is_strange[place] = True
            first = k
    return count if steps < LONGEST * len(is_strange) else 0


def _with_stretches(rows: Array, codes: Array, stretches: list[Stretch], usual: int) -> Array:
    """Unless the rows have a stretch already, its items' rows are replaced. `usual` is the size of ordinary bursts."""
    starts = rows["start"][rows["score"] > 0]
    missed = [own for own in stretches if any(np.all(np.abs(starts - step) > NEAR) for step in _ends(own, codes))]
    items = np.concatenate([np.zeros(0, np.int64), *(own.items for own in missed)])
    rows = rows[~(np.isin(rows["item"], items) & (rows["context"] == NO_CONTEXT))]
    rest = np.delete(codes, np.concatenate([np.arange(own.start, own.end) for own in stretches]))
    for stretch in stretches:
        if len(own := np.intersect1d(stretch.items, items)):
            rows = _with_stretch(rows, codes, rest, stretch._replace(items=own), usual)
    return rows


def _ends(stretch: Stretch, codes: Array) -> list[int]:
    return [stretch.start, stretch.end] if stretch.end < len(codes) - NEAR else [stretch.start]


def _with_stretch(rows: Array, codes: Array, rest: Array, stretch: Stretch, usual: int) -> Array:
    """`rest` is the stream without its passing changes."""
    start, end, items, *_ = stretch
    inside = np.array([np.count_nonzero(codes[start:end] == item) for item in items])
    outside = np.array([np.count_nonzero(rest == item) for item in items])
    length = end - start
    others = max(len(rest), 1)
    scores = [_evidence(*map(float, (out, others, own, length))) for own, out in zip(inside, outside, strict=True)]
    for step in _ends(stretch, codes):
        new = np.zeros(len(items), ROW)
        new["item"] = items
        new["context"] = NO_CONTEXT
        new["start"] = step
        new["detected"] = min(step + NEAR, len(codes) - 1)
        new["rose"] = step == start
        new["after" if step == start else "before"] = inside / length
        new["before" if step == start else "after"] = outside / others
        new["score"] = np.divide(scores, usual)
        new["moment"] = -1 - step
        near = np.isin(rows["moment"], rows["moment"][np.abs(rows["start"] - step) <= NEAR])
        rows["moment"][near] = -1 - step
        rows = np.concatenate([rows, new])
    return rows


_evidence = kernel(evidence)
