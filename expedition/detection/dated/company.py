"""Where the company of a word changed: the words that stand before and after it."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from expedition.detection.dated.discrepancy import discrepancy, likenesses
from expedition.detection.dated.units import LEAST_DOCUMENTS, Units, imbalance
from expedition.detection.dated.vectors import word_vectors
from expedition.support.compiled import Array, kernel

THRESHOLD = 9.0  # standard deviations
LEAST_USES = 50
MOST_USES = 2_000  # of one word that are looked at
SIDES = ((-1,), (1,), (-2,), (2,), (-6, -5, -4, -3, 3, 4, 5, 6))  # places around a word that are summed together
SURPRISAL = 0.75  # A neighbour weighs as this power of its surprisal,
USES = 0.25  # and a unit as this power of the word's uses in it.
DIRECTIONS = 80
_TEACHERS = 1_000  # words from which the directions are found
_SMOOTHING = 0.1
_ANY_CHANGE = 0.05  # A direction in which no two words differ keeps this much weight.
_OFFSETS = np.concatenate(SIDES)
_SIDE_OF = np.repeat(np.arange(len(SIDES)), list(map(len, SIDES)))
_WEIGHTS = 1 / np.sqrt(np.bincount(_SIDE_OF))[_SIDE_OF]


class Shift(NamedTuple):
    """The word has other company in the units from `first` to `end` than in the rest."""

    word: int
    first: int
    end: int
    score: float
    size: float  # at least, as a share of the squared distance between the company of two different words


class Profile(NamedTuple):
    """For each unit in which a word occurs."""

    units: Array
    uses: Array
    company: Array  # the mean over those uses

    @property
    def usual(self) -> Array:
        return np.sqrt(self.uses) @ self.company / np.sqrt(self.uses).sum()


def shifts_in(
    words: Array,
    uses: Array,
    places_of: Callable[[int], Array],
    units: Units,
    enough: list[int],
    tested: list[int],
    least: float,
) -> list[Shift]:
    """The clearest shift of each `tested` word, if it scores `least`. They are among those with `enough` uses."""
    if not len(tested):
        return []
    weights = np.log(len(words) / np.maximum(uses, 1)) ** SURPRISAL
    vectors = word_vectors(words, len(uses)) * weights[:, None].astype(np.float32)

    def profile(word: int) -> Profile:
        return _profile(words, places_of(word), units, vectors)

    teachers = enough[:: len(enough) // _TEACHERS + 1]
    directions, spread = _telling_directions(profile, teachers)
    contrasts = units.contrasts()
    found = (_clearest(word, profile(word), directions, contrasts, units.dated, least) for word in tested)
    return [shift._replace(size=shift.size / spread) for shift in found if shift]


def _profile(words: Array, places: Array, units: Units, vectors: Array) -> Profile:
    places = places[:: len(places) // MOST_USES + 1]
    uses = np.diff(np.searchsorted(places, units.starts))
    own = np.flatnonzero(uses)
    company = np.zeros((len(own), len(SIDES), vectors.shape[1]), np.float32)
    _add_neighbours(words, np.ascontiguousarray(places), uses[own], vectors, company)
    return Profile(own, uses[own].astype(np.float32), company.reshape(len(own), -1))


@kernel
def _add_neighbours(words: Array, places: Array, uses: Array, vectors: Array, company: Array) -> None:
    first = 0
    for unit in range(len(uses)):
        for place in places[first : first + uses[unit]]:
            for k in range(len(_OFFSETS)):
                if 0 <= place + _OFFSETS[k] < len(words):
                    neighbour = words[place + _OFFSETS[k]]
                    weight = np.float32(_WEIGHTS[k] / uses[unit])
                    for dimension in range(vectors.shape[1]):
                        company[unit, _SIDE_OF[k], dimension] += weight * vectors[neighbour, dimension]
        first += uses[unit]


def _telling_directions(profile: Callable[[int], Profile], teachers: Sequence[int]) -> tuple[Array, float]:
    """Those in which words differ most from each other, and least from one document to the next, as in Fisher's
    discriminant analysis. With them comes the mean squared distance between two words."""
    from scipy import linalg

    usual = []
    within: Array | float = 0.0
    for own in map(profile, teachers):
        usual.append(own.usual)
        scatter = (own.company - usual[-1]) * np.sqrt(own.uses)[:, None]
        within = within + scatter.T @ scatter / len(scatter)
    centred = np.array(usual, np.float64) - np.mean(usual, axis=0)
    within = np.asarray(within, np.float64) / len(usual)
    between = centred.T @ centred / len(usual) + _ANY_CHANGE * within
    smoothed = within + (_SMOOTHING * np.trace(within) / len(within) + 1e-9) * np.eye(len(within))
    ratios, directions = linalg.eigh(between, smoothed)
    kept = DIRECTIONS if len(usual) > len(within) else len(within)  # Few words do not show which matter.
    directions = (directions * np.maximum(ratios, 0) ** 0.25)[:, -kept:]
    return directions.astype(np.float32), 2 * float(np.sum(directions * (between @ directions))) + 1e-9


def _clearest(
    word: int, own: Profile, directions: Array, contrasts: tuple[Array, Array], dated: bool, least: float
) -> Shift | None:
    count = len(own.units)
    firsts, ends = (np.searchsorted(own.units, each) for each in contrasts)
    possible = np.flatnonzero(np.minimum(ends - firsts, count - ends + firsts) >= LEAST_DOCUMENTS)
    if not len(possible):
        return None
    firsts, ends = firsts[possible], ends[possible]
    rows = (own.company - own.usual) @ directions
    lengths = np.maximum(np.linalg.norm(rows, axis=1), 1e-3)  # Less than that is the error of rounding.
    scores = discrepancy(likenesses(rows * (own.uses**USES / lengths)[:, None]), firsts, ends).score
    scores += imbalance(ends - firsts, count - ends + firsts)
    scores *= lengths.max() > 1e-3
    if scores.max() < least:
        return None
    best = _middle(scores) if dated else len(scores) - 1 - int(scores.round(6)[::-1].argmax())
    size, deviation = discrepancy(likenesses(rows), firsts[best : best + 1], ends[best : best + 1])
    first, end = (int(each[possible[best]]) for each in contrasts)
    return Shift(word, first, end, float(scores.max()), float(size[0] - 3 * deviation[0]))


def _middle(scores: Array) -> int:
    """The median of the likely dates, which is right more often than the single best."""
    chances = np.cumsum(np.exp(scores - scores.max()))
    return int(np.searchsorted(chances, chances[-1] / 2))
