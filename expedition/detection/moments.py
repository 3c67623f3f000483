"""Join the changes that began together into moments, and give each moment one place."""

import bisect
from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from expedition.compiled import Array
from expedition.detection.splitting import NEAR, PLAUSIBLE
from expedition.detection.views import Found, remeasure
from expedition.detection.weighing import weigh

_CANDIDATES = 30


def number_moments(parts: list[tuple[Found, Array]], by_episode: bool, snap: bool) -> None:
    """Give these rows of these sequences their moments, numbered in time from 1.

    With `snap`, the changes of a moment are moved to begin together.
    """
    places = np.hstack([_places(own, kept, by_episode) for own, kept in parts])
    subjects = [
        (k, *each) for k, (own, kept) in enumerate(parts) for each in own.rows[["context", "item"]][kept].tolist()
    ]
    moments, at = _grouped(places, np.concatenate([own.rows["score"][kept] for own, kept in parts]), subjects)
    alone, anchors = parts[0][0], at
    if alone.bursty and not by_episode:
        remeasure(alone)
        at = _weighed(alone, moments, at)
    if snap and (by_episode or alone.bursty):
        scores = np.concatenate([own.rows["score"][kept] for own, kept in parts])
        end = max(int(np.max(own.sequence.episodes if by_episode else len(own.sequence))) for own, _ in parts)  # type: ignore[arg-type]
        anchors = _absorbed(at, np.bincount(moments, scores), end)
    numbers = np.unique(anchors, return_inverse=True)[1] + 1
    for own, kept in parts:
        mine, moments = moments[: len(kept)], moments[len(kept) :]
        own.rows["moment"][kept] = numbers[mine]
        if snap:
            _snap(own, kept, np.searchsorted(np.asarray(own.sequence.episodes), at[mine]) if by_episode else at[mine])


def _absorbed(places: Array, scores: Array, end: int) -> Array:
    """A real process takes a while to change. Returns, for each moment, the place of the one that it is part of."""
    kept, anchors = [0, end], places.copy()
    for moment in np.argsort(-scores, kind="stable").tolist():
        at = bisect.bisect(kept, place := int(places[moment]), 1, len(kept) - 1)
        nearest = min({at - 1, at} - {0, len(kept) - 1}, key=lambda k: abs(kept[k] - place), default=None)
        if nearest and abs(kept[nearest] - place) < NEAR * _shorter_side(kept, nearest):
            anchors[moment] = kept[nearest]
        else:
            kept.insert(at, place)
    return anchors


def _shorter_side(places: list[int], k: int) -> int:
    return min(places[k] - places[k - 1], places[k + 1] - places[k])


def _weighed(own: Found, moments: Array, places: Array) -> Array:
    """A moment's rows share its evidence and that of the clearest of them. Returns the moments' new places."""
    evidence, places = weigh(own.sequence, places)
    scores, clearest = own.rows["score"], np.zeros(len(places))
    np.maximum.at(clearest, moments, scores)
    own.rows["score"] = scores * ((evidence + clearest) / np.maximum(np.bincount(moments, scores), 1e-9))[moments]
    return places


def _places(own: Found, kept: Array, by_episode: bool) -> Array:
    rows = own.rows[kept]
    earliest, latest = np.minimum(rows["earliest"], rows["start"]), np.maximum(rows["latest"], rows["start"])
    steps = np.array([earliest - rows["slack"], earliest, rows["start"], latest, latest + rows["slack"]])
    steps = steps.clip(0, len(own.sequence) - 1)
    return np.where(rows["pinned"], rows["pinned"], np.asarray(own.sequence.episodes)[steps]) if by_episode else steps


def _snap(own: Found, kept: Array, steps: Array) -> None:
    """A change still begins by the time that it was detected, and stays between its item's other changes."""
    rows, starts = own.rows, own.rows["start"]
    same = (rows["item"][1:] == rows["item"][:-1]) & (rows["context"][1:] == rows["context"][:-1])
    halfway = (starts[1:] + starts[:-1]) // 2
    lowest, highest = np.ones_like(starts), rows["detected"].copy()
    lowest[1:][same], highest[:-1][same] = halfway[same] + 1, np.minimum(halfway, highest[:-1])[same]
    starts[kept] = steps.clip(lowest[kept], highest[kept])
    remeasure(own)


def _grouped(places: Array, scores: Array, subjects: Sequence[object]) -> tuple[Array, Array]:
    """Each change's moment, numbered from 0, and each moment's place.

    `places` has a column for each change, and rows for the lowest place that is near it, the earliest that is
    plausible, its own, the latest, and the highest. Two changes of one subject are never one moment.
    """
    lowest, earliest, own, latest, highest = places.tolist()
    anchors, members = list[tuple[int, int]](), defaultdict[int, dict[object, int]](dict)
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
