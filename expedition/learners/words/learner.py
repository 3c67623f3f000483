"""The `words` learner: split each line into words, make the new ones concepts, and remember the line."""

import itertools
import math
from typing import Any, NamedTuple

import numpy as np

from expedition.core.entry import Columns, Entry, Learned, Table
from expedition.core.episodes import Episodes, Interpreter, Progress, Setup, Text, count_uses
from expedition.core.segmenting import Cutter
from expedition.core.vocabulary import NONE, Lexicon, Vocabulary, add, find, has_room
from expedition.learners import recall
from expedition.learners.coding import NEW_CHARACTER, code_length
from expedition.learners.constants import MOST_EPISODES
from expedition.learners.memory import (
    Memory,
    Remembered,
    can_remember,
    latest_text,
    line_key,
    remember,
    subtract_earlier,
)
from expedition.learners.recall import ROOM, Recall
from expedition.learners.steering import Steering
from expedition.learners.words.splitting import Lessons, Splitter, keep_lines_apart
from expedition.learners.words.weights import nets_of
from expedition.support.compiled import Array, helper, kernel
from expedition.support.text.characters import LINE_FEED, cluster_kinds, code_points, spelled
from expedition.support.text.limits import MAX_CONCEPT

REFRESHES = (25, 100, 400, 1_600, 6_400, 25_600, 102_400)  # episodes; and then every multiple of the last
FULL_EFFORT = 25_600  # Refreshes before this episode serve fewer episodes, and so spend less time on the examples.


def lessons_of(setup: Setup) -> Lessons:
    table = setup.table("examples")
    rows = itertools.groupby(zip(table["example"].tolist(), table["text"].tolist(), strict=True), lambda row: row[0])
    examples = [[text for _, text in own] for _, own in rows]
    return Lessons(nets_of(setup.table("weights")), examples, setup.options["scale"])


