"""How much a trial has learned: the code length of a sample of its corpus, as `evaluate` measures it.

The paper's log-loss does not show this, since it is paid for each concept, and concepts grow longer. Nor does the code
length of an episode's own split, which under `search` is random.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from expedition.analysis.new_text import Reader, as_read
from expedition.core.bank import new_bank
from expedition.core.predictors import specs
from expedition.core.vocabulary import NONE, Vocabulary
from expedition.learners import coding
from expedition.runs.corpora import reopen
from expedition.runs.recorded import Makers
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.stepping import Stepper
from expedition.support.compiled import Array
from expedition.support.errors import without_notes
from expedition.support.text.characters import LINE_FEED, code_points

SAMPLE_BYTES = 60_000
ENOUGH_BYTES = 10_000  # of lines that have not been read
CHARACTER_BYTES = 150_000  # of the latest lines. The characters' predictors gain nothing from more.
STOPS = 13
METRICS = {
    "corpus_bits": "bits a character",
    "concepts": "concepts",
    "log_loss": "bounded log-loss",
    "bad_split_ratio": "share of splits that are bad",
    "characters_per_concept": "characters a concept",
    "brier": "Brier loss",
    "bits_per_character": "bits a character, as read",
}


class Sample(NamedTuple):
    lines: list[str]
    unread: bool

    def bits(self, model: coding.Model) -> float:
        """For each character, of which a line's end is one."""
        return float(coding.bits(model, self.lines).sum() / (sum(map(len, self.lines)) + len(self.lines)))


class Learning:
    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._trial = trial = reader.trial
        self._schedule = Schedule.of(trial)
        self._use = self._schedule.use_at(max(trial.manifest.episodes, 1))
        self._corpus = reopen(trial, self._use)
        with without_notes():
            self._without_spaces = reader.learned_without_spaces() if trial.manifest.episodes else False
        self.sample = self._sample()

    def summary(self) -> dict[str, Any]:
        """None where there is nothing to measure."""
        can_measure = bool(self._trial.manifest.episodes and self.sample.lines)
        own = self.sample.bits(self._reader.model) if can_measure else None
        is_the_same = self._trial.manifest.settings.characters_only or not can_measure
        return {
            "corpus_bits": own,
            "character_bits": own if is_the_same else self.sample.bits(self._character_model()),
            "bits_lines": len(self.sample.lines),
            "bits_unread": self.sample.unread,
        }

    def curve(self, makers: Makers, end: int) -> dict[int, float]:
        """By episode, from running the trial again. Every stop is measured on the same lines."""
        stepper = Stepper.started_over(self._trial, makers, end)
        trial = stepper.trial
        found = {}
        for episode in _stops(end):
            stepper.replay(self._trial, episode)
            model = coding.new_model(
                trial.interpreter.vocabulary, *trial.interpreter.usage(episode), trial.bank.edges()
            )
            found[episode] = self.sample.bits(model)
        return found

    def curve_from_log(self, last: int) -> dict[int, float]:
        """For a trial that cannot be run again. It counts every use in the log, which lacks lines of one piece."""
        trial = self._trial
        episodes, concepts, items = map(np.concatenate, zip(*trial.log(), strict=True))
        bank = new_bank(specs.recipe(trial.manifest.settings.predictor), trial.manifest.settings.entry.edge_floor)
        opens = np.diff(episodes, prepend=0) > 0
        found = {}
        start = 0
        for episode in _stops(last):
            end = int(np.searchsorted(episodes, episode, side="right"))
            bank.observe(concepts[start:end], items[start:end])
            uses = np.bincount(np.append(items[:end], concepts[:end][opens[:end]]), minlength=len(trial.texts))
            found[episode] = self.sample.bits(coding.new_model(trial.vocabulary, uses, episode, bank.edges()))
            start = end
        return found

    def _sample(self) -> Sample:
        seen = self._schedule.seen(self._use, 1, self._trial.manifest.episodes)
        width = self._corpus.bytes_per_line
        unread = self._use.whole and np.count_nonzero(~seen) * width >= ENOUGH_BYTES
        skipped = np.flatnonzero(seen if unread else ~(seen | self._use.whole))  # In a large corpus these are few.
        others = len(seen) - len(skipped)
        count = min(int(SAMPLE_BYTES / width) + 1, others)
        places = np.arange(count) * others // max(count, 1)
        others_before = skipped - np.arange(len(skipped))  # for each skipped line
        lines = places + np.searchsorted(others_before, places, side="right")
        return Sample(self._texts(lines), bool(unread))

    def _texts(self, lines: Array) -> list[str]:
        texts = self._corpus.take(lines).decode().split("\n")
        return list(filter(None, as_read(texts, self._without_spaces)))

    def _character_model(self) -> coding.Model:
        """As if the trial had never composed."""
        settings = self._trial.manifest.settings
        last = self._trial.manifest.episodes
        first = max(last - int(CHARACTER_BYTES / self._corpus.bytes_per_line), self._use.first_episode)
        read = self._schedule.lines_of(np.arange(first, last + 1))
        given = [text for episode, text in self._trial.given_lines().items() if episode >= first]
        lines = [*self._texts(read[read != GIVEN]), *as_read(given, self._without_spaces)]
        codes = code_points("\n".join(lines))
        is_character = codes != LINE_FEED
        uses = np.bincount(codes[is_character])
        alphabet = np.flatnonzero(uses)
        ids = np.searchsorted(alphabet, codes).astype(np.int32)
        observes = is_character[:-1] & is_character[1:]
        bank = new_bank(
            specs.recipe("dyal" if settings.own_predictor else settings.predictor), settings.entry.edge_floor
        )
        bank.observe(ids[:-1][observes], ids[1:][observes])
        vocabulary = Vocabulary.restore(list(map(chr, alphabet)), left=np.full(len(alphabet), NONE))
        return coding.new_model(vocabulary, uses[alphabet], len(lines), bank.edges())


def _stops(end: int) -> list[int]:
    return np.unique(np.geomspace(min(100, max(end // 10, 1)), end, STOPS).round().astype(int)).tolist()


def thinned(history: Mapping[str, Array], most: int = 300) -> dict[str, Array]:
    """With neighbouring rows pooled, so that a long trial draws as a line and not as a smear."""
    rows = len(history["episode"])
    pools = np.arange(rows) // max(-(-rows // most), 1)
    lasts = np.flatnonzero(np.diff(pools, append=-1))
    found = {name: history[name][lasts] for name in ("episode", "concepts")}
    for name in (METRICS.keys() & history.keys()) - found.keys():
        known = ~np.isnan(history[name])
        with np.errstate(invalid="ignore"):
            found[name] = np.bincount(pools, np.where(known, history[name], 0)) / np.bincount(pools, known)
    return found
