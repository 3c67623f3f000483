"""What every interpreter does: turn a block of lines into episodes."""

import abc
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from expedition.core.lookup import Index
from expedition.core.vocabulary import Lexicon, Vocabulary
from expedition.support.compiled import Array, helper
from expedition.support.compiled.randomness import SAMPLING, streams
from expedition.support.text.characters import (
    LINE_FEED,
    SPACE,
    ZERO_WIDTH_SPACE,
    alphanumeric,
    code_points,
    plain_kinds,
)

Progress = tuple[int, int, int]  # through a block: episodes done, characters read, concepts written
Origins = Callable[[Array], Array]  # For events, which case each of these episodes reads. See `memory.py`.


class Setup(NamedTuple):
    """All that an interpreter is made from."""

    seed: int
    options: Mapping[str, Any]  # those that its entry names
    max_concepts: int  # 0 never composes
    events: bool
    remove_spaces: bool
    table: Callable[[str], dict[str, Array]]  # one of its own, by name. In a new trial, only its lessons are there.
    origins: Origins


class Episodes(NamedTuple):
    """A block of interpreted lines. All but `used` have one entry for each."""

    numbers: Array
    characters: Array
    pieces: Array  # concepts in the interpretation
    bad_splits: Array
    vocabulary: Array  # its size after the episode
    bits: Array  # the code length, in 1/1024 bit, if the interpreter has a model
    used: Array  # the interpretations, end to end

    @classmethod
    def joined(cls, blocks: Sequence["Episodes"]) -> "Episodes":
        return blocks[0] if len(blocks) == 1 else cls(*map(np.concatenate, zip(*blocks, strict=True)))

    def pairs(self) -> tuple[Array, Array]:
        """Concept and item: each concept but a line's last observes its right neighbour."""
        if len(self.numbers) == 1:
            return self.used[:-1], self.used[1:]
        observes = np.ones(len(self.used), np.bool_)
        observes[np.cumsum(self.pieces) - 1] = False
        return self.used[observes], self.used[1:][observes[:-1]]

    def observations(self) -> tuple[Array, Array, Array]:
        """The pairs, each with its episode first."""
        return np.repeat(self.numbers, self.pieces - 1), *self.pairs()


class Text(NamedTuple):
    codes: Array
    within_word: Array  # [position]: whether a split before it is bad


class Interpreter(abc.ABC):
    """Grows a vocabulary from lines."""

    listens = False  # If so, it asks for predictions in every episode, and so takes one at a time.
    still: int | None = None  # the episode after which it stopped learning, if it has

    def __init__(self, setup: Setup) -> None:
        self.setup = setup
        self.vocabulary = Vocabulary()
        self.index = Index(self.vocabulary)

    def interpret(self, lines: str, numbers: Array) -> Episodes:
        """Run the episodes `numbers` on `lines`, each of which ends with a line feed."""
        codes = code_points(lines).copy()
        word = alphanumeric(codes).view(np.bool_)
        within_word = np.zeros(len(codes), np.bool_)
        np.logical_and(word[1:], word[:-1], out=within_word[1:])
        kept = visible_characters(codes, self.setup)
        text = Text(codes[kept], within_word[kept])
        [characters] = (text.codes == LINE_FEED).nonzero()
        characters[1:] -= characters[:-1] + 1
        pieces, bad_splits, sizes, bits = np.zeros((4, len(numbers)), np.int64)
        used = np.empty(len(text.codes), np.int32)
        written = self._fill(Episodes(numbers, characters, pieces, bad_splits, sizes, bits, used), text)
        return Episodes(numbers, characters, pieces, bad_splits, sizes, bits, used[:written])

    @abc.abstractmethod
    def _fill(self, block: Episodes, text: Text) -> int:
        """Run the block's episodes, and return how many concepts they used."""

    def pieces_of(self, latest: Episodes) -> list[str]:
        """The pieces of the single episode that was just run."""
        self.index.update()
        return list(map(self.index.texts.__getitem__, latest.used.tolist()))

    def usage(self, episodes: int) -> tuple[Array, int]:
        """After so many episodes: the uses of each concept that it remembers, and the lines that those were in."""
        return self.vocabulary.snapshot().concepts["count"], episodes

    def stand_still(self, episode: int) -> None:
        """From now on, no line changes how a later one is interpreted. It is never refreshed, and may be spoiled."""
        self.still = episode

    def tables(self) -> dict[str, Any]:
        """What a checkpoint must keep beside the vocabulary, safe to read while the trial goes on."""
        return {}

    def restore(self, vocabulary: Vocabulary, tables: dict[str, Any]) -> None:
        self.vocabulary.lexicon = vocabulary.lexicon

    def next_refresh(self, episode: int) -> int:
        """The first episode past this one after which the trial must call `recount` and then `steer`."""
        return 2**63

    def recount(self, episode: int) -> None:  # noqa: B027
        """The part of a refresh that need not wait for the predictors."""

    def steer(self, edges: Array) -> None:  # noqa: B027
        """Take the edges of predictors that have observed every episode so far."""


def visible_characters(codes: Array, setup: Setup) -> Array | slice:
    """Those that the learner sees. No line is left empty."""
    if not setup.remove_spaces:
        return slice(None)
    kept = (plain_kinds(codes) != SPACE) & (codes != ZERO_WIDTH_SPACE)
    ends = np.flatnonzero(codes == LINE_FEED)
    kept[ends[np.diff(np.cumsum(kept)[ends], prepend=0) == 1] - 1] = True
    return kept


@helper
def count_uses(lexicon: Lexicon, within_word: Array, used: Array) -> int:
    """Count a line's concepts, and return its number of bad splits."""
    start = bad = 0
    for concept in used:
        lexicon.concepts[concept].count += 1
        bad += within_word[start]
        start += lexicon.concepts[concept].length
    return bad


@helper
def goes_round(line: Array, start: int, end: int) -> bool:
    """Whether this part of a line is one run of items twice, or anywhere starts on a third time round, as in aaa or
    ababa. A loop of events would otherwise make a concept for each of its lengths.
    """
    for period in range(1, (end - start) // 2 + 1):
        alike = 0
        for position in range(start + period, end):
            alike = (alike + 1) * (line[position] == line[position - period])
            if alike > period or (alike == period > 1 and 2 * period == end - start):
                return True
    return False


def chosen_lines(episodes: Array, lines: int, seed: int, order: str, first_episode: int | Array = 1) -> Array:
    """In order, `first_episode` is the one that reads the first line."""
    draws = streams(seed, SAMPLING, episodes) if order == "random" else episodes - first_episode
    return (draws % lines).astype(np.int64)
