"""Read new text with what a stored trial learned, without learning."""

import copy
import functools
import itertools
from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from expedition.analysis.word_scores import word_counts, word_scores
from expedition.core.bank import prediction_of
from expedition.core.entry import Learned
from expedition.core.lookup import Index
from expedition.core.segmenting import Cutter, cut_fewest, segment
from expedition.core.vocabulary import Vocabulary
from expedition.learners import coding
from expedition.learners.constants import SPACED
from expedition.learners.guided.learner import trusted_edges
from expedition.learners.recall import Stage, examples, lines_of, stages_of
from expedition.learners.rules.rule import Knowledge, Rule
from expedition.learners.words import spacing
from expedition.learners.words.examples import joined, scripts_cut
from expedition.learners.words.learner import final_splitter, latest_lines, lessons_of
from expedition.learners.words.splitting import Splitter
from expedition.learners.words.symbols import scripts_of
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.corpus.cutting import LineCutter
from expedition.reading.corpus.events import Alphabet, Log, parts_of
from expedition.runs.lessons import FEWEST_EXAMPLES
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import notes
from expedition.support.text.characters import (
    SPACE,
    ZERO_WIDTH_SPACE,
    cluster_kinds,
    code_points,
    plain_kinds,
    spelled,
    split_at_spaces,
)
from expedition.support.text.limits import MAX_CONCEPT
from expedition.support.text.routines import ItemSpelling, Spelling, symbols_of

Scores = dict[str, Any]  # columns
STAGES = 7
SET_ASIDE = 5
GLUED = 21  # letters, from which an unknown word is more likely several


def as_read(lines: list[str], without_spaces: bool) -> list[str]:
    return ["".join(split_at_spaces(line)) for line in lines] if without_spaces else lines


