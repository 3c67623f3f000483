"""The text that a run has read, as one string in which each place of the corpus comes once."""

import functools
from collections import Counter
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.analysis.reading_record import Record, line_keys
from expedition.analysis.rebuilding import rebuilt_lines
from expedition.compiled import Array
from expedition.corpus.origins import AFTER_SPACE, NEW_LINE, NO_ROW, TOUCHING
from expedition.errors import notes
from expedition.storage.parquet import arrow_table, as_numpy
from expedition.storage.trial import StoredTrial

_NOT_KEPT = -1  # as a line's row in the record


class RunText:
    """Lines are in the order of their corpora, and end with a line feed. A long line that was cut is whole again."""

    def __init__(self, trial: StoredTrial) -> None:
        self._trial = trial
        self.record = record = Record(trial)
        keeps_text = trial.manifest.settings.keeps_text
        others = self._other_lines(record.keys if keeps_text else record.keys[:0])
        other_keys = np.fromiter(others, np.int64, len(others))
        texts = arrow_table("given", {"episode": np.zeros(len(others)), "text": list(others.values())})["text"].chunks
        if keeps_text:
            keys = np.concatenate([record.keys, other_keys])
            rows = np.concatenate([np.arange(len(record.keys)), np.full(len(others), _NOT_KEPT)])
            texts = [*record.table["text"].chunks, *texts]
        else:
            keys = other_keys
            rows = record.rows_of_keys(other_keys)
        order = np.argsort(keys, kind="stable")
        lines = pa.chunked_array(texts, pa.string())
        if len(trial.manifest.corpora) > 1:
            order = self._without_repeats(order, keys, rows, lines)
        self.rows = rows[order]  # for each line, its row in the record
        joints = np.append(record.column("joint"), NEW_LINE)[self.rows]
        joints[np.diff(keys[order], prepend=-2) != 1] = NEW_LINE
        self._join(_in_order(lines, order), joints)

    @functools.cached_property
    def starts(self) -> Array:
        """Where each line starts in `text`."""
        if self.text.isascii():
            return self._byte_starts
        goes_on = np.frombuffer(self.text.encode(), np.uint8) >> 6 == 2  # a byte within a character
        within = np.add.reduceat(goes_on, self._byte_starts, dtype=np.int64)
        return self._byte_starts - (np.cumsum(within) - within)

    def origins(self, places: Array) -> dict[str, list[Any]]:
        """The file and the row of each of these places in `text`; and for documents, their time or group."""
        lines = np.searchsorted(self.starts, places, side="right") - 1
        kept = self.rows[lines] != _NOT_KEPT
        table = self.record.table.take(_indices(self.rows[lines][kept]))
        columns = {name: table[name].to_pylist() for name in ("file", "row", "time") if name in table.column_names}
        if "event_rows" in table.column_names:
            steps = (places - self.starts[lines])[kept].tolist()
            for name in ("file", "row"):
                columns[name] = [
                    own[step] for own, step in zip(table[f"event_{name}s"].to_pylist(), steps, strict=True)
                ]
        found = {}
        for name, values in columns.items():
            column = np.full(len(places), None, object)
            column[kept] = [None if value in ("", NO_ROW) else value for value in values]
            found[name] = column.tolist()
        return found

    def _join(self, lines: list[pa.Array], joints: Array) -> None:
        sizes = np.concatenate([np.zeros(0, np.int64), *(np.diff(_offsets(own)) for own in lines)])
        content = np.concatenate([np.zeros(0, np.uint8), *map(_content, lines)])
        ends = np.cumsum(sizes)
        following = np.append(joints[1:], NEW_LINE)[: len(joints)]
        parted = following != TOUCHING
        marks = np.where(following == AFTER_SPACE, ord(" "), ord("\n"))
        self.text = str(np.insert(content, ends[parted], marks[parted]).data, "utf-8")
        self._byte_starts = ends - sizes + np.cumsum(parted) - parted

    def _other_lines(self, kept: Array) -> dict[int, str]:
        """By their keys: those that the user gave, and those that can be rebuilt if the run kept no text of them."""
        trial = self._trial
        manifest = trial.manifest
        schedule = self.record.schedule
        given = trial.given_lines()
        lines = dict(zip(line_keys(schedule, np.array(list(given), np.int64)).tolist(), given.values(), strict=True))
        if manifest.lines_from == 1 and manifest.settings.keeps_text:
            return lines
        seen = [np.flatnonzero(schedule.seen(use, 1, manifest.episodes)) for use in manifest.corpora]
        read = np.concatenate([place << 32 | own for place, own in enumerate(seen)])
        wanted = np.setdiff1d(read, kept, assume_unique=True)
        rebuilt = rebuilt_lines(trial, schedule, wanted)
        self._note_missing(len(wanted) - len(rebuilt), len(read))
        return lines | rebuilt

    def _note_missing(self, missing: int, read: int) -> None:
        trial = self._trial
        lacks = [f"{missing:,} of the {read:,} lines that it read"] * bool(missing)
        if trial.manifest.lines_from != 1:
            lacks.append("their files and rows")
        if trial.manifest.settings.remove_spaces:
            lacks.append("their spaces")
        why = "began in an earlier release" if trial.manifest.settings.keeps_text else "was run with --track"
        if lacks:
            notes.warning(f"{trial.folder} {why}, so its text lacks {', and '.join(lacks)}. Run it anew to have all.")

    def _without_repeats(self, order: Array, keys: Array, rows: Array, lines: pa.ChunkedArray) -> Array:
        """A later corpus may hold places of an earlier one again, as a log that has grown does. The later stays."""
        record = self.record
        files = np.append(record.column("file"), "")[rows]
        numbers = np.append(record.column("row"), NO_ROW)[rows]
        texts = as_numpy(lines)
        if self._trial.events:  # A case may have grown.
            texts = np.where((numbers != NO_ROW) & (files != ""), "", texts)
        uses = keys >> 32
        kept = np.ones(len(keys), np.bool_)
        later = Counter[tuple[str, int, str]]()
        for use in range(len(self._trial.manifest.corpora) - 1, -1, -1):
            own = Counter[tuple[str, int, str]]()
            for line in np.flatnonzero(uses == use).tolist():
                place = files[line], numbers[line], texts[line]
                own[place] += 1
                kept[line] = own[place] > later[place]
            later |= own
        return order[kept[order]]


def _in_order(lines: pa.ChunkedArray, order: Array) -> list[pa.Array]:
    if len(order) == len(lines) and (np.diff(order) > 0).all():
        return [own for own in lines.chunks if len(own)]
    return [own for own in lines.cast(pa.large_string()).take(_indices(order)).chunks if len(own)]


def _indices(rows: Array) -> pa.Array:
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.ascontiguousarray(rows, np.int64))])


def _offsets(texts: pa.Array) -> Array:
    kind = np.int64 if texts.type == pa.large_string() else np.int32
    return np.frombuffer(texts.buffers()[1], kind)[texts.offset :][: len(texts) + 1]


def _content(texts: pa.Array) -> Array:
    offsets = _offsets(texts)
    return np.frombuffer(texts.buffers()[2], np.uint8)[offsets[0] : offsets[-1]]
