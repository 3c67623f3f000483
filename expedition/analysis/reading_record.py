"""What a trial has read: how much of its corpus, and where and when each episode's line came from."""

import functools
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.compiled import Array
from expedition.corpus.origins import NO_ROW
from expedition.errors import notes
from expedition.sequences.numbering import Coded, coded
from expedition.sequences.sequence import ItemSequence
from expedition.sources.arrange.labels import times_of_labels
from expedition.storage.parquet import SCHEMAS, arrow_table, as_numpy
from expedition.storage.settings import DATED
from expedition.storage.trial import StoredTrial
from expedition.trials.schedule import GIVEN, Schedule


def coverage(trial: StoredTrial) -> dict[str, Any]:
    """The lines of the latest corpus, and the share of them that have been read. Documents that were added count
    together with the earlier ones."""
    schedule = Schedule.of(trial)
    manifest = trial.manifest
    if manifest.settings.documents:
        read = manifest.episodes - len(schedule.given)
        lines = max(manifest.corpora[-1].first_episode - 1 + manifest.corpora[-1].lines, read)
        return {"corpus_lines": lines, "share_seen": read / lines}
    use = schedule.use_at(max(manifest.episodes, 1))
    return {"corpus_lines": use.lines, "share_seen": float(schedule.seen(use, 1, manifest.episodes).mean())}


def line_keys(schedule: Schedule, episodes: Array) -> Array:
    """Equal for the episodes that read one line, and rising through each corpus. Given lines come last."""
    lines = schedule.lines_of(episodes)
    given = len(schedule.manifest.corpora) << 32 | episodes.astype(np.int64)
    return np.where(lines == GIVEN, given, schedule.uses_of(episodes) << 32 | lines)


class Record:
    """The table of the lines that a run keeps."""

    def __init__(self, trial: StoredTrial) -> None:
        self.schedule = Schedule.of(trial)
        self.table = pa.concat_tables(
            [*trial.lines()] or [arrow_table("lines", {name: [] for name in SCHEMAS["lines"].names})],
            promote_options="default",
        )
        self.keys = line_keys(self.schedule, self.column("episode"))

    def column(self, name: str) -> Array:
        return as_numpy(self.table[name])

    def rows_of(self, episodes: Array) -> Array:
        """Each one's row in the table, or -1."""
        return self.rows_of_keys(line_keys(self.schedule, episodes))

    def rows_of_keys(self, keys: Array) -> Array:
        if not len(self.keys):
            return np.full(len(keys), -1)
        places = np.searchsorted(self.keys, keys, sorter=self._order)
        rows = self._order[np.minimum(places, len(self.keys) - 1)]
        return np.where(self.keys[rows] == keys, rows, -1)

    @functools.cached_property
    def times(self) -> Array:
        """For each row of a dated run's table."""
        labels = coded(self.column("time"))
        return times_of_labels(list(labels.values))[labels.codes]

    def times_at(self, episodes: Array) -> Array:
        """How far a dated run had got at each of these episodes."""
        rows = np.searchsorted(self.column("episode"), episodes, side="right") - 1
        return self.times[np.maximum(rows, 0)]

    @functools.cached_property
    def _order(self) -> Array:
        return np.argsort(self.keys)


def is_dated(trial: StoredTrial) -> bool:
    return trial.manifest.settings.documents == DATED and bool(trial.manifest.parts("lines"))


def with_origins(trial: StoredTrial, sequences: Iterable[ItemSequence], origins: bool) -> Iterator[ItemSequence]:
    """The trial's sequences with their times, if it has any; and with `origins`, with their files and rows."""
    if not (origins or is_dated(trial)):
        yield from sequences
        return
    record = Record(trial)
    files = coded([*record.column("file").tolist(), ""])
    numbers = np.append(record.column("row"), NO_ROW)
    if origins and trial.manifest.lines_from != 1:
        notes.warning(f"{trial.folder} began in an earlier release, which kept no origins, so some or all are empty.")
    for sequence in sequences:
        episodes = sequence.episodes
        assert episodes is not None
        if origins:
            rows = record.rows_of(episodes)
            sequence = replace(sequence, files=Coded(files.codes[rows], files.values), rows=numbers[rows])
        yield replace(sequence, times=record.times_at(episodes)) if is_dated(trial) else sequence
