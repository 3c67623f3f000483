"""Whole columns, as Arrow holds them."""

import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from expedition.reading.tables.cells import Rows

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
    import pyarrow as pa

    batches = []
    while batch := list(itertools.islice(rows, BATCH)):
        numbers, cells = zip(*batch, strict=True)
        columns = (pa.array(column, pa.string()) for column in zip(*cells, strict=True))
        typed = [pa.nulls(len(each)) if each.null_count == len(each) else each for each in columns]
        batches.append([*typed, pa.array(numbers)])
    return joined(batches)


def joined(batches: list[list[Any]]) -> Table | None:
    """Each batch ends with its rows' numbers, or with None if they simply count up."""
    import pyarrow as pa

    def whole(parts: tuple[Any, ...]) -> Any:
        kinds = {part.type for part in parts} - {pa.null()}
        kind = pa.large_string() if len(kinds) > 1 else kinds.pop() if kinds else pa.null()
        return pa.chunked_array([part.cast(kind) if part.type != kind else part for part in parts], kind)

    if not batches:
        return None
    *columns, numbers = zip(*batches, strict=True)
    lines = None if numbers[0] is None else whole(numbers).to_numpy()
    return Table(list(map(whole, columns)), lambda row: row + 1 if lines is None else int(lines[row]))
