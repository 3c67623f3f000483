"""Join the changes that began together into moments, and give each moment one place."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from expedition.detection.aspects import Found, remeasure
from expedition.detection.hindsight import borne_out
from expedition.detection.placing import NEAR, PLAUSIBLE
from expedition.detection.weighing import weigh
from expedition.support.compiled import Array

Parts = list[tuple[Found, Array]]  # sequences, each with the rows that count
_CANDIDATES = 30
# A moment with under this share of another's evidence is its echo, within this share of how long the other lasts.
ECHO, ECHO_NEAR = 0.2, 0.25


def confirmed(own: Found, needed: float) -> Found:
    """Without the moments that the rest of a bursty stream does not bear out."""
    if not (own.bursty and len(own.rows)):
        return own
    moments, places = _moments_of([(own, np.arange(len(own.rows)))], by_episode=False)
    remeasure(own)
    return own._replace(rows=own.rows[borne_out(own, moments, places, needed)[moments]])


def number_moments(parts: Parts, by_episode: bool, snap: bool) -> None:
    """Give these rows of these sequences their moments, numbered in time from 1.

    With `snap`, the changes of a moment are moved to begin together.
    """
    (moments, places) = _moments_of(parts, by_episode)
    alone = parts[0][0]
    if by_episode:
        end = max(int(np.max(np.asarray(own.sequence.episodes))) for own, _ in parts)
        anchors = _absorbed(places, np.bincount(moments, _scores(parts)), end, NEAR) if snap else places
    elif alone.bursty:
        anchors = places = _weighed(alone, moments, places)
    else:
        anchors = places
    for own, kept in parts:
        mine = moments[: len(kept)]
        moments = moments[len(kept) :]
        own.rows["moment"][kept] = np.unique(anchors, return_inverse=True)[1][mine] + 1
        if snap:
            _snap(
                own,
                kept,
                np.searchsorted(np.asarray(own.sequence.episodes), places[mine]) if by_episode else places[mine],
            )
    if snap and not by_episode:
        _join_nearest(alone.rows, np.unique(anchors))


def keep_apart(rows: Array) -> None:
    """Give each row the last moment that has begun by its step. One that was moved may have passed another."""
    in_time = np.argsort(rows["start"], kind="stable")
    firsts = np.unique(rows["moment"][in_time], return_index=True)[1]
    beginnings = np.unique(rows["start"][in_time[firsts]])
    rows["moment"] = np.searchsorted(beginnings, rows["start"], side="right")


def _moments_of(parts: Parts, by_episode: bool) -> tuple[Array, Array]:
    places = np.hstack([_places(own, kept, by_episode) for own, kept in parts])
    subjects = [
        (k, *each) for k, (own, kept) in enumerate(parts) for each in own.rows[["context", "item"]][kept].tolist()
    ]
    return _grouped(places, _scores(parts), subjects)


def _scores(parts: Parts) -> Array:
    return np.concatenate([own.rows["score"][kept] for own, kept in parts])


def _join_nearest(rows: Array, places: Array) -> None:
    """A row that could not move all the way to its moment may now be nearer another. So moments never interleave."""
    nearest = np.searchsorted((places[1:] + places[:-1]) / 2, rows["start"])
    rows["moment"] = np.unique(nearest, return_inverse=True)[1] + 1


def _absorbed(places: Array, scores: Array, end: int, echo_near: float) -> Array:
    """A real process takes a while to change. Returns, for each moment, the place of the one that it is part of."""
    kept = [0, end]
    anchors = places.copy()
    strengths = dict[int, float]()
    for moment in np.argsort(-scores, kind="stable").tolist():
        at = bisect.bisect(kept, place := int(places[moment]), 1, len(kept) - 1)
        nearest = min({at - 1, at} - {0, len(kept) - 1}, key=lambda k: abs(kept[k] - place), default=None)
        near = echo_near if nearest and scores[moment] < ECHO * strengths[kept[nearest]] else NEAR
        if nearest and abs(kept[nearest] - place) < near * _shorter_side(kept, nearest):
            anchors[moment] = kept[nearest]
        else:
            kept.insert(at, place)
            strengths.setdefault(place, scores[moment])
    return anchors


def _shorter_side(places: list[int], k: int) -> int:
    return min(places[k] - places[k - 1], places[k + 1] - places[k])


def _weighed(own: Found, moments: Array, places: Array) -> Array:
    """A moment's rows share its evidence and that of the clearest of them. Returns the moments' new places."""
    remeasure(own)
    evidence, places = weigh(own.sequence, places)
    scores = own.rows["score"]
    clearest = np.zeros(len(places))
    np.maximum.at(clearest, moments, scores)
    evidence = (evidence + clearest) * (clearest > 0)
    places = _absorbed(places, evidence, len(own.sequence), ECHO_NEAR if own.sequence.cases else NEAR)
    joined = np.unique(places, return_inverse=True)[1]
    shares = np.bincount(joined, evidence) / np.maximum(np.bincount(joined[moments], scores), 1e-9)
    own.rows["score"] = scores * shares[joined[moments]]
    return places


def _places(own: Found, kept: Array, by_episode: bool) -> Array:
    rows = own.rows[kept]
    earliest, latest = np.minimum(rows["earliest"], rows["start"]), np.maximum(rows["latest"], rows["start"])
    steps = np.array([earliest - rows["slack"], earliest, rows["start"], latest, latest + rows["slack"]])
    steps = steps.clip(0, len(own.sequence) - 1)
    return np.where(rows["pinned"], rows["pinned"], np.asarray(own.sequence.episodes)[steps]) if by_episode else steps


def _snap(own: Found, kept: Array, steps: Array) -> None:
    """A change still begins by the time that it was detected, and stays between its item's other changes."""
    rows = own.rows
    starts = own.rows["start"]
    same = (rows["item"][1:] == rows["item"][:-1]) & (rows["context"][1:] == rows["context"][:-1])
    halfway = (starts[1:] + starts[:-1]) // 2
    lowest, highest = np.ones_like(starts), rows["detected"].copy()
    lowest[1:][same] = halfway[same] + 1
    highest[:-1][same] = np.minimum(halfway, highest[:-1])[same]
    starts[kept] = steps.clip(lowest[kept], highest[kept])
    remeasure(own)


