"""Lines that a run has read, as one string that knows where each of its places came from."""

import functools
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.analysis.reading_record import Record
from expedition.compiled import Array
from expedition.corpus.origins import NEW_LINE, NO_ROW, row_at
from expedition.storage.parquet import arrow_table

NOT_KEPT = -1  # as a line's row in the record
_MARKS = ["\n", " ", ""]  # what stands before a line, by its joint


class RunText:
    """Each line ends with a line feed. A long line that was cut is whole again."""

    def __init__(self, lines: pa.Array, joints: Array, rows: Array, record: Record) -> None:
        import pyarrow.compute as pc

        self.rows = rows  # for each line, its row in the record
        self.record = record
        following = np.append(joints[1:], NEW_LINE)[: len(joints)]
        marks = strings(_MARKS).cast(pa.large_string())
        joined = pc.binary_join_element_wise(lines, marks.take(indices(following % len(_MARKS))), marks[-1])
        offsets = np.frombuffer(joined.buffers()[1], np.int64)[: len(joined) + 1]
        self.text = str(memoryview(joined.buffers()[2])[: offsets[-1]], "utf-8") if len(lines) else ""
        self._byte_starts = offsets[:-1].copy()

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
        kept = self.rows[lines] != NOT_KEPT
        table = self.record.table.take(indices(self.rows[lines][kept]))
        columns = {name: table[name].to_pylist() for name in ("file", "row", "time") if name in table.column_names}
        steps = (places - self.starts[lines])[kept].tolist()
        if "breaks" in table.column_names:
            columns["row"] = list(map(row_at, steps, columns["row"], table["breaks"].to_pylist()))
        if "event_rows" in table.column_names:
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


def strings(texts: list[str]) -> pa.Array:
    """This and the next are built from buffers, since `pa.array` imports pandas."""
    return arrow_table("items", {"item": texts})["item"].combine_chunks()


def indices(rows: Array) -> pa.Array:
    return pa.Array.from_buffers(pa.int64(), len(rows), [None, pa.py_buffer(np.ascontiguousarray(rows, np.int64))])
