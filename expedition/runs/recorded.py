"""A trial: an interpreter, a predictor for each concept, and the tables that record them.

It works in two halves, which `loop.py` runs on two threads and `stepping.py` in turn. `read` interprets episodes, which
then wait. `learn` has the predictors observe a block of them. Where the interpreter needs the predictors' edges, at
episodes fixed by number, the second half catches up first. So no result depends on the sizes of the blocks.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from expedition.core.bank import new_bank
from expedition.core.episodes import Episodes, Interpreter
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import Referee
from expedition.core.vocabulary import Snapshot, Vocabulary
from expedition.learners.rules.interpreter import OwnInterpreter
from expedition.learners.rules.rule import RuleMaker
from expedition.runs.feed import Feed
from expedition.runs.storage.checkpoint import Checkpoint, check_observations
from expedition.runs.storage.manifest import damaged
from expedition.runs.storage.parquet import Observations
from expedition.runs.tables import Tables
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.routines import ItemSpelling, Spelling

REPLAYED = 2_000  # episodes that are interpreted again at a time


class Makers(NamedTuple):
    """The code of a trial, which a run folder does not hold."""

    predictor: Recipe
    rule: RuleMaker | None = None


class Block(NamedTuple):
    episodes: Episodes
    observations: Observations
    steps: list[Array]  # of the first observations, which the predictors have already made
    vocabulary: Snapshot


class Trial:
    def __init__(self, makers: Makers, feed: Feed, lessons: dict[str, Any], alphabet: list[str]) -> None:
        """`lessons` are the tables that the interpreter starts with, and `alphabet` has the items of events."""
        self.settings = settings = feed.schedule.manifest.settings
        self.feed = feed
        self.episodes = 0  # that have been interpreted
        self.spelling = ItemSpelling(alphabet) if settings.events else Spelling()
        self.bank = new_bank(makers.predictor, settings.entry.edge_floor)
        self.tables = Tables(settings, self.spelling)
        self._lessons = lessons
        setup = settings.setup(lessons.__getitem__, feed.schedule.cases_of)
        self.interpreter: Interpreter = (
            OwnInterpreter(setup, makers.rule.make(), self.spelling, self.predict)
            if makers.rule
            else settings.entry.make(setup)
        )
        self._referee = Referee()
        self._waiting = list[Episodes]()
        self._observed = 0  # of those
        self._steps = list[Array]()
        self._recounted = self._steered = 0  # the episodes after which that was last done

    def read(self, count: int) -> None:
        """Interpret up to `count` more episodes. It stops early at a refresh, and where the corpus changes."""
        last = min(self.episodes + count, self.interpreter.next_refresh(self.episodes))
        text = self.feed.lines(self.episodes + 1, last)
        for lines in [line + b"\n" for line in text.split(b"\n")[:-1]] if self.interpreter.listens else [text]:
            self.read_lines(lines)

    def read_lines(self, text: bytes) -> Episodes:
        if self.needs_refresh(self.episodes):
            self.recount()
            self.steer()
        numbers = np.arange(self.episodes + 1, self.episodes + 1 + text.count(b"\n"), dtype=np.int32)
        episodes = self.interpreter.interpret(text.decode(), numbers)
        self._waiting.append(episodes)
        self.episodes += len(numbers)
        return episodes

    def needs_refresh(self, episode: int) -> bool:
        """A refresh is put off until an episode follows it, so a checkpoint holds the interpreter as it was before."""
        return episode > self._steered and self.interpreter.next_refresh(episode - 1) == episode

    def recount(self) -> None:
        """The half of a refresh that need not wait for the predictors."""
        if self._recounted < self.episodes:
            self.interpreter.recount(self.episodes)
            self._recounted = self.episodes

    def steer(self) -> None:
        """The other half. Every block that was taken must have been learned."""
        self._observe_waiting()
        self.interpreter.steer(self.bank.edges())
        self._steered = self.episodes

    def predict(self, concept: int) -> dict[int, float]:
        """A concept's edges, the most probable first. Every block that was taken must have been learned."""
        self._observe_waiting()
        return self.bank.predict(concept)

    @property
    def waiting(self) -> int:
        """How many reads have not been taken."""
        return len(self._waiting)

    def take(self) -> Block:
        """All the episodes that wait, of which there must be some."""
        episodes = Episodes.joined(self._waiting)
        block = Block(episodes, episodes.observations(), self._steps, self.interpreter.vocabulary.snapshot())
        check_observations(block.observations, len(block.vocabulary.concepts))
        self._waiting = []
        self._steps = []
        self._observed = 0
        return block

    def learn(self, block: Block) -> None:
        _, concepts, items = block.observations
        done = sum(map(len, block.steps))
        steps = self.bank.observe(concepts[done:], items[done:])
        steps = np.concatenate([*block.steps, steps]) if block.steps else steps
        losses = log_losses(steps, self._mark_noise(concepts, items), MIN_PROBABILITY)
        self.tables.add(block.episodes, concepts, losses, steps["brier"])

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
        columns = {name: checkpoint.concepts[name] for name in ("count", "episode", "left", "right")}
        self.interpreter.restore(Vocabulary.restore(checkpoint.symbols, **columns), checkpoint.interpreter_tables())
        self.episodes = checkpoint.manifest.episodes
        for _, concepts, items in checkpoint.log():
            yield
            self.bank.observe(concepts, items)
            self._mark_noise(concepts, items)

    def _interpret_again(self, episodes: int) -> Iterator[None]:
        while self.episodes < episodes:
            yield
            self.read(min(episodes - self.episodes, REPLAYED))
            self.learn(self.take())

    def _observe_waiting(self) -> None:
        if self._observed < len(self._waiting):
            episodes = Episodes.joined(self._waiting[self._observed :])
            self._steps.append(self.bank.observe(*episodes.pairs()))
            self._observed = len(self._waiting)

    def _mark_noise(self, concepts: Array, items: Array) -> Array:
        return self._referee.mark(concepts.astype(np.int64) << 32 | items)
