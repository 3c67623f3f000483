"""Drive a trial into its folder: one thread interprets a block while others predict and log the last."""

import contextlib
import functools
import time
from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from expedition.core.trial import Block
from expedition.reading.corpus.corpus import Corpus
from expedition.runs import corpora
from expedition.runs.feed import Feed
from expedition.runs.recorded import Makers, RecordedTrial
from expedition.runs.storage.checkpoint import Checkpoint, check_would_open
from expedition.runs.storage.folder import Stopped, commit, updating
from expedition.runs.storage.manifest import Manifest
from expedition.runs.storage.parquet import GrowingFile, part_name
from expedition.runs.storage.stores import InMemory, table_files, write_files
from expedition.support.workers import Stop

# Blocks start small, so that both threads are soon busy, and grow, so that a predictor's memory is
# fetched once for many observations.
MIN_BLOCK = 2_000
MAX_BLOCK = 32_000
BLOCK_BYTES = 2 << 20
SHORT_LINE = 64  # bytes. Of shorter lines, even a small block holds more.
OWN_BLOCK = 250  # A user's own code may be slow, and a trial stops only between blocks.
# A checkpoint waits this long, and longer if checkpoints would otherwise take over this share of the time.
CHECKPOINT_SECONDS = 2.0
CHECKPOINT_SHARE = 0.03


def finish(
    folder: Path,
    makers: Makers,
    known: dict[str, Corpus],
    stop: Stop,
    report: Callable[[int], None] | None,
) -> None:
    """Bring the trial in `folder` from its last checkpoint to its planned end, or until `stop` is set."""
    # On a cluster, the worker that had this trial before may still be on its way to a checkpoint.
    with contextlib.suppress(Stopped), updating(folder, stop.is_set) as manifest:
        if manifest.finished or stop.is_set():
            return
        checkpoint = Checkpoint(folder)
        trial = blank_trial(checkpoint, manifest, makers, known)
        if trial.restore(checkpoint, stop.is_set):
            _Driver(trial, folder, manifest).run(stop, report)


def blank_trial(checkpoint: Checkpoint, manifest: Manifest, makers: Makers, known: dict[str, Corpus]) -> RecordedTrial:
    """A stored trial as it was before its first episode."""
    open_corpus = functools.partial(corpora.reopen, checkpoint, known=known)
    lessons = {name: checkpoint.table(name) for name, table in manifest.settings.entry.tables.items() if table.lesson}
    return RecordedTrial(makers, Feed(manifest, checkpoint.given_lines(), open_corpus), lessons, checkpoint.alphabet)


def block_size(trial: RecordedTrial) -> int:
    width = trial.feed.corpus_at(trial.episodes + 1).bytes_per_line
    least = int(MIN_BLOCK * max(SHORT_LINE / width, 1))
    size = min(max(trial.episodes // 8, least), MAX_BLOCK, int(BLOCK_BYTES / width))
    return min(size, OWN_BLOCK) if trial.settings.own_predictor or trial.settings.own_interpreter else size


class _Interpreted(NamedTuple):
    block: Block
    tables: dict[str, Any]  # the interpreter's own, as they were after it


class _Driver:
    def __init__(self, trial: RecordedTrial, folder: Path, manifest: Manifest) -> None:
        self._trial = trial
        self._folder = folder
        self._manifest = manifest

    def run(self, stop: Stop, report: Callable[[int], None] | None) -> None:
        manifest = self._manifest
        # Each job keeps to one thread, since memory that a thread frees is reused by that thread alone.
        with ThreadPoolExecutor(1) as logging, ThreadPoolExecutor(1) as interpreting:
            upcoming: Future[Any] | None = None
            wait = CHECKPOINT_SECONDS
            last = False
            while not last:
                due = time.monotonic() + wait
                with contextlib.closing(GrowingFile(self._folder, part_name("log", manifest.episodes + 1))) as log:
                    while True:
                        block, own_tables = (upcoming or interpreting.submit(self._interpret)).result()
                        upcoming = self._learn(block, log, interpreting, logging)
                        done = int(block.episodes.numbers[-1])
                        if report:
                            report(done)
                        last = done == manifest.planned_episodes or stop.is_set()
                        if last or time.monotonic() >= due:
                            break
                started = time.monotonic()
                manifest.episodes = done
                commit(self._folder, manifest, [log.name, *self._write_tables(block, own_tables)])
                wait = max(CHECKPOINT_SECONDS, (time.monotonic() - started) / CHECKPOINT_SHARE)

    def _write_tables(self, block: Block, own_tables: dict[str, Any]) -> list[str]:
        trial = self._trial
        tables = trial.tables.columns(block.vocabulary, trial.bank.edges()) | own_tables
        check_would_open(InMemory(self._manifest, table_files(tables | trial.fixed_tables())))
        return write_files(self._folder, table_files(tables))

    def _interpret(self) -> _Interpreted:
        trial = self._trial
        trial.read(min(block_size(trial), self._manifest.planned_episodes - trial.episodes))
        return _Interpreted(trial.take(), trial.interpreter.tables())

    def _learn(self, block: Block, log: GrowingFile, interpreting: Executor, logging: Executor) -> Future[Any] | None:
        """Predict and log a block. The next is begun meanwhile and returned, unless it needs this one's edges."""
        trial = self._trial
        more = trial.episodes < self._manifest.planned_episodes
        refresh = more and trial.needs_refresh(trial.episodes)
        overlap = more and not refresh and not trial.interpreter.listens
        recounted = interpreting.submit(trial.recount) if refresh else None
        upcoming = interpreting.submit(self._interpret) if overlap else None
        logged = logging.submit(lambda: log.write(trial.logged(block)))
        try:
            trial.record(block)
        finally:
            logged.result()
        if recounted:
            recounted.result()
            trial.steer()
            return interpreting.submit(self._interpret)
        return upcoming
