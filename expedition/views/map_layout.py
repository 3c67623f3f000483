"""Where each concept lies on the map. One layout serves the explorer and the picture.

Each kind is an island, and like kinds are neighbours. Within an island, concepts that keep the same company lie
together. A concept's dot grows with its uses, and no two dots overlap much.
"""

from typing import Any, NamedTuple

import numpy as np

from expedition.analysis.folding import Folded
from expedition.analysis.kinds import Kinds
from expedition.compiled import Array
from expedition.storage.trial import StoredTrial

MOST = 5_000  # concepts
GROWTH = 0.3  # A dot's radius is its uses to this power, and the smallest is 1.
PADDING = 0.45  # around each dot
FILLED = 0.72  # the share of an island that its padded dots cover
MOST_PUSHES = 200
STRAIT = 0.025  # between islands, as a share of the whole map's radius
PHRASE_WEIGHT = 6  # A phrase gets its label as soon as a word with this many times its uses.
WIDER = 1.6  # The map is about this much wider than it is high.


class Layout(NamedTuple):
    """The first five have an entry for each concept, in the order in which they get labels."""

    ids: Array
    kinds: Array
    places: Array  # [concept, x or y]
    radii: Array
    births: Array  # the episode in which its first form was made
    islands: Array  # [kind, x or y or radius]. The radius is 0 if the kind has no member on the map.


def lay_out(trial: StoredTrial, kinds: Kinds, ids: Array) -> Layout:
    """`ids` are concepts of the trial, which may be folded. Those that were never used are left out."""
    ids = ids[np.argsort(-trial.uses[ids], kind="stable")[: np.count_nonzero(trial.uses[ids])]]
    ids = ids[_label_order(trial, ids, kinds.of_concepts[ids])]
    kind_of = kinds.of_concepts[ids]
    radii = (trial.uses[ids] / trial.uses[ids].min()) ** GROWTH

    places = np.zeros((len(ids), 2))
    sizes = np.zeros(kinds.count)
    for kind in np.unique(kind_of).tolist():
        members = np.flatnonzero(kind_of == kind)
        vectors = kinds.neighbours.vectors[kinds.neighbours.number_of[ids[members]]]
        places[members] = _island(_flattened((vectors @ vectors.T).toarray()), radii[members] + PADDING)
        sizes[kind] = (np.hypot(*places[members].T) + radii[members]).max() + PADDING
    centres = np.zeros((kinds.count, 2))
    profiles = kinds.kind_profiles[sizes > 0]
    centres[sizes > 0] = _packed(_flattened(profiles @ profiles.T), sizes[sizes > 0])
    islands = np.column_stack([centres, sizes])
    return Layout(ids, kind_of, places + centres[kind_of], radii, _births(trial)[ids], islands)


def _label_order(trial: StoredTrial, ids: Array, kind_of: Array) -> Array:
    """`ids` come by use. Each kind's first goes to the front, and other signs and numbers to the back."""
    ranks = np.where(trial.prominent[ids], 1, 2)
    ranks[np.unique(kind_of, return_index=True)[1]] = 0
    weights = trial.uses[ids] * np.where(trial.word_gaps[ids] != 0, PHRASE_WEIGHT, 1)
    return np.lexsort((-weights, ranks))


def _births(trial: StoredTrial) -> Array:
    births = trial.concepts["episode"].copy()
    if isinstance(trial, Folded):
        used = np.flatnonzero(trial.raw.concepts["count"])
        np.minimum.at(births, trial.word_of[used], trial.concepts["episode"][used])
    return births


def _flattened(likeness: Array) -> Array:
    """Points in the plane whose dot products are most like these: classical multidimensional scaling."""
    from scipy.linalg import eigh

    size = len(likeness)
    if size < 3:
        return _sunflower(size)
    centred = likeness - likeness.mean(axis=0) - likeness.mean(axis=1)[:, None] + likeness.mean()
    axes = eigh(centred, subset_by_index=(size - 2, size - 1))[1][:, ::-1]
    return axes * np.where(axes[0] < 0, -1, 1) * np.sqrt(size) / 2  # An axis may come either way round.


def _sunflower(size: int) -> Array:
    """Points that cover the unit disc evenly."""
    turns = np.arange(size)
    angles = turns * np.pi * (3 - np.sqrt(5))
    return np.sqrt((turns + 0.5) / size)[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])


def spread_evenly(points: Array) -> Array:
    """Move each point to its own spot of an even pattern on the unit disc, by as little as can be."""
    from scipy.optimize import linear_sum_assignment
    from scipy.spatial.distance import cdist

    spots = _sunflower(len(points))
    return spots[linear_sum_assignment(cdist(points, spots, "sqeuclidean"))[1]]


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
    from scipy.spatial import KDTree

    tree: Any = KDTree(places)
    usual = np.quantile(radii, 0.95)
    large = np.flatnonzero(radii > usual)  # These few are held against all, so that the search stays short.
    near = tree.query_pairs(2 * usual, output_type="ndarray")
    near = near[(radii[near] <= usual).all(axis=1)]
    with_large = np.argwhere((radii <= usual) | (np.arange(len(radii)) > large[:, None]))
    one = np.append(near[:, 0], large[with_large[:, 0]])
    other = np.append(near[:, 1], with_large[:, 1])

    apart = places[other] - places[one]
    distance = np.maximum(np.hypot(*apart.T), 1e-9)
    overlap = radii[one] + radii[other] - distance
    one, other, apart, distance, overlap = (each[overlap > 0] for each in (one, other, apart, distance, overlap))
    push = 0.7 * apart * (overlap / distance / (radii[one] + radii[other]))[:, None]
    np.add.at(places, other, push * radii[one, None])
    np.subtract.at(places, one, push * radii[other, None])
    return float(overlap.max(initial=0))