def _grouped(places: Array, scores: Array, subjects: Sequence[object]) -> tuple[Array, Array]:
    """Each change's moment, numbered from 0, and each moment's place.

    `places` has a column for each change, and rows for the lowest place that is near it, the earliest that is
    plausible, its own, the latest, and the highest. Two changes of one subject are never one moment.
    """
    lowest, earliest, own, latest, highest = places.tolist()
    anchors = list[tuple[int, int]]()
    members = defaultdict[int, dict[object, int]](dict)
    for row in np.argsort(-scores, kind="stable").tolist():
        at = bisect.bisect(anchors, (own[row], row))
        near = [
            anchor
            for _, anchor in anchors[max(at - 1, 0) : at + 1]
            if lowest[row] <= latest[anchor]
            and earliest[anchor] <= highest[row]
            and subjects[row] not in members[anchor]
        ]
        if not near:
            anchors.insert(at, (own[row], row))
        members[min(near, key=lambda anchor: abs(own[anchor] - own[row]), default=row)][subjects[row]] = row
    groups = [list(each.values()) for each in members.values()]
    found = np.array([_place(places[1:4, rows], scores[rows]) for rows in groups], np.int64)
    moments = np.zeros(len(scores), np.int64)
    for number, rows in enumerate(groups):
        moments[rows] = number
    return moments, found


def _place(places: Array, scores: Array) -> int:
    """The one that loses the least evidence, which for each change falls about evenly to either side of its own."""
    earliest, own, latest = places
    if len(own) == 1:
        return int(own[0])
    distances = own[:_CANDIDATES, None] - own
    lost = PLAUSIBLE * np.abs(distances) / np.maximum(np.where(distances < 0, own - earliest, latest - own), 1)
    return int(own[np.minimum(lost, scores).sum(axis=1).argmin()])
