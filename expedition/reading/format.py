"""What a format is: how it is recognised, and how it is read."""

import itertools
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from expedition.core.sequence import ItemSequence
from expedition.reading.decode.lines import InputFile
from expedition.reading.tables.cells import Chooser, Rows, place_number

BATCH = 8192


class Table(NamedTuple):
    """The chosen columns, whole, as Arrow arrays. The one in the place of an absent column means nothing.

    Their values are as the file has them, for `cell_text` to be applied to each distinct one.
    """

    columns: list[Any]
    line_of: Callable[[int], int]  # a row's line in the file

    def numbers(self) -> Any:
        """Every row's line, as an array."""
        count = len(self.columns[0])
        return np.fromiter(map(self.line_of, range(count)), np.int64, count)


def collected(rows: Rows) -> Table | None:

    batches = []
    while batch := list(itertools.islice(rows, BATCH)):
        numbers, cells = zip(*batch, strict=True)
        columns = (pa.array(column, pa.string()) for column in zip(*cells, strict=True))
        typed = [pa.nulls(len(each)) if each.null_count == len(each) else each for each in columns]
        batches.append([*typed, pa.array(numbers)])
    return joined(batches)


def joined(batches: list[list[Any]]) -> Table | None:
    """Each batch ends with its rows' numbers, or with None if they simply count up."""

    def whole(parts: tuple[Any, ...]) -> Any:
        kinds = {part.type for part in parts} - {pa.null()}
        kind = pa.large_string() if len(kinds) > 1 else kinds.pop() if kinds else pa.null()
        return pa.chunked_array([part.cast(kind) if part.type != kind else part for part in parts], kind)

    if not batches:
        return None
    *columns, numbers = zip(*batches, strict=True)
    lines = None if numbers[0] is None else whole(numbers).to_numpy()
    return Table(list(map(whole, columns)), lambda row: row + 1 if lines is None else int(lines[row]))


def may_be_a_log(file: InputFile) -> bool:
    """A corpus is whole lines unless a column is named, and a log's columns have no numbers."""
    return (file.events or bool(file.named)) and not any(map(place_number, file.named))


def _never(_: object) -> bool:
    return False


class Format(NamedTuple):
    """A format with columns has `rows`, or `table` if it is read whole. One without has `sequences`."""

    name: str  # for --format
    title: str = ""  # for the note that it was recognised, if it needs one
    is_named: Callable[[InputFile], bool] = _never  # by its first bytes, or by its file's name
    looks_like: Callable[[InputFile], bool] = _never  # by its text
    rows: Callable[[InputFile, Chooser], Rows] | None = None
    table: Callable[[InputFile, Chooser], Table | None] | None = None
    sequences: Callable[[InputFile], Iterator[ItemSequence]] | None = None
    item: str = "item"  # its usual column
    typed: bool = False  # Its items are commands or messages, so two that are nearly alike are no slip.
    events_only: bool = False  # In a corpus, such a file is plain text.

    def whole(self, file: InputFile, choose: Chooser) -> Table | None:
        """The chosen columns at once. None if there are no rows."""
        if self.table:
            return self.table(file, choose)
        assert self.rows
        return collected(self.rows(file, choose))