class Words(Interpreter):
    """`Phrases` holds one, and uses its public names."""

    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self.recall = Recall(self.vocabulary, setup.origins)
        self.lessons = lessons_of(setup)
        self._alphabet = np.zeros(1, np.int64)
        self._counted = list[str]()  # the lines that the latest refresh counted
        self._refreshed = 0  # its episode
        self._splitter: Splitter | None = None  # made from those when it is needed

    def restore(self, vocabulary: Vocabulary, tables: dict[str, dict[str, Array]]) -> None:
        super().restore(vocabulary, tables)
        self.recall.restore(tables)
        self._alphabet[0] = np.count_nonzero(vocabulary.snapshot().concepts["length"] == 1)
        self._counted = tables["counted"]["text"].tolist()
        self._refreshed = 0
        while self.next_refresh(self._refreshed) <= tables["stages"]["episode"].max(initial=0):
            self._refreshed = self.next_refresh(self._refreshed)

    def tables(self) -> dict[str, Any]:
        return {**self.recall.tables(), "counted": {"text": self._counted}}

    def usage(self, episodes: int) -> tuple[Array, int]:
        return self.recall.usage()

    def next_refresh(self, episode: int) -> int:
        later = (episode // REFRESHES[-1] + 1) * REFRESHES[-1]
        return next((each for each in REFRESHES if each > episode), later)

    def recount(self, episode: int) -> None:
        latest = self.recall.latest()
        self.count_words(episode, latest)
        self.recall.record_stage(episode, latest, self.splitter().cut)

    def steer(self, edges: Array) -> None:
        self.recall.steer(edges)

    def count_words(self, episode: int, latest: Array) -> None:
        self._counted = spelled(latest).split("\n")[:-1]
        self._refreshed = episode
        self._splitter = None

    def splitter(self) -> Splitter:
        if self._splitter is None:
            counted = code_points("".join(f"{line}\n" for line in self._counted))
            self._splitter = Splitter(self.lessons, counted, math.sqrt(min(self._refreshed / FULL_EFFORT, 1)))
        return self._splitter

    def _fill(self, block: Episodes, text: Text) -> int:
        scores = self.splitter().scores(text.codes, cluster_kinds(text.codes, MAX_CONCEPT))
        return self.name_pieces(block, text, scores)

    def name_pieces(self, block: Episodes, text: Text, scores: Array) -> int:
        """Run the block's episodes, with their lines cut where `scores` are above 0."""
        keep_lines_apart(scores, text.codes == LINE_FEED)
        longest = int(block.characters.max())
        progress = (0, 0, 0)
        recall = self.recall
        while progress[0] < len(block.numbers):
            recall.make_room(longest)
            lexicon = self.vocabulary.lexicon
            learner = _Learner(lexicon, recall.memory, recall.steering, self._alphabet, self.setup.max_concepts)
            progress = _run(learner, text, scores, block, progress)
        return progress[2]


class _Learner(NamedTuple):
    lexicon: Lexicon
    memory: Memory
    steering: Steering
    alphabet: Array  # its one entry counts the concepts that are characters
    max_concepts: int


@kernel
def _run(learner: _Learner, text: Text, scores: Array, block: Episodes, progress: Progress) -> Progress:
    """Go on with the block, until it ends or a table needs room."""
    i, read, written = progress
    lexicon, memory, steering, alphabet, _ = learner
    while i < len(block.numbers):
        size = block.characters[i]
        episode = np.int64(block.numbers[i])
        if not (has_room(lexicon, ROOM * size) and can_remember(memory, size)):
            break
        line = text.codes[read : read + size]
        known = lexicon.sizes[0].concepts
        characters = alphabet[0]
        key = line_key(line, np.int64(0))
        subtract_earlier(memory, key, episode - MOST_EPISODES)
        count = _name_words(learner, line, scores[read:], episode, block.used[written:])
        used = block.used[written : written + count]
        # Each character of a new word is a known one or an escape to any other, and the word ends there or not.
        spelling = math.log(2 * (characters + 1))
        escapes = (alphabet[0] - characters) * NEW_CHARACTER
        block.bits[i] = code_length(memory, steering, lexicon, used, known, spelling, escapes)
        remember(memory, key, used, episode)
        block.bad_splits[i] = count_uses(lexicon, text.within_word[read:], used)
        block.pieces[i] = len(used)
        block.vocabulary[i] = lexicon.sizes[0].concepts
        i += 1
        read += size + 1
        written += len(used)
    return i, read, written


@helper
def _name_words(learner: _Learner, line: Array, scores: Array, episode: int, used: Array) -> int:
    """Write the line's concepts, and return how many. A word that may not be made is cut where that is likeliest."""
    start = np.int64(0)
    pieces = 0
    while start < len(line):
        end = start + 1
        while scores[end] <= 0:
            end += 1
        concept = find(learner.lexicon, line, start, end)
        while concept == NONE:
            if not _make_a_part(learner, line, scores, start, end, episode):
                end = _likeliest_cut(scores, start, end)
            concept = find(learner.lexicon, line, start, end)
        used[pieces] = concept
        pieces += 1
        start = end
    return pieces


@helper
def _make_a_part(learner: _Learner, line: Array, scores: Array, start: int, end: int, episode: int) -> bool:
    """Go down from a new word to the first part that is a character, or whose own two parts are known, and make it.
    False if the vocabulary is full, which stops all but characters and grapheme clusters."""
    lexicon = learner.lexicon
    left = np.int64(NONE)
    right = np.int64(NONE)
    while end - start > 1:
        cut = _likeliest_cut(scores, start, end)
        if lexicon.sizes[0].concepts >= learner.max_concepts and scores[cut] > -np.inf:
            return False
        left, right = find(lexicon, line, start, cut), find(lexicon, line, cut, end)
        if left != NONE and right != NONE:
            break
        start, end = (start, cut) if left == NONE else (cut, end)
        left = right = np.int64(NONE)
    learner.alphabet[0] += end - start == 1
    add(lexicon, line, start, end, left, right, episode)
    return True


@helper
def _likeliest_cut(scores: Array, start: int, end: int) -> int:
    """Of equals, the last."""
    best = end - 1
    for gap in range(end - 2, start, -1):
        best = gap if scores[gap] > scores[best] else best
    return best


def latest_lines(learned: Learned) -> Array:
    return latest_text(learned.vocabulary.lexicon, Remembered(**learned.setup.table("memory")))


def final_splitter(learned: Learned) -> Splitter:
    """As a refresh after the last episode would make it."""
    return Splitter(lessons_of(learned.setup), learned.once(latest_lines))


def are_lines(columns: Columns, concepts: list[str]) -> bool:
    return all(text and "\n" not in text for text in columns["text"])


def _are_nets(columns: Columns, concepts: list[str]) -> bool:
    nets_of(columns)
    return True


def _are_examples(columns: Columns, concepts: list[str]) -> bool:
    return all(text.split() == [text] for text in columns["text"])


def _cutter(learned: Learned) -> Cutter:
    return learned.once(final_splitter).cut


_TABLES = {
    **recall.TABLES,
    "counted": Table({"text": "string"}, are_lines),
    "weights": Table({"net": "i4", "layer": "i4", "output": "i4", "weight": "f4"}, _are_nets, lesson=True),
    "examples": Table({"example": "i4", "text": "string"}, _are_examples, lesson=True),
}
WORDS = Entry("words", Words, _cutter, recall.OPTIONS, _TABLES, recall.EDGE_FLOOR, remembers=True, finds_words=True)
