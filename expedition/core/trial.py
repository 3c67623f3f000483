"""A trial: lines are interpreted as concepts, and each concept's predictor observes the next one.

It works in two halves, which may run on two threads. `read` interprets episodes, which
then wait. `learn` has the predictors observe a block of them. Where the interpreter needs the predictors' edges, at
episodes fixed by number, the second half catches up first. So no result depends on the sizes of the blocks.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from expedition.core.bank import Bank
from expedition.core.episodes import Episodes, Interpreter
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import Referee
from expedition.core.vocabulary import Snapshot
from expedition.support.compiled import Array

Lines = Callable[[int, int], bytes]  # those of the episodes from first to last, or of the first few of them


class Block(NamedTuple):
    episodes: Episodes
    observations: tuple[Array, Array, Array]  # episode, concept and item
    steps: list[Array]  # of the first observations, which the predictors have already made
    vocabulary: Snapshot


class Trial:
    def __init__(self, lines: Lines, interpreter: Interpreter, bank: Bank) -> None:
        self.episodes = 0  # that have been interpreted
        self.interpreter = interpreter
        self.bank = bank
        self._lines = lines
        self._referee = Referee()
        self._waiting = list[Episodes]()
        self._observed = 0  # of those
        self._steps = list[Array]()
        self._recounted = self._steered = 0  # the episodes after which that was last done

    def read(self, count: int) -> None:
        """Interpret up to `count` more episodes. It stops early at a refresh, and where the corpus changes."""
        last = min(self.episodes + count, self.interpreter.next_refresh(self.episodes))
        text = self._lines(self.episodes + 1, last)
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
        self._waiting = []
        self._steps = []
        self._observed = 0
        return block

    def learn(self, block: Block) -> tuple[Array, Array]:
        """Each observation's bounded log-loss and its Brier score."""
        _, concepts, items = block.observations
        done = sum(map(len, block.steps))
        steps = self.bank.observe(concepts[done:], items[done:])
        steps = np.concatenate([*block.steps, steps]) if block.steps else steps
        return log_losses(steps, self._mark_noise(concepts, items), MIN_PROBABILITY), steps["brier"]

    def _observe_waiting(self) -> None:
        if self._observed < len(self._waiting):
            episodes = Episodes.joined(self._waiting[self._observed :])
            self._steps.append(self.bank.observe(*episodes.pairs()))
            self._observed = len(self._waiting)

    def _mark_noise(self, concepts: Array, items: Array) -> Array:
        return self._referee.mark(concepts.astype(np.int64) << 32 | items)
