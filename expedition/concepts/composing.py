"""The paper's learner: split each line into concepts, count them, and now and then join two into a new one."""

from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, helper, kernel
from expedition.compiled.randomness import COMPOSING, INTERPRETING, streams, uniform
from expedition.concepts.episodes import Episodes, Interpreter, Progress, Text, count_uses, goes_round
from expedition.concepts.interpreters import SEARCH, Scratch, new_scratch, offer_all, offer_searched, tile
from expedition.concepts.matching import Lattice, match_all, new_lattice
from expedition.concepts.vocabulary import NONE, Lexicon, add, has_room
from expedition.text.limits import MAX_CONCEPT


class Rules(NamedTuple):
    interpreter: int
    min_count: int
    compose_probability: float
    max_concepts: int
    events: bool


class _Space(NamedTuple):
    lattice: Lattice
    scratch: Scratch
    lengths: Array  # of the chosen concepts
    interpreting: Array  # each episode's random generators
    composing: Array


class Composer(Interpreter):
    def __init__(self, rules: Rules, seed: int, remove_spaces: bool = False) -> None:
        super().__init__(remove_spaces)
        self._rules = rules
        self._seed = seed

    def _fill(self, block: Episodes, text: Text) -> int:
        longest = int(block.characters.max())
        progress = (0, 0, 0)
        random = (streams(self._seed, purpose, block.numbers) for purpose in (INTERPRETING, COMPOSING))
        space = _Space(new_lattice(longest, MAX_CONCEPT), new_scratch(longest), np.zeros(longest, np.int64), *random)
        while progress[0] < len(block.numbers):
            self.vocabulary.make_room(longest)
            progress = _run(self.vocabulary.lexicon, self._rules, text, space, block, progress)
        return progress[2]


@kernel
def _run(lexicon: Lexicon, rules: Rules, text: Text, space: _Space, block: Episodes, progress: Progress) -> Progress:
    """Go on with the block, until it ends or the lexicon needs room."""
    i, read, written = progress
    lattice, scratch, lengths, interpreting, composing = space
    while i < len(block.numbers) and has_room(lexicon, block.characters[i]):
        line = text.codes[read : read + block.characters[i]]
        episode = np.int64(block.numbers[i])
        while not match_all(lexicon, line, lattice, True):
            for position in range(len(line)):
                add(lexicon, line, position, position + 1, np.int64(NONE), np.int64(NONE), episode)
        if rules.interpreter == SEARCH:
            offer_searched(lexicon, lattice, scratch, len(line), rules.min_count, interpreting[i : i + 1])
        else:
            offer_all(lattice, scratch, len(line))
        pieces = tile(lattice, scratch, len(line), interpreting[i : i + 1], lengths)
        used = block.used[written : written + pieces]
        start = 0
        for piece in range(pieces):
            used[piece] = lattice.matches[lengths[piece], start].concept
            start += lengths[piece]
        block.bad_splits[i] = count_uses(lexicon, text.within_word[read:], used)
        _compose(lexicon, rules, line, used, lengths, episode, composing[i : i + 1])
        block.pieces[i] = pieces
        block.vocabulary[i] = lexicon.sizes[0].concepts
        i += 1
        read += len(line) + 1
        written += pieces
    return i, read, written


@helper
def _compose(
    lexicon: Lexicon, rules: Rules, line: Array, used: Array, lengths: Array, episode: int, random: Array
) -> None:
    """The paper's `app:simpc`: now and then, join two neighbours that have both been seen enough."""
    start = np.int64(0)
    for piece in range(len(used) - 1):
        left, right = np.int64(used[piece]), np.int64(used[piece + 1])
        length = lengths[piece] + lengths[piece + 1]
        if (
            uniform(random, 0) < rules.compose_probability
            and min(lexicon.concepts[left].count, lexicon.concepts[right].count) >= rules.min_count
            and length <= MAX_CONCEPT
            and lexicon.sizes[0].concepts < rules.max_concepts
            and not (rules.events and goes_round(line, start, start + length))
        ):
            add(lexicon, line, start, start + length, left, right, episode)
        start += lengths[piece]
