"""What a line costs to send by the model as it stands, before the line is learned from."""

import math

import numpy as np

from expedition.core.vocabulary import NONE, Lexicon
from expedition.learners.constants import UNIT, UNUSED_COUNT
from expedition.learners.memory import Memory
from expedition.learners.steering import Steering, rest_of, weight_of
from expedition.support.compiled import Array, helper
from expedition.support.text.characters import CODE_POINTS

NEW_CHARACTER = math.log(2 * CODE_POINTS)  # nats for any code point, and for whether another follows


@helper
def code_length(
    memory: Memory, steering: Steering, lexicon: Lexicon, used: Array, known: int, spelling: float, nats: float
) -> int:
    """In 1/1024 bit: each piece given the one before, and whether the line ends there.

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
