"""A trial with its settings, and with the tables that record it in a run folder."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from expedition.core.bank import new_bank
from expedition.core.episodes import Episodes
from expedition.core.predictors.specs import Recipe
from expedition.core.trial import Block, Trial
from expedition.core.vocabulary import Snapshot
from expedition.learners.rules.interpreter import OwnInterpreter
from expedition.learners.rules.rule import RuleMaker
from expedition.runs.feed import Feed
from expedition.runs.storage.checkpoint import Checkpoint, check_observations
from expedition.runs.storage.manifest import damaged
from expedition.runs.storage.parquet import LOG, Observations
from expedition.runs.storage.settings import Settings
from expedition.runs.storage.summary import SAMPLE_LINES, TOTALS, WINDOW, ratios_of, totals_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.routines import ItemSpelling, Spelling

REPLAYED = 2_000  # episodes that are interpreted again at a time


class Makers(NamedTuple):
    """The code of a trial, which a run folder does not hold."""

    predictor: Recipe
    rule: RuleMaker | None = None


class RecordedTrial(Trial):
    def __init__(self, makers: Makers, feed: Feed, lessons: dict[str, Any], alphabet: list[str]) -> None:
        """`lessons` are the tables that the interpreter starts with, and `alphabet` has the items of events."""
        self.settings = settings = feed.schedule.manifest.settings
        self.feed = feed
        self.makers = makers
        self.spelling = ItemSpelling(alphabet) if settings.events else Spelling()
        self.tables = Tables(settings, self.spelling)
        self._lessons = lessons
        setup = settings.setup(lessons.__getitem__, feed.schedule.cases_of)
        interpreter = (
            OwnInterpreter(setup, makers.rule.make(), self.spelling, self.predict)
            if makers.rule
            else settings.entry.make(setup)
        )
        super().__init__(feed.lines, interpreter, new_bank(makers.predictor, settings.entry.edge_floor))

    def take(self) -> Block:
        block = super().take()
        check_observations(block.observations, len(block.vocabulary.concepts))
        return block

    def record(self, block: Block) -> None:
        """Learn it, and add it to the tables."""
        self.tables.add(block.episodes, block.observations[1], *self.learn(block))

    def logged(self, block: Block) -> dict[str, Array]:
        """What a block adds to the log. Each block is asked once, in order."""
        return self.tables.logged(block.observations, block.vocabulary)

    def fixed_tables(self) -> dict[str, Any]:
        """Those that no episode of a corpus changes."""
        items = {"items": {"item": list(self.spelling.items)}} if isinstance(self.spelling, ItemSpelling) else {}
        return self._lessons | items

    def restore(self, checkpoint: Checkpoint, stopped: Callable[[], bool] = bool) -> bool:
        """Bring a new trial to a checkpoint. False if it was stopped on the way.

        The predictors observe the log again, so a folder does not depend on how any predictor keeps its memory.
        """
        episodes = checkpoint.manifest.episodes
        if not episodes:
            return True
        notes.info(f"Replaying the {episodes:,} episodes in {checkpoint.folder}.")
        replay = self._interpret_again(episodes) if self.settings.reads_again else self._observe_again(checkpoint)
        if any(stopped() for _ in replay):
            return False
        found = self.interpreter.vocabulary.snapshot()
        if found.texts() != checkpoint.symbols or (found.concepts["count"] != checkpoint.concepts["count"]).any():
            if self.settings.own_interpreter:
                raise ExpeditionError(
                    f"this {self.settings.interpreter} does not give the concepts of {checkpoint.folder} again: "
                    "pass the rule as it was when the run began, and let it draw only from trial.random"
                )
            raise damaged(checkpoint.folder / "concepts.parquet", "the corpus and settings do not give these concepts")
        self.tables = Tables(self.settings, self.spelling, checkpoint)
        return True

    def _observe_again(self, checkpoint: Checkpoint) -> Iterator[None]:
        self.interpreter.restore(checkpoint.new_vocabulary(), checkpoint.interpreter_tables())
        self.episodes = checkpoint.manifest.episodes
        for _, concepts, items in checkpoint.log():
            yield
            self.bank.observe(concepts, items)
            self._mark_noise(concepts, items)

    def _interpret_again(self, episodes: int) -> Iterator[None]:
        while self.episodes < episodes:
            yield
            self.read(min(episodes - self.episodes, REPLAYED))
            self.record(self.take())


class History:
    """Sums over fixed windows of episodes, added in episode order so that blocks leave no trace."""

    def __init__(self, with_bits: bool, table: dict[str, Array] | None = None) -> None:
        self._totals = totals_of(table or dict.fromkeys(TOTALS, np.zeros(0)), with_bits)

    def add(self, block: Episodes, log_losses: Array, briers: Array) -> None:
        rows = (block.numbers - 1) // WINDOW
        observations = block.pieces - 1
        owner = np.repeat(np.arange(len(rows)), observations)
        losses = [np.bincount(owner, values, len(rows)) for values in (log_losses, briers)]
        values = [
            block.numbers,
            block.vocabulary,
            observations,
            block.characters,
            block.bad_splits,
            *losses,
            block.bits,
        ]
        for name, each in zip(list(self._totals), values, strict=False):
            self._totals[name] = total = np.pad(self._totals[name], (0, rows[-1] + 1 - len(self._totals[name])))
            (np.maximum if name in ("episode", "concepts") else np.add).at(total, rows, each.astype(float))

    def table(self) -> dict[str, Array]:
        return {**self._totals, **ratios_of(self._totals, np.diff(self._totals["episode"], prepend=0))}


class Samples:
    """The interpretations of a few episodes at round numbers (two leading digits), and of the last few."""

    def __init__(self, table: dict[str, Array] | None = None) -> None:
        self.table = table or {"episode": np.zeros(0, np.int32), "concept": np.zeros(0, np.int32)}

    def add(self, block: Episodes) -> None:
        last = int(block.numbers[-1])
        old = self._kept(self.table["episode"], last)
        new = self._kept(block.numbers, last)
        added = np.repeat(block.numbers[new], block.pieces[new]), block.used[np.repeat(new, block.pieces)]
        self.table = {
            name: np.concatenate([self.table[name][old], values])
            for name, values in zip(("episode", "concept"), added, strict=True)
        }

    @staticmethod
    def _kept(episodes: Array, last: int) -> Array:
        step = 10 ** np.searchsorted(10 ** np.arange(2, 11), episodes, side="right")
        return (episodes % step < SAMPLE_LINES) | (episodes > last - SAMPLE_LINES)


class Tables:
    """What a checkpoint writes of a trial, gathered block by block."""

    def __init__(self, settings: Settings, spelling: Spelling, checkpoint: Checkpoint | None = None) -> None:
        self._settings = settings
        self._spelling = spelling
        self._history = History(settings.remembers, checkpoint.table("history") if checkpoint else None)
        self._samples = Samples(checkpoint.table("samples") if checkpoint else None)
        names = ["observations", *["starts", "ends"] * settings.events]
        self._counts = {name: checkpoint.concepts[name] if checkpoint else np.zeros(0, np.int64) for name in names}
        self._tracked = np.zeros(0, np.bool_)

    def add(self, block: Episodes, observers: Array, losses: Array, briers: Array) -> None:
        self._history.add(block, losses, briers)
        self._samples.add(block)
        ends = np.cumsum(block.pieces)
        added = {"observations": observers, "starts": block.used[ends - block.pieces], "ends": block.used[ends - 1]}
        for name, before in self._counts.items():
            self._counts[name] = np.bincount(added[name], minlength=block.vocabulary[-1])
            self._counts[name][: len(before)] += before

    def logged(self, observations: Observations, vocabulary: Snapshot) -> dict[str, Array]:
        """The observations of the concepts that are tracked."""
        kept: Array | slice = slice(None)
        if not self._settings.tracks_all:
            known = len(self._tracked)
            new = self._settings.tracked(map(self._spelling.label, vocabulary.texts(slice(known, None))), known)
            self._tracked = np.concatenate([self._tracked, np.array(new, np.bool_)])
            kept = self._tracked[observations[1]]
        return {name: column[kept] for name, column in zip(LOG.names, observations, strict=True)}

    def columns(self, vocabulary: Snapshot, edges: Array) -> dict[str, Any]:
        """The tables that every run has, by name."""
        concepts: dict[str, Any] = {name: vocabulary.concepts[name] for name in ("count", "episode", "left", "right")}
        symbols = vocabulary.texts()
        concepts |= {"id": np.arange(len(symbols)), "text": symbols, **self._counts}
        if self._settings.events:
            concepts["text"] = list(map(self._spelling.label, symbols))
            concepts["items"] = [list(self._spelling.shown(each)) for each in symbols]
        return {"concepts": concepts, "edges": edges, "history": self._history.table(), "samples": self._samples.table}
