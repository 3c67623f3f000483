"""The first half of a trial: interpret each line, count the concepts used, and compose new ones."""

from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, helper, kernel
from expedition.compiled.randomness import COMPOSING, INTERPRETING, streams, uniform
from expedition.concepts.interpreters import SEARCH, Scratch, new_scratch, offer_all, offer_searched, tile
from expedition.concepts.matching import Lattice, match_all, new_lattice
from expedition.concepts.vocabulary import NONE, Lexicon, Vocabulary, add, code_points, has_room
from expedition.text.limits import MAX_CONCEPT


class Rules(NamedTuple):
    interpreter: int
    min_count: int
    compose_probability: float
    max_concepts: int


class Episodes(NamedTuple):
    """A block of interpreted lines. All but `used` have one entry for each."""

    numbers: Array
    characters: Array
    pieces: Array  # concepts in the interpretation
    bad_splits: Array
    vocabulary: Array  # its size after the episode
    used: Array  # the interpretations, end to end

    def observations(self) -> tuple[Array, Array, Array]:
        """Episode, concept and item: each concept but a line's last observes its right neighbour."""
        observes = np.ones(len(self.used), np.bool_)
        observes[np.cumsum(self.pieces) - 1] = False
        return np.repeat(self.numbers, self.pieces - 1), self.used[observes], self.used[1:][observes[:-1]]


class _Lines(NamedTuple):
    """A block's text, and each episode's random generators."""

    text: Array
    alphanumeric: Array  # by code point
    interpreting: Array
    composing: Array


class _Space(NamedTuple):
    lattice: Lattice
    scratch: Scratch
    lengths: Array  # of the chosen concepts


Progress = tuple[int, int, int]  # episodes done, characters read, concepts written


class Interpreter:
    """Grows a vocabulary from lines."""

    def __init__(self, vocabulary: Vocabulary, rules: Rules, seed: int) -> None:
        self.vocabulary, self._rules, self._seed = vocabulary, rules, seed
        self._alphanumeric = np.zeros(0, np.bool_)

    def interpret(self, lines: str, numbers: Array) -> Episodes:
        """Run the episodes `numbers` on `lines`, each of which ends with a line feed."""
        text = code_points(lines)
        characters = np.diff(np.flatnonzero(text == ord("\n")), prepend=-1) - 1
        counts = (np.zeros(len(numbers), np.int64) for _ in range(3))
        block = Episodes(numbers, characters, *counts, np.empty(len(text), np.int32))  # type: ignore[call-arg]
        if text.max() >= len(self._alphanumeric):
            self._alphanumeric = np.array([chr(code).isalnum() for code in range(text.max() + 1)])
        longest = int(characters.max())
        space = _Space(new_lattice(longest, MAX_CONCEPT), new_scratch(longest), np.zeros(longest, np.int64))
        given = _Lines(text, self._alphanumeric, *(streams(self._seed, k, numbers) for k in (INTERPRETING, COMPOSING)))
        progress = 0, 0, 0
        while progress[0] < len(numbers):
            self.vocabulary.make_room(longest)
            progress = _run(self.vocabulary.lexicon, self._rules, given, space, block, progress)
        return block._replace(used=block.used[: progress[2]])


@kernel
def _run(lexicon: Lexicon, rules: Rules, lines: _Lines, space: _Space, block: Episodes, progress: Progress) -> Progress:
    """Go on with the block, until it ends or the lexicon needs room."""
    (i, read, written), (lattice, scratch, lengths) = progress, space
    while i < len(block.numbers) and has_room(lexicon, block.characters[i]):
        line, episode = lines.text[read : read + block.characters[i]], np.int64(block.numbers[i])
        while not match_all(lexicon, line, lattice):
            for position in range(len(line)):
                add(lexicon, line, position, position + 1, np.int64(NONE), np.int64(NONE), episode)
        if rules.interpreter == SEARCH:
            offer_searched(lexicon, lattice, scratch, len(line), rules.min_count, lines.interpreting[i : i + 1])
        else:
            offer_all(lattice, scratch, len(line))
        pieces = tile(lattice, scratch, len(line), lines.interpreting[i : i + 1], lengths)
        used, start = block.used[written : written + pieces], 0
        for piece in range(pieces):
            used[piece] = lattice.matches[lengths[piece], start].concept
            lexicon.concepts[used[piece]].count += 1
            if piece:
                block.bad_splits[i] += lines.alphanumeric[line[start - 1]] & lines.alphanumeric[line[start]]
            start += lengths[piece]
        _compose(lexicon, rules, line, used, lengths, episode, lines.composing[i : i + 1])
        block.pieces[i], block.vocabulary[i] = pieces, lexicon.sizes[0].concepts
        i, read, written = i + 1, read + len(line) + 1, written + pieces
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
        ):
            add(lexicon, line, start, start + length, left, right, episode)
        start += lengths[piece]
