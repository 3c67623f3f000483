"""Find the runs of words that a text repeats, and measure how firmly each holds together."""

from typing import NamedTuple

import numpy as np

from expedition.learners.phrases.tokens import HYPHEN, WORD
from expedition.support.compiled import Array
from expedition.support.text.limits import MAX_PHRASE

LEAST_SIGHTINGS = 2


class Candidates(NamedTuple):
    """An entry for each different run."""

    first: Array  # the place of its first token, at one of its sightings
    size: Array  # in tokens
    sightings: Array
    glue: Array  # the least pointwise mutual information of its two parts, over all ways to cut it


def candidates_in(words: Array, roles: Array) -> Candidates:
    """`words` has the number of the word at each place, and the last is a line break.

    A run is repeated only if the two shorter runs within it are, so each size looks at fewer places than the last.
    """
    inside = roles <= HYPHEN
    # For each size, how often the run at each place is seen. It is 0 where that is no candidate.
    seen = {1: np.bincount(words)[words] * inside}
    places = np.flatnonzero(inside)
    runs = words[places]
    found = []
    for size in range(2, MAX_PHRASE + 1):
        repeated = seen[size - 1] >= LEAST_SIGHTINGS
        kept = repeated[places] & repeated[places + 1]
        places = places[kept]
        longer = runs[kept] << 32 | words[places + size - 1]
        _, runs, counts = np.unique(longer, return_inverse=True, return_counts=True)
        seen[size] = np.zeros(len(words), np.int32)
        seen[size][places] = counts[runs]

        whole = _stands_alone(roles, places, size)
        sightings = np.bincount(runs[whole], minlength=len(counts))
        first = np.full(len(counts), len(words))
        np.minimum.at(first, runs[whole], places[whole])
        first = first[sightings >= LEAST_SIGHTINGS]
        sightings = sightings[sightings >= LEAST_SIGHTINGS]
        found.append(Candidates(first, np.full(len(first), size), sightings, _glue(seen, first, size)))
    return Candidates(*map(np.concatenate, zip(*found, strict=True)))


def _stands_alone(roles: Array, places: Array, size: int) -> Array:
    """Whether the run at each place starts and ends with a word that no hyphen ties to one outside it."""
    starts_well = (roles[places] == WORD) & (roles[places - 1] != HYPHEN)
    ends_well = (roles[places + size - 1] != HYPHEN) & (roles[places + size] != HYPHEN)
    return starts_well & ends_well


def _glue(seen: dict[int, Array], places: Array, size: int) -> Array:
    parts = [seen[cut][places].astype(np.float64) * seen[size - cut][places + cut] for cut in range(1, size)]
    return np.log(seen[size][places] * float(len(seen[1])) / np.max(parts, axis=0))
