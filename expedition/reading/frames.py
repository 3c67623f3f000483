"""Tables and columns in memory: pandas', polars' and Arrow's, dicts of columns, and lists of records."""

import functools
import itertools
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from expedition.reading.tables.cells import PREVIEWED, Preview
from expedition.reading.tables.records import SAMPLED, flattened, holders, is_nested, preview_records
from expedition.support.arrow import python_values

Table = tuple[list[str], Callable[[str], Any]]  # the names, and what gets a column by its name


def as_table(source: Any, columns_named: bool) -> Table | None:
    """A dict is a table only if a column was named, since it may as well hold sequences."""
    if isinstance(source, pd.DataFrame):
        names = list(map(str, source.columns))
        return names, lambda name: source.iloc[:, names.index(name)]
    if isinstance(source, Mapping):
        if not columns_named or any(as_table(each, False) for each in source.values()):
            return None
        columns = {str(key): value for key, value in source.items()}
        return list(columns), lambda name: _column(columns[name])
    if isinstance(source, list | tuple):
        if not _are_records(source, columns_named):
            return None
        keys = {str(key): key for record in source for key in record}
        return list(keys), lambda name: _column(record.get(keys[name]) for record in source)
    if isinstance(source, np.ndarray):
        return (list(source.dtype.names), source.__getitem__) if source.dtype.names else None
    if not hasattr(type(source), "schema"):
        return None
    import narwhals.stable.v1 as nw

    frame = nw.from_native(pa.table(source) if isinstance(source, pa.RecordBatch) else source, pass_through=True)
    frame = frame.collect() if isinstance(frame, nw.LazyFrame) else frame
    return (frame.columns, lambda name: frame[name].to_arrow()) if isinstance(frame, nw.DataFrame) else None


def readable(name: str, table: Table) -> tuple[Preview, Callable[[list[str]], list[Any]]]:
    """A table's preview, and what reads some of its columns. Fields within fields, and lists, are as in a file."""
    names, column = table[0], functools.cache(table[1])
    preview, nested = Preview(), set[str]()
    for each in names:
        if any(map(is_nested, top := _values(column(each), SAMPLED))):
            nested.add(each)
        preview |= preview_records({each: value} for value in top) if each in nested else {each: top[:PREVIEWED]}

    def read(chosen: list[str]) -> list[Any]:
        if chosen[0] not in nested and set(chosen) <= set(names):
            return list(map(column, chosen))
        values = {each: _values(column(each)) for each in holders(names, chosen)}
        return list(map(_column, flattened(name, values, chosen, 0)[:-1]))

    return preview, read


def _values(column: Any, count: int | None = None) -> list[Any]:
    if type(column).__module__.startswith("pyarrow"):
        return python_values(column[:count])
    return list(itertools.islice(column, count))


def as_column(source: Any) -> Any:
    """As NumPy, pandas or Arrow has it; None if it is no column."""
    library = type(source).__module__.partition(".")[0]
    if isinstance(source, pd.Series | pd.Index | pd.api.extensions.ExtensionArray) or library == "pyarrow":
        return source
    if isinstance(source, np.ndarray):
        return source if source.ndim == 1 else None
    return source.to_arrow() if hasattr(source, "to_arrow") else None


def _column(values: Any) -> Any:
    column = as_column(values)
    return np.fromiter(values, object) if column is None else column


def _are_records(entries: Any, columns_named: bool) -> bool:
    """Dicts of plain values, and not dicts of sequences."""
    if not (entries and isinstance(entries[0], Mapping) and all(isinstance(entry, Mapping) for entry in entries)):
        return False
    plain = (not hasattr(value, "__iter__") or isinstance(value, str | bytes) for value in entries[0].values())
    return columns_named or any(plain)
