"""Drive a trial into its folder: one thread interprets a block while others predict and log the last."""

import contextlib
import functools
import time
from collections.abc import Callable, Generator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from expedition.core.trial import Block
from expedition.reading.corpus.corpus import Corpus
from expedition.runs.copies import stored_corpus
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
            _drive(trial, folder, manifest, stop, report)


def blank_trial(checkpoint: Checkpoint, manifest: Manifest, makers: Makers, known: dict[str, Corpus]) -> RecordedTrial:
    """A stored trial as it was before its first episode."""
    feed = Feed(
        manifest, checkpoint.given_lines(manifest.episodes), known, functools.partial(stored_corpus, checkpoint)
    )
    lessons = {name: checkpoint.table(name) for name, table in manifest.settings.entry.tables.items() if table.lesson}
    return RecordedTrial(makers, feed, lessons, checkpoint.alphabet)


def block_size(trial: RecordedTrial) -> int:
    width = trial.feed.corpus_at(trial.episodes + 1).bytes_per_line
    least = int(MIN_BLOCK * max(SHORT_LINE / width, 1))
    size = min(max(trial.episodes // 8, least), MAX_BLOCK, int(BLOCK_BYTES / width))
    return min(size, OWN_BLOCK) if trial.settings.own_predictor or trial.settings.own_interpreter else size


class _Interpreted(NamedTuple):
    block: Block
    tables: dict[str, Any]  # the interpreter's own, as they were after it, if a checkpoint may follow


def learned_blocks(
    trial: RecordedTrial, end: int, log: Callable[[Any], object], stopped: Callable[[], object], with_tables: bool
) -> Generator[_Interpreted, None, None]:
    """Each block once it is learned and logged. Only after the last is the interpreter no further than that."""

    def interpret() -> _Interpreted:
        trial.read(min(block_size(trial), end - trial.episodes))
        return _Interpreted(trial.take(), trial.interpreter.tables() if with_tables else {})

    # Each job keeps to one thread, since memory that a thread frees is reused by that thread alone.
    with ThreadPoolExecutor(1) as logging, ThreadPoolExecutor(1) as interpreting:
        upcoming: Future[_Interpreted] | None = None
        more = trial.episodes < end
        while more:
            latest = (upcoming or interpreting.submit(interpret)).result()
            more = trial.episodes < end and not stopped()
            # The next block is begun meanwhile, unless it needs this one's edges.
            refresh = more and trial.needs_refresh(trial.episodes)
            recounted = interpreting.submit(trial.recount) if refresh else None
            upcoming = (
                interpreting.submit(interpret) if more and not refresh and not trial.interpreter.listens else None
            )
            logged = logging.submit(lambda block: log(trial.logged(block)), latest.block)
            try:
                trial.record(latest.block)
            finally:
                logged.result()
            if recounted:
                recounted.result()
                trial.steer()
                upcoming = interpreting.submit(interpret)
            yield latest


def _drive(
    trial: RecordedTrial, folder: Path, manifest: Manifest, stop: Stop, report: Callable[[int], None] | None
) -> None:
    log: GrowingFile
    blocks = learned_blocks(trial, manifest.planned_episodes, lambda rows: log.write(rows), bool, with_tables=True)
    wait = CHECKPOINT_SECONDS
    is_last = False
    with contextlib.closing(blocks):
        while not is_last:
            due = time.monotonic() + wait
            with contextlib.closing(GrowingFile(folder, part_name("log", manifest.episodes + 1))) as log:
                for latest in blocks:
                    done = int(latest.block.episodes.numbers[-1])
                    if report:
                        report(done)
                    is_last = done == manifest.planned_episodes or stop.is_set()
                    if is_last or time.monotonic() >= due:
                        break
            started = time.monotonic()
            manifest.episodes = done
            tables = trial.tables.columns(latest.block.vocabulary, trial.bank.edges()) | latest.tables
            check_would_open(InMemory(manifest, table_files(tables | trial.fixed_tables())))
            commit(folder, manifest, [log.name, *write_files(folder, table_files(tables))])
            wait = max(CHECKPOINT_SECONDS, (time.monotonic() - started) / CHECKPOINT_SHARE)
