"""The `phrases` learner: the word learner, whose words are joined into phrases before they become concepts.

Now and then it reviews the lines that it remembers, and chooses its phrases afresh. A chosen phrase becomes a concept
when it is next met. A remembered line counts once, however often it was sampled.
"""

import functools
from typing import Any

import numpy as np

from expedition.core.entry import Columns, Learned, Table
from expedition.core.episodes import Episodes, Interpreter, Setup, Text, visible_characters
from expedition.core.segmenting import Cutter
from expedition.core.vocabulary import Lexicon, Vocabulary
from expedition.learners.memory import Remembered, remembered
from expedition.learners.phrases.phrasebook import Phrasebook
from expedition.learners.words.learner import WORDS, Words, are_lines, final_splitter
from expedition.learners.words.spacing import AFTER_SPACE, SETTLED
from expedition.learners.words.splitting import Splitter, cut_by_scores
from expedition.support.compiled import Array, kernel
from expedition.support.text.characters import LINE_FEED, cluster_kinds, code_points
from expedition.support.text.limits import MAX_CONCEPT, MAX_PHRASE

# Episodes. The refreshes of the words are among them, and the later ones are reviews too.
REVIEWS = (25, 60, 100, 160, 250, 400, 640, 1_000, 1_600, 2_500, 4_000, 6_400, 10_000, 16_000, 25_600, 64_000)
PREVIEWED = 1_600  # episodes, in which the preview gives new words their parts


def phrase_cutter(splitter: Splitter, phrasebook: Phrasebook) -> Cutter:
    def scores_of(codes: Array, kinds: Array) -> Array:
        scores = splitter.scores(codes, kinds)
        phrasebook.join(codes, scores)
        return scores

    return functools.partial(cut_by_scores, scores_of)


class Phrases(Interpreter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._words = Words(setup)
        self.vocabulary = self._words.vocabulary
        self.index = self._words.index
        # Some lines of the corpus. They decide no cut, but only the parts of the first words.
        self._preview = setup.table("preview")["text"].tolist()
        self._phrase_table: dict[str, Any] = dict.fromkeys(("phrase", "text", "merit"), np.zeros(0, np.int64))
        self._phrasebook: Phrasebook | None = None  # made from the table when it is needed
        # For each concept, a bit for each of its gaps that lay between two words when it was last used.
        self._word_gaps = np.zeros(0, np.int64)

    def restore(self, vocabulary: Vocabulary, tables: dict[str, dict[str, Array]]) -> None:
        self._words.restore(vocabulary, tables)
        self._phrase_table = tables["phrases"]
        self._word_gaps = tables["word_gaps"]["bits"].copy()

    def tables(self) -> dict[str, Any]:
        word_gaps = {"bits": self._word_gaps[: len(self.vocabulary)].copy()}
        return {**self._words.tables(), "phrases": self._phrase_table, "word_gaps": word_gaps}

    def usage(self, episodes: int) -> tuple[Array, int]:
        return self._words.recall.usage()

    def next_refresh(self, episode: int) -> int:
        return next((each for each in REVIEWS if each > episode), self._words.next_refresh(episode))

    def recount(self, episode: int) -> None:
        latest = self._words.recall.latest()
        past = remembered(self._words.recall.memory)
        if self._words.next_refresh(episode - 1) == episode:
            self._words.count_words(episode, latest)
        self._phrasebook = Phrasebook.learned_from(*remembered_words(self.vocabulary.lexicon, past, self._word_gaps))
        self._phrase_table = self._phrasebook.table()
        self._words.recall.record_stage(episode, latest, phrase_cutter(self._words.splitter(), self._phrasebook))

    def steer(self, edges: Array) -> None:
        self._words.steer(edges)

    def _fill(self, block: Episodes, text: Text) -> int:
        kinds = cluster_kinds(text.codes, MAX_CONCEPT)
        scores = self._words.splitter().scores(text.codes, kinds)
        if block.numbers[0] <= PREVIEWED:
            within_words = scores < AFTER_SPACE
            scores[within_words] = self._previewed.scores(text.codes, kinds)[within_words] - 2 * SETTLED
        self._phrasebook = self._phrasebook or Phrasebook.from_table(self._phrase_table)
        joined = np.zeros(len(scores), np.bool_)
        joined[self._phrasebook.join(text.codes, scores)] = True

        written = self._words.name_pieces(block, text, scores)
        if len(self._word_gaps) < len(self.vocabulary):
            self._word_gaps = np.pad(self._word_gaps, (0, len(self.vocabulary)))
        _note_word_gaps(self.vocabulary.lexicon, block.used[:written], text.codes, joined, self._word_gaps)
        return written

    @functools.cached_property
    def _previewed(self) -> Splitter:
        codes = code_points("".join(f"{line}\n" for line in self._preview))
        return Splitter(self._words.lessons, codes[visible_characters(codes, self.setup)], effort=0.25)


def remembered_words(lexicon: Lexicon, past: Remembered, word_gaps: Array) -> tuple[Array, Array]:
    """The code points of the remembered lines, and the places where their words and line feeds start."""
    size = lexicon.concepts["length"][past.concept].sum() + np.count_nonzero(np.diff(past.episode)) + 1
    codes = np.full(size, LINE_FEED, np.int32)
    is_start = np.ones(size, np.bool_)
    _spell_words(lexicon, past, word_gaps, codes, is_start)
    return codes, np.flatnonzero(is_start)


@kernel
def _note_word_gaps(lexicon: Lexicon, used: Array, codes: Array, joined: Array, word_gaps: Array) -> None:
    place = 0
    for concept in used:
        while codes[place] == LINE_FEED:
            place += 1
        length = lexicon.concepts[concept].length
        word_gaps[concept] = 0
        for gap in range(1, length):
            word_gaps[concept] |= np.int64(joined[place + gap]) << (gap - 1)
        place += length


@kernel
def _spell_words(lexicon: Lexicon, past: Remembered, word_gaps: Array, codes: Array, is_start: Array) -> None:
    place = 0
    for piece in range(len(past.concept)):
        if piece and past.episode[piece] != past.episode[piece - 1]:
            place += 1
        concept = lexicon.concepts[past.concept[piece]]
        for i in range(concept.length):
            codes[place + i] = lexicon.pool[concept.start + i]
            is_start[place + i] = i == 0 or word_gaps[past.concept[piece]] >> (i - 1) & 1 == 1
        place += concept.length


def _are_phrases(columns: Columns, concepts: list[str]) -> bool:
    steps = np.diff(columns["phrase"], prepend=-1)
    sizes = np.bincount(np.cumsum(steps != 0))[1:]
    words = all(text.strip() and "\n" not in text for text in columns["text"])
    return words and bool(np.isin(steps, (0, 1)).all() and ((sizes > 1) & (sizes <= MAX_PHRASE)).all())


def _cutter(learned: Learned) -> Cutter:
    return phrase_cutter(learned.once(final_splitter), Phrasebook.from_table(learned.setup.table("phrases")))


_TABLES = {
    **WORDS.tables,
    "preview": Table({"text": "string"}, are_lines, lesson=True),
    "phrases": Table({"phrase": "i4", "text": "string", "merit": "i4"}, _are_phrases),
    "word_gaps": Table({"bits": "i8"}, lambda columns, concepts: len(columns["bits"]) == len(concepts)),
}
PHRASES = WORDS._replace(name="phrases", make=Phrases, cutter=_cutter, tables=_TABLES, finds_phrases=True)
