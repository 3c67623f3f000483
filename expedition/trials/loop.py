"""The loop of a trial: interpret a block on one thread while the last is predicted and logged on others.

Where the interpreter needs the predictors' edges, at episodes fixed by number, it waits for them.

Nothing but the tables is saved. To resume, the log is replayed through new predictors, so a folder does
not depend on how any predictor keeps its memory.
"""

import contextlib
import functools
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from expedition.compiled import Array
from expedition.compiled.ahead import compiling_ahead
from expedition.concepts.composing import Composer, Rules
from expedition.concepts.episodes import Interpreter
from expedition.concepts.guided import learner
from expedition.concepts.interpreters import SEARCH, SHORTEST
from expedition.concepts.phrases.learner import Phrases
from expedition.concepts.vocabulary import Vocabulary
from expedition.concepts.words.learner import Words
from expedition.concepts.words.splitting import Lessons
from expedition.corpus.reading import Corpus
from expedition.corpus.sampling import sample
from expedition.errors import notes
from expedition.evaluation.losses import log_losses
from expedition.evaluation.referee import Referee
from expedition.predictors.base import MIN_PROBABILITY
from expedition.predictors.specs import Recipe
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.folder import Stopped, commit, updating
from expedition.storage.manifest import Manifest, damaged
from expedition.storage.parquet import LogPart, Observations
from expedition.storage.settings import MAX_ID
from expedition.trials import corpora
from expedition.trials.bank import EDGE, edge_floor, new_bank
from expedition.trials.lessons import stored_lessons
from expedition.trials.precompiling import precompile
from expedition.trials.tables import Block, Tables
from expedition.workers import Stop

# Blocks start small, so that both threads are soon busy, and grow, so that a predictor's memory is
# fetched once for many observations.
MIN_BLOCK = 2_000
MAX_BLOCK = 32_000
BLOCK_BYTES = 2 << 20
SHORT_LINE = 64  # bytes. Of shorter lines, even a small block holds more.
OWN_BLOCK = 250  # A user's own predictor may be slow, and a trial stops only between blocks.
# A checkpoint waits this long, and longer if checkpoints would otherwise take over this share of the time.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_SHARE = 0.03


def write_empty_tables(folder: Path, manifest: Manifest) -> list[str]:
    own = _interpreter(manifest, None).tables()
    return Tables(manifest.settings, []).write(folder, Vocabulary().snapshot(), np.zeros(0, EDGE), own)


def finish(
    folder: Path,
    recipe: Recipe,
    known: dict[str, Corpus],
    stop: Stop,
    report: Callable[[int], None] | None,
) -> None:
    """Bring the trial in `folder` from its last checkpoint to its planned end, or until `stop` is set."""
    # On a cluster, the worker that had this trial before may still be on its way to a checkpoint.
    with contextlib.suppress(Stopped), updating(folder, stop.is_set) as manifest:
        if not manifest.finished and not stop.is_set():
            tasks = [] if manifest.settings.own_predictor else [f"bank {recipe.spec.partition(':')[0]}"]
            with compiling_ahead(precompile, *tasks) as compiled:
                trial = _Trial(folder, manifest, recipe, known, stop, compiled)
                if not manifest.episodes or trial.restore(Checkpoint(folder)):
                    trial.advance(report)


def _interpreter(manifest: Manifest, checkpoint: Checkpoint | None) -> Interpreter:
    """With no checkpoint to take its lessons from, it is only good for its empty tables."""
    settings = manifest.settings
    most = 0 if settings.characters_only else settings.max_concepts or MAX_ID
    if settings.words:
        lessons = stored_lessons(checkpoint) if checkpoint else Lessons([], [], 1.0)
        if settings.phrases:
            preview = checkpoint.table("preview")["text"].tolist() if checkpoint else []
            return Phrases(lessons, preview, most, settings.remove_spaces)
        return Words(lessons, most, settings.remove_spaces)
    if settings.scale is not None:
        rules = learner.Rules(settings.scale, most, settings.events)
        return learner.Guided(rules, settings.remove_spaces, functools.partial(corpora.origins, manifest))
    kind = SEARCH if settings.interpreter == "search" else SHORTEST
    chance = settings.compose_probability or 0.0
    return Composer(
        Rules(kind, settings.min_count or 0, chance, most, settings.events), settings.seed, settings.remove_spaces
    )


