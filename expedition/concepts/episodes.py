"""What every interpreter does: turn a block of lines into episodes."""

import abc
from typing import Any, NamedTuple

import numpy as np

from expedition.compiled import Array, helper
from expedition.concepts.vocabulary import Lexicon, Vocabulary
from expedition.text.characters import LINE_FEED, SPACE, ZERO_WIDTH_SPACE, alphanumeric, code_points, plain_kinds

Progress = tuple[int, int, int]  # through a block: episodes done, characters read, concepts written


class Episodes(NamedTuple):
    """A block of interpreted lines. All but `used` have one entry for each."""

    numbers: Array
    characters: Array
    pieces: Array  # concepts in the interpretation
    bad_splits: Array
    vocabulary: Array  # its size after the episode
    bits: Array  # the code length, in 1/1024 bit, if the interpreter has a model
    used: Array  # the interpretations, end to end

    def observations(self) -> tuple[Array, Array, Array]:
        """Episode, concept and item: each concept but a line's last observes its right neighbour."""
        observes = np.ones(len(self.used), np.bool_)
        observes[np.cumsum(self.pieces) - 1] = False
        return np.repeat(self.numbers, self.pieces - 1), self.used[observes], self.used[1:][observes[:-1]]


class Text(NamedTuple):
    codes: Array
    within_word: Array  # [position]: whether a split before it is bad


class Interpreter(abc.ABC):
    """Grows a vocabulary from lines."""

    def __init__(self, remove_spaces: bool) -> None:
        self.vocabulary = Vocabulary()
        self._remove_spaces = remove_spaces
        self.removes_invisible_spaces = False  # with the others

    def interpret(self, lines: str, numbers: Array) -> Episodes:
        """Run the episodes `numbers` on `lines`, each of which ends with a line feed."""
        codes = code_points(lines)
        word = alphanumeric(codes).view(np.bool_)
        text = Text(codes, word & np.roll(word, 1))
        kept = self._kept(codes)
        text = Text(*(np.array(column[kept]) for column in text))
        characters = np.diff(np.flatnonzero(text.codes == LINE_FEED), prepend=-1) - 1
        counts = (np.zeros(len(numbers), np.int64) for _ in range(4))
        block = Episodes(numbers, characters, *counts, np.empty(len(text.codes), np.int32))  # type: ignore[call-arg]
        return block._replace(used=block.used[: self._fill(block, text)])

    def _kept(self, codes: Array) -> Array | slice:
        """The characters that the learner sees. No line is left empty."""
        if not self._remove_spaces:
            return slice(None)
        kept = plain_kinds(codes) != SPACE
        if self.removes_invisible_spaces:
            kept &= codes != ZERO_WIDTH_SPACE
            ends = np.flatnonzero(codes == LINE_FEED)
            kept[ends[np.diff(np.cumsum(kept)[ends], prepend=0) == 1] - 1] = True
        return kept

    @abc.abstractmethod
    def _fill(self, block: Episodes, text: Text) -> int:
        """Run the block's episodes, and return how many concepts they used."""

    def tables(self) -> dict[str, Any]:
        """What a checkpoint must keep beside the vocabulary, safe to read while the trial goes on."""
        return {}

    def restore(self, vocabulary: Vocabulary, tables: dict[str, Any]) -> None:
        self.vocabulary = vocabulary

    def next_refresh(self, episode: int) -> int:
        """The first episode past this one after which the trial must call `recount` and then `steer`."""
        return 2**63

    def recount(self, episode: int) -> None:  # noqa: B027
        """The part of a refresh that need not wait for the predictors."""

    def steer(self, edges: Array) -> None:  # noqa: B027
        """Take the edges of predictors that have observed every episode so far."""


@helper(inline=False)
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
