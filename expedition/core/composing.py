"""The paper's learner: split each line into concepts, count them, and now and then join two into a new one."""

import functools
from typing import NamedTuple

import numpy as np

from expedition.core.entry import Entry, Learned, Option
from expedition.core.episodes import Episodes, Interpreter, Progress, Setup, Text, count_uses, goes_round
from expedition.core.interpreting import Scratch, new_scratch, offer_all, offer_searched, tile
from expedition.core.matching import Lattice, match_all, new_lattice
from expedition.core.segmenting import Cutter, cut_fewest
from expedition.core.vocabulary import NONE, Lexicon, add, check_growth, has_room
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.randomness import COMPOSING, INTERPRETING, stream_key, stream_start, uniform
from expedition.support.errors import number, whole
from expedition.support.text.characters import code_points
from expedition.support.text.limits import MAX_CONCEPT


class _Constants(NamedTuple):
    searches: bool  # or else it offers every match, as `shortest` does
    min_count: int
    compose_probability: float
    max_concepts: int
    events: bool
    learns: bool = True


class _Space(NamedTuple):
    lattice: Lattice
    scratch: Scratch
    lengths: Array  # of the chosen concepts
    keys: Array  # of the random generators, by purpose
    random: Array  # the state of the one at work


class Composer(Interpreter):
    def __init__(self, setup: Setup, searches: bool) -> None:
        super().__init__(setup)
        self._constants = _Constants(searches, max_concepts=setup.max_concepts, events=setup.events, **setup.options)
        self._space = _new_space(1, setup.seed)

    def stand_still(self, episode: int) -> None:
        super().stand_still(episode)
        self._constants = self._constants._replace(learns=False)

    def _fill(self, block: Episodes, text: Text) -> int:
        longest = max(block.characters.tolist())
        progress = (0, 0, 0)
        while progress[0] < len(block.numbers):
            self._make_room(longest)
            progress = _run(self.vocabulary.lexicon, self._constants, text, self._space, block, progress)
        return progress[2]

    def interpret_one(self, line: str, episode: int) -> Array:
        """The first half of an episode alone: a line's concepts, which are not yet counted."""
        self._make_room(len(line))
        used = np.empty(len(line), np.int32)
        codes = code_points(line).copy()
        return used[: _interpret_one(self.vocabulary.lexicon, self._constants, codes, self._space, episode, used)]

    def compose_one(self, line: str, used: Array, episode: int) -> None:
        """The second half alone. The concepts `used` spell `line`, and are counted already."""
        self.vocabulary.make_room(len(line))
        codes = code_points(line).copy()
        space = self._space
        _compose_one(self.vocabulary.lexicon, self._constants, codes, used, episode, space.keys, space.random)

    def _make_room(self, line_length: int) -> None:
        self.vocabulary.make_room(line_length)
        if len(self._space.lengths) < line_length:
            self._space = _new_space(line_length, self.setup.seed)


def _new_space(longest: int, seed: int) -> _Space:
    keys = np.concatenate([stream_key(seed, purpose) for purpose in range(COMPOSING + 1)])
    lengths = np.zeros(longest, np.int64)
    return _Space(new_lattice(longest, MAX_CONCEPT), new_scratch(longest), lengths, keys, np.zeros(1, np.uint64))


@kernel
def _run(
    lexicon: Lexicon, constants: _Constants, text: Text, space: _Space, block: Episodes, progress: Progress
) -> Progress:
    """Go on with the block, until it ends or the lexicon needs room."""
    i, read, written = progress
    while i < len(block.numbers) and has_room(lexicon, block.characters[i]):
        line = text.codes[read : read + block.characters[i]]
        episode = np.int64(block.numbers[i])
        pieces = _interpret(lexicon, constants, line, space, episode, block.used[written:])
        used = block.used[written : written + pieces]
        if constants.learns:
            block.bad_splits[i] = count_uses(lexicon, text.within_word[read:], used)
            _compose(lexicon, constants, line, used, episode, space.keys, space.random)
        block.pieces[i] = pieces
        block.vocabulary[i] = lexicon.sizes[0].concepts
        i += 1
        read += len(line) + 1
        written += pieces
    return i, read, written


@helper
def _interpret(lexicon: Lexicon, constants: _Constants, line: Array, space: _Space, episode: int, used: Array) -> int:
    """Write the line's concepts, and return how many. A new character becomes a concept first."""
    lattice, scratch, lengths, keys, random = space
    random[0] = stream_start(keys[INTERPRETING], np.uint64(episode))
    while not match_all(lexicon, line, lattice, True):
        known = lexicon.sizes[0].concepts
        for position in range(len(line)):
            add(lexicon, line, position, position + 1, np.int64(NONE), np.int64(NONE), episode)
        check_growth(lexicon, known)
    if constants.searches:
        offer_searched(lexicon, lattice, scratch, len(line), constants.min_count, random)
    else:
        offer_all(lattice, scratch, len(line))
    pieces = tile(lattice, scratch, len(line), random, lengths)
    start = 0
    for piece in range(pieces):
        used[piece] = lattice.matches[lengths[piece], start].concept
        start += lengths[piece]
    return pieces


@helper
def _compose(
    lexicon: Lexicon, constants: _Constants, line: Array, used: Array, episode: int, keys: Array, random: Array
) -> None:
    """The paper's `app:simpc`: now and then, join two neighbours that have both been seen enough."""
    random[0] = stream_start(keys[COMPOSING], np.uint64(episode))
    start = np.int64(0)
    for piece in range(len(used) - 1):
        left = np.int64(used[piece])
        right = np.int64(used[piece + 1])
        length = np.int64(lexicon.concepts[left].length) + lexicon.concepts[right].length
        if (
            uniform(random, 0) < constants.compose_probability
            and min(lexicon.concepts[left].count, lexicon.concepts[right].count) >= constants.min_count
            and length <= MAX_CONCEPT
            and lexicon.sizes[0].concepts < constants.max_concepts
            and not (constants.events and goes_round(line, start, start + length))
        ):
            add(lexicon, line, start, start + length, left, right, episode)
        start += lexicon.concepts[left].length


_interpret_one = kernel(_interpret, variant="alone")
_compose_one = kernel(_compose, variant="alone")


def _cutter(learned: Learned) -> Cutter:
    return functools.partial(cut_fewest, learned.vocabulary.lexicon)


_OPTIONS = {
    "min_count": Option(500, functools.partial(whole, low=0)),
    "compose_probability": Option(0.1, functools.partial(number, low=0, high=1)),
}
SEARCH = Entry("search", functools.partial(Composer, searches=True), _cutter, _OPTIONS)
SHORTEST = Entry("shortest", functools.partial(Composer, searches=False), _cutter, _OPTIONS)
