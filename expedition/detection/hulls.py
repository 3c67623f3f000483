"""The best place to split an item's history in two.

Only a corner of the convex hull of its running count can be that place, so few are tried
(as in FOCuS: Romano, Eckley, Fearnhead and Rigaill, 2023). Each sighting links to the corners before it.
"""

import numpy as np

from expedition.detection.evidence import weighed_evidence
from expedition.support.compiled import Array, Record, helper

NONE = -1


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
