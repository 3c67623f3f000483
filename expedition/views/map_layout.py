"""Where each concept lies on the map. One layout serves the explorer and the picture.

Each kind is an island, and like kinds are neighbours. Within an island, concepts that keep the same company lie
together. A concept's dot grows with its uses, and no two dots overlap much.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from expedition.analysis.kinds.naming import Kinds
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array, kernel

MOST = 5_000  # concepts
GROWTH = 0.3  # A dot's radius is its uses to this power, and the smallest is 1.
PADDING = 0.45  # around each dot
FILLED = 0.72  # the share of an island that its padded dots cover
ITERATIONS = 25
MOST_PUSHES = 200
STRAIT = 0.025  # between islands, as a share of the whole map's radius
PHRASE_WEIGHT = 6  # A phrase gets its label as soon as a word with this many times its uses.
WIDER = 1.6  # The map is about this much wider than it is high.


class Layout(NamedTuple):
    """The first four have an entry for each concept, in the order in which they get labels."""

    ids: Array
    kinds: Array
    places: Array  # [concept, x or y]
    radii: Array
    islands: Array  # [kind, x or y or radius]. The radius is 0 if the kind has no member on the map.


@threadpool_limits.wrap(1)  # Sums then come out the same on any number of cores.
def lay_out(trial: StoredTrial, kinds: Kinds, ids: Array) -> Layout:
    """`ids` are concepts of the trial, which may be folded. Those with no use and no stand-in are left out."""
    stand_in = stand_ins(trial)
    ids = ids[trial.uses[stand_in[ids]] > 0]
    ids = ids[np.argsort(-trial.uses[ids], kind="stable")]
    ids = ids[_label_order(trial, ids, kinds.of_concepts[stand_in[ids]])]
    kind_of = kinds.of_concepts[stand_in[ids]]
    uses = np.maximum(trial.uses[ids], 1)
    radii = (uses / uses.min()) ** GROWTH

    places = np.zeros((len(ids), 2))
    sizes = np.zeros(kinds.count)
    for kind in np.unique(kind_of).tolist():
        members = np.flatnonzero(kind_of == kind)
        vectors = kinds.neighbours.vectors[kinds.neighbours.number_of[stand_in[ids[members]]]]
        places[members] = _island(_flattened(vectors), radii[members] + PADDING)
        sizes[kind] = (np.hypot(*places[members].T) + radii[members]).max() + PADDING
    centres = np.zeros((kinds.count, 2))
    profiles = kinds.kind_profiles[sizes > 0]
    centres[sizes > 0] = _packed(_flattened(profiles), sizes[sizes > 0])
    islands = np.column_stack([centres, sizes])
    return Layout(ids, kind_of, places + centres[kind_of], radii, islands)


def stand_ins(trial: StoredTrial) -> Array:
    """Each concept itself; but for an event that now comes only inside routines, the most used of those."""
    found = np.arange(len(trial.texts))
    if trial.events:
        unused = {own: id_ for id_, own in enumerate(trial.symbols) if len(own) == 1 and not trial.uses[id_]}
        for routine in trial.most_used().tolist():
            for symbol in unused.keys() & set(trial.symbols[routine]):
                found[unused.pop(symbol)] = routine
    return found


def _label_order(trial: StoredTrial, ids: Array, kind_of: Array) -> Array:
    """`ids` come by use. Each kind's first goes to the front, and other signs and numbers to the back."""
    ranks = np.where(trial.prominent[ids], 1, 2)
    ranks[np.unique(kind_of, return_index=True)[1]] = 0
    weights = trial.uses[ids] * np.where(trial.word_gaps[ids] != 0, PHRASE_WEIGHT, 1)
    return np.lexsort((-weights, ranks))


def _flattened(vectors: Any) -> Array:
    """Points in the plane whose dot products are most like those of these rows: classical multidimensional scaling.

    It is found by iteration from a fixed start, so rows that are all equally alike get an answer, always the same.
    """
    size = vectors.shape[0]
    start = _sunflower(size)
    if size < 3:
        return start
    axes = start
    for _ in range(ITERATIONS):
        images = vectors @ (vectors.T @ (axes - axes.mean(axis=0)))
        axes = np.linalg.qr(images - images.mean(axis=0) + 1e-6 * start)[0]
    return axes * np.where(axes[0] < 0, -1, 1) * np.sqrt(size) / 2  # An axis may come either way round.


def _sunflower(size: int) -> Array:
    """Points that cover the unit disc evenly."""
    turns = np.arange(size)
    angles = turns * np.pi * (3 - np.sqrt(5))
    return np.sqrt((turns + 0.5) / size)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def spread_evenly(points: Array) -> Array:
    """Move each point to its own spot of an even pattern on the unit disc, and keep their order across and down."""

    def order(places: Array) -> Array:
        strips = np.argsort(np.argsort(places[:, 0], kind="stable")) // max(math.isqrt(len(places)), 1)
        return np.lexsort((places[:, 1], strips))

    spots = _sunflower(len(points))
    spots[order(points.round(6))] = spots[order(spots)]
    return spots


def _island(points: Array, radii: Array) -> Array:
    places = spread_evenly(points) * np.sqrt((radii**2).sum() / FILLED) * 0.9
    for _ in range(MOST_PUSHES):
        if _push_apart(places, radii) < PADDING:
            break
    lowest = (places - radii[:, None]).min(axis=0)
    highest = (places + radii[:, None]).max(axis=0)
    return places - (lowest + highest) / 2


def _packed(points: Array, radii: Array) -> Array:
    """Draw discs together from where `points` has them, until they lie as close as the straits allow."""
    reach = np.sqrt((radii**2).sum())
    radii = radii + STRAIT * reach + PADDING
    places = (points + 0.1 * _sunflower(len(points))) * 2 * reach * [WIDER, 1]
    for pull in np.append(np.linspace(0.03, 0.002, 250), np.zeros(60)):
        places *= 1 - pull * np.array([1 / WIDER**2, 1])
        _push_apart(places, radii)
    return places


def _push_apart(places: Array, radii: Array) -> float:
    """One step, in which the smaller of two discs that overlap gives way more. Returns the worst overlap before it."""
    pushes = np.zeros_like(places)
    worst = _add_pushes(places, radii, np.argsort(places[:, 0] - radii, kind="stable"), pushes)
    places += pushes
    return worst


@kernel
def _add_pushes(places: Array, radii: Array, from_left: Array, pushes: Array) -> float:
    worst = 0.0
    for rank, one in enumerate(from_left):
        for other in from_left[rank + 1 :]:
            across = places[other, 0] - places[one, 0]
            down = places[other, 1] - places[one, 1]
            reach = radii[one] + radii[other]
            if across > reach:
                break
            distance = max(math.sqrt(across**2 + down**2), 1e-9)
            if distance < reach:
                worst = max(worst, reach - distance)
                push = 0.7 * (reach - distance) / distance / reach
                pushes[other, 0] += push * across * radii[one]
                pushes[other, 1] += push * down * radii[one]
                pushes[one, 0] -= push * across * radii[other]
                pushes[one, 1] -= push * down * radii[other]
    return worst
