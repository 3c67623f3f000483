"""A run's text: the lines of its corpora with their origins and times, and which of them each episode read."""

import functools
import itertools
from collections import Counter
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.core.sequence import ItemSequence
from expedition.reading.corpus.origins import NO_ROW, row_at
from expedition.reading.passages import NEW_LINE
from expedition.runs.copies import sampled_rows, stored_copy, whole_copy
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.storage.parquet import arrow_table, as_numpy, indices
from expedition.runs.storage.settings import DATED
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import notes
from expedition.support.numbering import Coded, coded
from expedition.support.text.time_labels import times_of_labels


def coverage(trial: StoredTrial) -> dict[str, Any]:
    """The lines of the latest corpus, and the share of them that have been read."""
    schedule = Schedule.of(trial)
    manifest = trial.manifest
    if manifest.settings.documents:
        read = manifest.episodes - len(schedule.given)
        lines = max(manifest.corpora[-1].first_episode - 1 + manifest.corpora[-1].lines, read)
        return {"corpus_lines": lines, "share_seen": read / lines}
    use = schedule.use_at(max(manifest.episodes, 1))
    return {"corpus_lines": use.lines, "share_seen": float(schedule.seen(use, 1, manifest.episodes).mean())}


def is_dated(trial: StoredTrial) -> bool:
    return trial.manifest.settings.documents == DATED and trial.manifest.episodes > len(trial.given_lines())


class RunLines:
    """`table` has the copy of each corpus in turn, and then the lines that the user gave."""

    def __init__(self, trial: StoredTrial) -> None:
        self.trial = trial
        self._schedule = Schedule.of(trial)
        self._uses = trial.manifest.corpora
        copies = [whole_copy(stored_copy(trial, use)) for use in self._uses]
        self._firsts = np.cumsum([0, *map(len, copies)])
        self._sampled = [first + sampled_rows(copy) for first, copy in zip(self._firsts, copies, strict=False)]
        given = list(trial.given_lines().values())
        unknown = {"file": [""] * len(given), "row": [NO_ROW] * len(given), "joint": [NEW_LINE] * len(given)}
        own = [whole_copy([arrow_table("lines", {**unknown, "text": given})])] if given else []
        self.table = pa.concat_tables([*copies, *own], promote_options="default")

    def column(self, name: str) -> Array:
        return as_numpy(self.table[name])

    @functools.cached_property
    def counted(self) -> Array:
        """The rows that hold each place of the text once."""
        trial = self.trial
        if trial.manifest.settings.documents:
            parts = [*map(self._read_of, range(len(self._uses) - 1)), self._all_of(len(self._uses) - 1)]
        else:
            parts = self._without_repeats([self._all_of(place) for place in self._current_uses()])
        rows = np.concatenate([*parts, np.arange(self._firsts[-1], len(self.table))])
        if all(use.whole for use in self._uses):
            return rows
        kept = rows[self.column("text")[rows] != ""]
        if len(kept) < len(rows):
            notes.warning(
                f"{trial.folder} is from an earlier release, which kept {len(kept):,} of its {len(rows):,} lines, so "
                "only those are counted. Resuming it, with its corpus in place, takes in the rest."
            )
        return kept

    @functools.cached_property
    def read(self) -> Array:
        """For a run on documents, the rows that it has got through."""
        return np.concatenate(list(map(self._read_of, range(len(self._uses)))))

    def rows_of(self, episodes: Array) -> Array:
        lines = self._schedule.lines_of(episodes)
        uses = self._schedule.uses_of(episodes)
        rows = self._firsts[-1] + np.searchsorted(self._schedule.given, episodes)
        for place, sampled in enumerate(self._sampled):
            own = (uses == place) & (lines != GIVEN)
            rows[own] = sampled[lines[own]]
        return rows

    @functools.cached_property
    def times(self) -> Array:
        """For each row of a dated run. A line that the user gave has the time of the line before it."""
        labels = coded(self.column("time")[: self._firsts[-1]])
        known = np.array([bool(label) for label in labels.values])  # An old run kept no time of an unread line.
        times = times_of_labels(list(itertools.compress(labels.values, known)))[(np.cumsum(known) - 1)[labels.codes]]
        given = np.array(self._schedule.given, np.int64)
        return np.append(times, times[self.read[np.clip(given - np.arange(len(given)) - 2, 0, len(self.read) - 1)]])

    def origins(self, rows: Array, offsets: Array) -> dict[str, list[Any]]:
        """The file and the row of a place in each of these lines; and for documents, their time or group."""
        table = self.table.drop_columns("text").take(indices(rows))
        columns = {name: table[name].to_pylist() for name in ("file", "row", "time") if name in table.column_names}
        if "breaks" in table.column_names:
            columns["row"] = list(map(row_at, offsets.tolist(), columns["row"], table["breaks"].to_pylist()))
        for name in ("file", "row") if "event_rows" in table.column_names else ():
            events = zip(table[f"event_{name}s"].to_pylist(), offsets.tolist(), strict=True)
            columns[name] = [own[offset] if own else None for own, offset in events]
        return {name: [value or None for value in values] for name, values in columns.items()}

    def _all_of(self, place: int) -> Array:
        return np.arange(self._firsts[place], self._firsts[place + 1])

    def _read_of(self, place: int) -> Array:
        ends = np.append(self._sampled[place], self._firsts[place + 1])
        return np.arange(self._firsts[place], ends[self._schedule.lines_read(self._uses[place])])

    def _current_uses(self) -> list[int]:
        """The corpora that the run has begun, but for a log that has grown into the next."""
        begun = [use for use in self._uses if use.first_episode <= max(self.trial.manifest.episodes, 1)]
        return [place for place in range(len(begun)) if not any(use.replaces for use in begun[place + 1 :][:1])]

    def _without_repeats(self, parts: list[Array]) -> list[Array]:
        """A later corpus may hold lines of an earlier one again. The later ones stay."""
        if len(parts) == 1:
            return parts
        files, numbers, texts = map(self.column, ("file", "row", "text"))
        if self.trial.events:  # A case may have grown.
            texts = np.where((numbers != NO_ROW) & (files != ""), "", texts)
        later = Counter[tuple[str, int, str]]()
        kept = list[Array]()
        for rows in reversed(parts):
            own = Counter[tuple[str, int, str]]()
            is_new = []
            for line in zip(files[rows], numbers[rows].tolist(), texts[rows], strict=True):
                own[line] += 1
                is_new.append(own[line] > later[line])
            later |= own
            kept.insert(0, rows[is_new])
        return kept


def with_origins(trial: StoredTrial, sequences: Iterable[ItemSequence], origins: bool) -> Iterator[ItemSequence]:
    """The trial's sequences with their times, if it has any; and with `origins`, with their files and rows."""
    dated = is_dated(trial)
    if not (origins or dated):
        yield from sequences
        return
    lines = RunLines(trial)
    files = coded(lines.column("file").tolist())
    numbers = lines.column("row")
    if origins and trial.manifest.former and not numbers.any():
        notes.warning(f"{trial.folder} is from an earlier release, which kept no origins, so they are empty.")
    for sequence in sequences:
        assert sequence.episodes is not None
        rows = lines.rows_of(sequence.episodes)
        if origins:
            sequence = replace(sequence, files=Coded(files.codes[rows], files.values), rows=numbers[rows])
        yield replace(sequence, times=lines.times[rows]) if dated else sequence