class Reader:
    def __init__(self, trial: StoredTrial) -> None:
        self.trial = trial
        self._noted_glued = False
        self._vocabulary = trial.vocabulary
        self._setup = trial.manifest.settings.setup(self._table, np.zeros_like)
        self._learned = Learned(self._setup, self._vocabulary, trial.uses, lambda: trial.edges)
        self.spelling = ItemSpelling(trial.alphabet) if trial.events else Spelling()

    def _table(self, name: str) -> dict[str, Array]:
        return self.trial.phrasebook if name == "phrases" else self.trial.table(name)

    def with_rule(self, rule: Rule) -> "Reader":
        """One that cuts as a user's own rule does. Without an `interpret`, it gives the fewest concepts."""
        other = copy.copy(self)
        if "interpret" in rule.methods:
            seed = self._setup.seed
            episode = self.trial.manifest.episodes + 1
            trial = functools.partial(Knowledge, self._index, self.spelling, self._predict, seed, episode)
            vars(other)["_cut"] = functools.partial(rule.cut, trial)
        return other

    def segment(self, lines: list[str]) -> list[list[str]]:
        found = segment(self._cut, lines)
        if self.trial.words and not self._noted_glued:
            self._note_glued(found)
        return found

    def words_of(self, lines: list[str]) -> list[list[str]]:
        """As `segment`, but with no phrases."""
        return segment(self._cut_words, lines)

    def word_starts(self, lines: list[str]) -> Array:
        """Where each word starts, and each line feed, if these lines of a corpus are joined with one after each."""
        sizes = np.array(list(map(len, lines)), np.int64)
        lengths = np.zeros(sizes.sum(), np.int64)
        counts = np.zeros(len(lines), np.int64)
        self._cut_words(lines, sizes, lengths, counts)
        lengths = np.insert(lengths[: counts.sum()], np.cumsum(counts), 1)
        return np.cumsum(lengths) - lengths

    def _note_glued(self, found: list[list[str]]) -> None:
        long = (piece.strip() for piece in itertools.chain.from_iterable(found) if len(piece) > GLUED)
        if glued := next((piece for piece in long if piece.isalpha() and piece not in self.trial.ids), None):
            self._noted_glued = True
            notes.warning(
                f"{glued!r} is kept whole, since this run learned from text whose spaces mark its words. "
                "To split text that lacks them, learn with --remove-spaces."
            )

    def share(self, character: str) -> float:
        """Of the characters of the run's own text."""
        counts = self._character_counts
        return float(counts[ord(character) :][:1].sum() / max(counts.sum(), 1))

    @functools.cached_property
    def _character_counts(self) -> Array:
        texts = self.trial.texts
        return np.bincount(code_points("".join(texts)), np.repeat(self.trial.uses, list(map(len, texts))))

    def routines(self, log: Log) -> Iterator[list[list[str]]]:
        """The pieces of each case or sitting, each as its items. An item that the run never saw is a piece alone."""
        order, starts = parts_of(log)
        alphabet = Alphabet(self.trial.alphabet)
        lines = symbols_of(np.insert(alphabet.encoded(log)[order], starts[1:-1], -1)).split("\n")
        assert isinstance(self.spelling, ItemSpelling)
        self.spelling.become(list(alphabet.places))
        items = map(log.names.__getitem__, log.codes[order].tolist())
        for pieces in self.segment(lines):
            yield [list(itertools.islice(items, len(piece))) for piece in pieces]

    def spelled(self, piece: str) -> str:
        """A piece as users know it."""
        return self.spelling.label(piece)

    def evaluate(self, corpus: Corpus, remove_spaces: bool | None, rows: list[Scores] | None = None) -> dict[str, Any]:
        """A line's end is charged for, and counts as a character. `rows` gains the scores of each line."""
        remove = self.learned_without_spaces() if remove_spaces is None else remove_spaces
        counts = Counter[str]()
        bits = 0.0
        characters = 0
        for chunk in corpus.chunks():
            gold = chunk.decode().split("\n")[:-1]
            lines = as_read(gold, remove)
            if not self.trial.events:
                counts += word_counts(gold, self.words_of(lines))
            if rows is not None:
                rows.append({"text": list(map(self.spelled, gold)), **self.scores(lines)})
            bits += float(coding.bits(self.model, lines).sum())
            characters += sum(map(len, lines)) + len(lines)
        scores = word_scores(counts) if counts["boundary gold"] else dict.fromkeys(word_scores(counts))
        if not (counts["boundary gold"] or self.trial.events):
            notes.warning("The text has no spaces to mark its words, so only its code length is given.")
        sizes = {"lines": len(corpus), "characters": characters, "spaces_removed": remove}
        read_off = bool(counts["boundary gold"] and not remove and self.trial.words and not self._cuts_within_words())
        if read_off:
            notes.warning(
                "The run cuts at the file's spaces, so its F1 against them says nothing: add --remove-spaces."
            )
        return {"bits_per_character": bits / characters, **scores, **sizes, "answer_is_given": read_off}

    def scores(self, lines: list[str]) -> Scores:
        """Each line's bits and its number of pieces. A long one is read in episodes, and a blank one costs nothing."""
        episodes, places, _ = LineCutter().cut(lines)
        bits = coding.bits(self.model, episodes) if episodes else np.zeros(0)
        pieces = list(map(len, segment(self._cut, episodes)))
        return {
            "bits": np.bincount(places, bits, len(lines)),
            "pieces": np.bincount(places, pieces, len(lines)).astype(np.int64),
        }

    def symbols(self, cases: list[list[str]]) -> list[str]:
        """Items that the run never saw get symbols of their own."""
        assert isinstance(self.spelling, ItemSpelling)
        self.spelling.become([*self.trial.alphabet, *itertools.chain(*cases)])
        return list(map(self.spelling.symbols, cases))

    def _cuts_within_words(self) -> bool:
        lessons = lessons_of(self._setup)
        return lessons.scale != 1 or bool(scripts_cut(lessons.examples).any())

    def stages(self) -> list[list[Stage]]:
        """For a few early lines, how they would have been split at several episodes, up to how they are now.

        Of stages that are alike, only the first is given.
        """
        trial = self.trial
        now = self.trial.manifest.episodes
        past = stages_of(trial.table("stages")) if trial.remembers else []
        early = [
            "".join(trial.symbols[id_] for id_ in ids)
            for episode, ids in trial.interpretations().items()
            if episode < 100
        ]
        lines = lines_of(past) or examples(early)
        if not trial.remembers:  # The fewest concepts depend only on which had been made.
            episodes = sorted({now // 3**k for k in range(1, STAGES)} - {0})
            splits = [self._fewest_at(episode, lines) for episode in episodes]
            past = [list(zip(episodes, own, strict=True)) for own in zip(*splits, strict=True)]
        stages = []
        for own, pieces in zip(past or [[]] * len(lines), self.segment(lines), strict=True):
            own = [*(stage for stage in own if stage[0] < now), (now, pieces)]
            own = [next(alike) for _, alike in itertools.groupby(own, key=lambda stage: stage[1])]
            places = np.linspace(0, 1, min(STAGES, len(own))) ** 1.5 * (len(own) - 1)  # Most happens early.
            stages.append([own[i] for i in dict.fromkeys(np.ceil(places).astype(int).tolist())])
        return stages

    @functools.cached_property
    def example_scores(self) -> dict[str, Any]:
        """For a run with examples: how well every fifth is cut, when only the others teach."""
        if not (self.trial.words and (lessons := lessons_of(self._setup)).examples):
            return {}
        texts = joined(lessons.examples)[0]
        aside = {text: list[str]() for text in texts[SET_ASIDE - 1 :: SET_ASIDE] if len(texts) >= FEWEST_EXAMPLES}
        aside |= {text: pieces for pieces in lessons.examples[::-1] if (text := "".join(pieces)) in aside}
        others = [pieces for pieces in lessons.examples if "".join(pieces) not in aside]
        counts = Counter[str]()
        if any(len(pieces) > 1 for pieces in aside.values()):  # With no cut to find, a score would mean nothing.
            found = segment(Splitter(lessons._replace(examples=others), self._latest).cut, list(aside))
            counts = word_counts(map(" ".join, aside.values()), found)
        scores = {f"examples_{key}": value for key, value in word_scores(counts).items() if key.endswith("f1")}
        return {"examples": len(texts), "examples_set_aside": len(aside), **scores}

    def whole_letters(self) -> str:
        """Of a `words` run's letters, those whose words stay whole where spaces mark them."""
        lessons = lessons_of(self._setup)
        codes = code_points("".join(filter(str.isalpha, set("".join(self.trial.texts)))))
        if lessons.scale != 1 or self._splitter.spaced is None:
            return ""
        whole = self._splitter.spaced & ~scripts_cut(lessons.examples)
        return "".join(sorted(spelled(codes[whole[scripts_of(codes)]])))

    def _fewest_at(self, episode: int, lines: list[str]) -> list[list[str]]:
        made = np.searchsorted(self.trial.concepts["episode"], episode, side="right")
        vocabulary = Vocabulary.restore(self.trial.symbols[:made], left=self.trial.concepts["left"][:made])
        return segment(functools.partial(cut_fewest, vocabulary.lexicon), lines)

    def learned_without_spaces(self) -> bool:
        if self.trial.manifest.settings.remove_spaces or self.trial.events:
            return not self.trial.events
        concepts, pool = self._vocabulary.snapshot()
        uses = np.repeat(self.trial.uses, concepts["length"])
        characters = uses.sum()
        spaces = uses[(plain_kinds(pool) == SPACE) | (pool == ZERO_WIDTH_SPACE)].sum()
        if unspaced := bool(2 * SPACED * spaces < characters) or self._pauses():
            notes.warning(
                "The run saw hardly any spaces between words, so the text's are removed; --keep-spaces overrides that."
            )
        return unspaced

    def _pauses(self) -> bool:
        """Whether most of the run's letters are of scripts in which its spaces marked pauses."""
        if not (self.trial.words and len(self._latest)):
            return False
        text = spacing.clusters_of(self._latest, cluster_kinds(self._latest, MAX_CONCEPT))
        return bool(2 * spacing.pausing_scripts(text)[text.scripts].sum() > len(text.scripts))

    @functools.cached_property
    def model(self) -> coding.Model:
        return coding.new_model(self._vocabulary, self.trial.uses, self.trial.lines_counted, self.trial.edges)

    @property
    def steering(self) -> Array:
        """The edges that a guided trial's `segment` trusts."""
        return self._learned.once(trusted_edges)

    @property
    def _latest(self) -> Array:
        return self._learned.once(latest_lines)

    @property
    def _splitter(self) -> Splitter:
        return self._learned.once(final_splitter)

    @functools.cached_property
    def _cut(self) -> Cutter:
        return self.trial.manifest.settings.entry.cutter(self._learned)

    @property
    def _cut_words(self) -> Cutter:
        return self._splitter.cut if self.trial.phrases else self._cut

    @functools.cached_property
    def _index(self) -> Index:
        index = Index(self._vocabulary)
        index.update()
        return index

    def _predict(self, concept: int) -> dict[int, float]:
        edges = self.trial.edges
        rows = slice(*np.searchsorted(edges["source"], np.array([concept, concept + 1], np.int32)))
        return prediction_of(edges["target"][rows], edges["probability"][rows])