class _Trial:
    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        recipe: Recipe,
        known: dict[str, Corpus],
        stop: Stop,
        compiled: Callable[[], object],
    ) -> None:
        self.folder = folder
        self.manifest = manifest
        self.settings = manifest.settings
        self.known = known
        self.stop = stop
        self.compiled = compiled
        self.interpreter = _interpreter(manifest, Checkpoint(folder) if self.settings.words else None)
        self.interpreter.removes_invisible_spaces = self.settings.knows_conventions
        self.referee = Referee()
        self.bank = new_bank(recipe, edge_floor(self.settings.interpreter))
        self.tables = Tables(self.settings, Checkpoint(folder).alphabet if self.settings.events else [])
        self.tracked = np.zeros(0, np.bool_)

    def restore(self, checkpoint: Checkpoint) -> bool:
        """Teach new predictors all that the old ones saw. False if stopped on the way."""
        notes.info(f"Replaying the {self.manifest.episodes:,} episodes in {self.folder}.")
        if self.settings.tracks_all:
            columns = {name: checkpoint.concepts[name] for name in ("count", "episode", "left", "right")}
            self.interpreter.restore(Vocabulary.restore(checkpoint.symbols, **columns), checkpoint.interpreter_tables())
            past = checkpoint.log()
        else:
            past = self._interpreted_again()
        for _, concepts, items in past:
            if self.stop.is_set():
                return False
            self._observe(concepts, items)
        if self.interpreter.vocabulary.snapshot().texts() != checkpoint.symbols:
            raise damaged(self.folder / "concepts.parquet", "the corpus and settings do not give these concepts")
        self.tables = Tables(self.settings, self.tables.alphabet, checkpoint)
        return True

    def _interpreted_again(self) -> Iterator[Observations]:
        """A log of only some concepts lacks the others, which are found this way."""
        for block in self._blocks(0, self.manifest.episodes):
            yield block.observations
            if block.episodes.numbers[-1] < self.manifest.episodes:
                self._refresh_after(int(block.episodes.numbers[-1]))

    def _is_refresh(self, episode: int) -> bool:
        return episode > 0 and self.interpreter.next_refresh(episode - 1) == episode

    def _refresh_after(self, episode: int) -> None:
        if self._is_refresh(episode):
            self.interpreter.recount(episode)
            self.interpreter.steer(self.bank.edges())

    def advance(self, report: Callable[[int], None] | None) -> None:
        """A checkpoint holds the interpreter as it was before any refresh that follows its last episode."""
        self._refresh_after(self.manifest.episodes)
        blocks = self._blocks(self.manifest.episodes, self.manifest.planned_episodes)
        # Each job keeps to one thread, since memory that a thread frees is reused by that thread alone.
        with ThreadPoolExecutor(1) as logging, ThreadPoolExecutor(1) as interpreting:
            upcoming = interpreting.submit(next, blocks, None)
            wait = CHECKPOINT_SECONDS
            last = False
            while not last:
                due = time.monotonic() + wait
                with contextlib.closing(LogPart(self.folder, self.manifest.episodes + 1)) as log:
                    while True:
                        block = upcoming.result()
                        assert block is not None
                        upcoming = self._take(block, log, blocks, interpreting, logging)
                        done = int(block.episodes.numbers[-1])
                        if report:
                            report(done)
                        last = done == self.manifest.planned_episodes or self.stop.is_set()
                        if last or time.monotonic() >= due:
                            break
                started = time.monotonic()
                written = self.tables.write(self.folder, block.vocabulary, self.bank.edges(), block.tables)
                self.manifest.episodes = done
                commit(self.folder, self.manifest, [log.name, *written])
                wait = max(CHECKPOINT_SECONDS, (time.monotonic() - started) / CHECKPOINT_SHARE)

    def _take(
        self, block: Block, log: LogPart, blocks: Iterator[Block], interpreting: Executor, logging: Executor
    ) -> Future[Block | None]:
        """Predict and log a block, and start on the next: at once, unless that needs this one's edges."""
        done = int(block.episodes.numbers[-1])
        refresh = self._is_refresh(done) and done < self.manifest.planned_episodes
        upcoming: Future[Any] = (
            interpreting.submit(self.interpreter.recount, done) if refresh else interpreting.submit(next, blocks, None)
        )
        logged = logging.submit(self._log, log, block)
        try:
            self.tables.add(block, *self._observe(*block.observations[1:]))
        finally:
            logged.result()
        if not refresh:
            return upcoming
        edges = self.bank.edges()
        upcoming.result()
        self.interpreter.steer(edges)
        return interpreting.submit(next, blocks, None)

    def _blocks(self, done: int, end: int) -> Iterator[Block]:
        while done < end:
            use = [use for use in self.manifest.corpora if use.first_episode <= done + 1][-1]
            switch = min(
                (u.first_episode - 1 for u in self.manifest.corpora if u.first_episode > done + 1),
                default=end,
            )
            corpus = corpora.reopen(self.folder, self.manifest, use, self.known)
            least = int(MIN_BLOCK * max(SHORT_LINE / corpus.bytes_per_line, 1))
            size = min(max(done // 8, least), MAX_BLOCK, int(BLOCK_BYTES / corpus.bytes_per_line))
            size = min(size, OWN_BLOCK) if self.settings.own_predictor else size
            last = min(done + size, switch, end, self.interpreter.next_refresh(done))
            numbers = np.arange(done + 1, last + 1, dtype=np.int32)
            lines = sample(corpus, numbers, self.settings.seed, self.settings.order, use.first_episode)
            episodes = self.interpreter.interpret(lines, numbers)
            yield Block(
                episodes, episodes.observations(), self.interpreter.vocabulary.snapshot(), self.interpreter.tables()
            )
            done += len(numbers)

    def _observe(self, concepts: Array, items: Array) -> tuple[Array, Array]:
        """Predict and learn; return each observation's log-loss and Brier loss."""
        self.compiled()
        steps = self.bank.observe(concepts, items)
        noise = self.referee.mark(concepts.astype(np.int64) << 32 | items)
        return log_losses(steps, noise, MIN_PROBABILITY), steps["brier"]

    def _log(self, log: LogPart, block: Block) -> None:
        episodes, concepts, items = block.observations
        if not self.settings.tracks_all:
            known = len(self.tracked)
            new = self.settings.tracked(self.tables.texts(block.vocabulary.texts(slice(known, None))), known)
            self.tracked = np.concatenate([self.tracked, np.array(new, np.bool_)])
            kept = self.tracked[concepts]
            episodes = episodes[kept]
            concepts = concepts[kept]
            items = items[kept]
        log.write((episodes, concepts, items))
