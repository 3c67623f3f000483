"""What a line costs to send by the model as it stands, before the line is learned from."""

import math

import numpy as np

from expedition.compiled import Array, helper
from expedition.concepts.guided.constants import UNIT, UNUSED_COUNT
from expedition.concepts.guided.memory import Memory
from expedition.concepts.steering import Steering, rest_of, weight_of
from expedition.concepts.vocabulary import NONE, Lexicon
from expedition.text.characters import CODE_POINTS


@helper
def code_length(memory: Memory, steering: Steering, lexicon: Lexicon, used: Array, known: int) -> int:
    """In 1/1024 bit: each piece given the one before, and whether the line ends there.

    Only the first `known` concepts were there before this line. Any other is an escape, and then its spelling.
    """
    sizes, before, nats = memory.sizes[0], np.int64(NONE), 0.0
    total, ending = sizes.pieces + UNUSED_COUNT * (known + 1), (sizes.counted + 1) / (sizes.pieces + 2)
    for piece in range(len(used)):
        concept = np.int64(used[piece])
        prior = (memory.usage[concept].recent + UNUSED_COUNT) / total
        chance = weight_of(steering, before, concept) + rest_of(steering, before) * prior
        nats -= math.log(chance * (1.0 - ending if piece + 1 < len(used) else ending))
        nats += (concept >= known) * lexicon.concepts[concept].length * math.log(2 * CODE_POINTS)
        before = concept
    return math.floor(nats / math.log(2) * UNIT + 0.5)
