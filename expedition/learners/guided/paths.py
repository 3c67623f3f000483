"""The best interpretation of a line (Viterbi), by priors, edges, cues and size."""

import math
from typing import NamedTuple

import numpy as np

from expedition.core.matching import Lattice, matched, new_lattice
from expedition.core.vocabulary import NONE
from expedition.learners.constants import UNIT, UNUSED_COUNT
from expedition.learners.guided.constants import (
    BEAM,
    LONG_PENALTY,
    ONE_CLUSTER,
    PROBABILITY_WEIGHT,
    SHORT_PENALTY,
    TYPICAL_PROBABILITY,
    WORD_NATS,
)
from expedition.learners.guided.cues import Cues, Gaps, in_units
from expedition.learners.steering import Steering, rest_of, source_of, weight_of
from expedition.support.compiled import Array, Record, helper
from expedition.support.text.characters import INSIDE
from expedition.support.text.limits import MAX_CONCEPT

SIZE_STEP = UNIT // 8  # Scores are looked up, with surprisals rounded down to steps.
_SIZES = 2**14
_COUNTS = 2**12

_WORST = -(2**62)
# `rival` is an earlier step that ends at the same place, and `back` is the best step before this one.
_STEP = np.dtype([("score", np.int64), *((name, np.int32) for name in ("concept", "length", "back", "rival"))])


class Scores(NamedTuple):
    by_uses: Array
    by_size: Array
    by_rest: Array  # as `Steering.sources`


class Guide(NamedTuple):
    """What a line is read by. All but the usage change only at episodes fixed by number."""

    cues: Cues
    steering: Steering
    scores: Scores
    usage: Array


def new_guide(cues: Cues, steering: Steering, usage: Array) -> Guide:
    sizes = (np.arange(_SIZES) + 0.5) * SIZE_STEP / (WORD_NATS * UNIT)
    by_uses = PROBABILITY_WEIGHT * np.log(np.maximum(np.arange(_COUNTS), UNUSED_COUNT))
    by_size = SHORT_PENALTY * np.log(sizes) - LONG_PENALTY * sizes**2
    by_rest = PROBABILITY_WEIGHT * np.log(steering.sources["rest"])
    return Guide(cues, steering, Scores(*map(in_units, (by_uses, by_size, by_rest))), usage)


class Space(NamedTuple):
    """Working space for one line."""

    lattice: Lattice
    steps: Array
    ending: Array  # [position]: the latest step that ends there
    best: Array  # [position]: the best score of those


def new_space(longest_line: int) -> Space:
    steps = np.zeros(longest_line * MAX_CONCEPT + 1, _STEP)
    rows = (np.zeros(longest_line + 1, np.int64) for _ in range(2))
    return Space(new_lattice(longest_line, MAX_CONCEPT), steps, *rows)


@helper
def units(nats: float) -> int:
    return math.floor(nats * UNIT + 0.5)


@helper
def best_path(guide: Guide, total: int, since: int, kinds: Array, gaps: Gaps, space: Space) -> int:
    """The last step of the best path through the line's matches, which are in the lattice.

    A concept is a candidate if it was used or composed after the episode `since`; one cluster always is, known
    or not. `total` is the uses of all concepts. Of equal paths, the one with the shorter last piece wins.
    """
    (lattice, steps, ending, best) = space
    scores = guide.scores
    for position in range(len(kinds) + 1):
        ending[position] = NONE
        best[position] = _WORST
    steps[0].score = 0
    steps[0].concept = NONE
    steps[0].rival = NONE
    ending[0] = 0
    best[0] = 0
    count = 1
    each = units(-PROBABILITY_WEIGHT * math.log(TYPICAL_PROBABILITY * (total + 1)))
    for start in range(len(kinds)):
        if kinds[start] == INSIDE:
            continue
        first = 1
        while start + first < len(kinds) and kinds[start + first] == INSIDE:
            first += 1
        plain, plain_back = _best_without_edge(guide, space, start)
        for length in range(first, max(lattice.reach[start], first) + 1):
            end = start + length
            concept = matched(lattice, start, length)
            if length > first and (
                concept == NONE or guide.usage[concept].last <= since or (end < len(kinds) and kinds[end] == INSIDE)
            ):
                continue
            uses = guide.usage[concept].recent if concept != NONE else 0
            own = scores.by_uses[uses] if uses < _COUNTS else units(PROBABILITY_WEIGHT * math.log(uses))
            own += scores.by_size[min((gaps.sizes[end] - gaps.sizes[start]) // SIZE_STEP, _SIZES - 1)]
            own += each + gaps.cues[start] + units(ONE_CLUSTER) * (length == first)
            if best[start] + own < best[end] - BEAM * UNIT:
                continue
            step = steps[count]
            step.score = plain
            step.back = plain_back
            _try_edges(guide, space, start, concept, max(uses, UNUSED_COUNT) / (total + 1), step)
            step.score = step.score + own
            step.concept = concept
            step.length = length
            step.rival = ending[end]
            ending[end] = count
            best[end] = max(best[end], step.score)
            count += 1
    last = ending[len(kinds)]
    while steps[last].score < best[len(kinds)]:
        last = steps[last].rival
    return last


@helper
def _best_without_edge(guide: Guide, space: Space, position: int) -> tuple[int, int]:
    """Also drops the steps that end here and are outside the beam."""
    best = _WORST
    chosen = NONE
    kept = NONE
    place = space.ending[position]
    while place != NONE:
        step = space.steps[place]
        if step.score >= space.best[position] - BEAM * UNIT:
            score = step.score + guide.scores.by_rest[source_of(guide.steering, np.int64(step.concept))]
            if score > best:
                best = score
                chosen = place
            kept = place
        elif kept == NONE:
            space.ending[position] = step.rival
        else:
            space.steps[kept].rival = step.rival
        place = step.rival
    return best, chosen


@helper
def _try_edges(guide: Guide, space: Space, position: int, concept: int, prior: float, step: Record) -> None:
    """Lead `step` back to a step that predicts its concept, if that is better."""
    place = space.ending[position]
    while place != NONE:
        before = np.int64(space.steps[place].concept)
        weight = weight_of(guide.steering, before, concept)
        if weight > 0:
            lift = rest_of(guide.steering, before) + weight / prior
            score = space.steps[place].score + units(PROBABILITY_WEIGHT * math.log(lift))
            if score > step.score:
                step.score = score
                step.back = place
        place = space.steps[place].rival


@helper
def write_path(steps: Array, last: int, concepts: Array, lengths: Array) -> int:
    """Write the path that ends with the step `last`, and return its number of pieces."""
    pieces = 0
    step = last
    while step:
        pieces = pieces + 1
        step = steps[step].back
    for piece in range(pieces - 1, -1, -1):
        concepts[piece] = steps[last].concept
        lengths[piece] = steps[last].length
        last = steps[last].back
    return pieces
