"""The code length of text under a trial's concepts, priors and edges, summed over all interpretations.

The model spells a line as concepts, each drawn given the one before, and ends it after each with a fixed
chance. Its probabilities over all lines sum to at most 1, so the length is that of a real code.
"""

import math
from typing import NamedTuple

import numpy as np

from expedition.core.matching import Lattice, match_all, matched, new_lattice
from expedition.core.vocabulary import NONE, Lexicon, Vocabulary
from expedition.learners.constants import UNIT, UNUSED_COUNT
from expedition.learners.memory import Memory
from expedition.learners.steering import Steering, new_steering, rest_of, trusted, weight_of
from expedition.support.compiled import Array, helper, kernel
from expedition.support.text.characters import CODE_POINTS, code_points
from expedition.support.text.limits import MAX_CONCEPT

# So that any line can be spelled, these shares of the prior go to the characters by their frequency in
# the text, and evenly to every code point.
SPELLING, ESCAPE = 0.02, 0.0001
DOUBT = 20.0  # Nothing is learned here, so edges can be trusted soon.
NEW_CHARACTER = math.log(2 * CODE_POINTS)  # nats for any code point, and for whether another follows


class Model(NamedTuple):
    lexicon: Lexicon
    priors: Array  # [concept], and last an unseen character
    steering: Steering
    ending: float


def new_model(vocabulary: Vocabulary, uses: Array, lines: int, edges: Array | dict[str, Array]) -> Model:
    """`uses` were counted on this many lines."""
    concepts, pool = vocabulary.snapshot()
    frequencies = np.bincount(pool, np.repeat(uses, concepts["length"]))
    characters = frequencies[pool[concepts["start"]]] / max(frequencies.sum(), 1)
    priors = (1 - SPELLING - ESCAPE) * uses / max(uses.sum(), 1)
    priors += (concepts["length"] == 1) * (SPELLING * characters + ESCAPE / CODE_POINTS)
    steering = new_steering(trusted(edges, uses, DOUBT))
    ending = (lines + 1) / (int(uses.sum()) + 2)
    return Model(vocabulary.lexicon, np.append(priors, ESCAPE / CODE_POINTS), steering, ending)


def bits(model: Model, lines: list[str]) -> Array:
    """The code length of each line, with its end. No line is empty."""
    sizes = np.array(list(map(len, lines)), np.int64)
    nats = np.empty(len(lines))
    longest = int(sizes.max())
    forward = np.empty((longest + 1, MAX_CONCEPT + 1))
    _code(model, code_points("".join(lines)).copy(), sizes, new_lattice(longest, MAX_CONCEPT), forward, nats)
    return nats / math.log(2)


@kernel
def _code(model: Model, text: Array, sizes: Array, lattice: Lattice, forward: Array, nats: Array) -> None:
    start = 0
    for i in range(len(sizes)):
        match_all(model.lexicon, text[start : start + sizes[i]], lattice, False)
        nats[i] = -_log_probability(model, lattice, sizes[i], forward)
        start += sizes[i]


@helper
def _log_probability(model: Model, lattice: Lattice, size: int, forward: Array) -> float:
    """`forward[end, length]` is the log of the probability of the line up to `end`, with a last piece that long."""
    longest = max(model.lexicon.sizes[0].longest, 1)
    for end in range(size + 1):
        for length in range(longest + 1):
            forward[end, length] = -math.inf
    for start in range(size):
        for length in range(1, max(lattice.reach[start], 1) + 1):
            concept = matched(lattice, start, length)
            prior = model.priors[concept] if concept != NONE or length == 1 else 0.0
            if prior == 0:
                continue
            total = math.log(prior) if start == 0 else -math.inf
            for back in range(1, min(start, longest) + 1):
                if forward[start, back] > -math.inf:
                    before = matched(lattice, start - back, back)
                    chance = weight_of(model.steering, before, concept) + rest_of(model.steering, before) * prior
                    total = _log_sum(total, forward[start, back] + math.log((1 - model.ending) * chance))
            forward[start + length, length] = total
    total = -math.inf
    for length in range(1, longest + 1):
        total = _log_sum(total, forward[size, length])
    return total + math.log(model.ending)


@helper
def _log_sum(one: float, other: float) -> float:
    high = max(one, other)
    low = min(one, other)
    return high if low == -math.inf else high + math.log1p(math.exp(low - high))


@helper
def code_length(
    memory: Memory, steering: Steering, lexicon: Lexicon, used: Array, known: int, spelling: float, nats: float
) -> int:
    """Of one split, before it is learned from, in 1/1024 bit: each piece given the one before, and the line's end.

    Only the first `known` concepts were there before this line. Any other is an escape and then its characters
    at `spelling` nats each, and is known from then on. `nats` is what the line costs besides.
    """
    sizes = memory.sizes[0]
    before = np.int64(NONE)
    total = sizes.pieces + UNUSED_COUNT * (known + 1)
    ending = (sizes.counted + 1) / (sizes.pieces + 2)
    for piece in range(len(used)):
        concept = np.int64(used[piece])
        prior = (memory.usage[concept].recent + UNUSED_COUNT) / total
        chance = weight_of(steering, before, concept) + rest_of(steering, before) * prior
        nats -= math.log(chance * (1.0 - ending if piece + 1 < len(used) else ending))
        earlier = 0
        while concept >= known and used[earlier] != concept:
            earlier += 1
        if concept >= known and earlier == piece:
            nats += lexicon.concepts[concept].length * spelling
            total += UNUSED_COUNT
        before = concept
    return math.floor(nats / math.log(2) * UNIT + 0.5)
