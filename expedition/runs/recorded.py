"""A trial with its settings, and with the tables that record it in a run folder."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from expedition.core.bank import new_bank
from expedition.core.predictors.specs import Recipe
from expedition.core.trial import Block, Trial
from expedition.learners.rules.interpreter import OwnInterpreter
from expedition.learners.rules.rule import RuleMaker
from expedition.runs.feed import Feed
from expedition.runs.storage.checkpoint import Checkpoint, check_observations
from expedition.runs.storage.manifest import damaged
from expedition.runs.tables import Tables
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
