"""Give the values of a column codes, and group by them, with no loop in Python over a NumPy or an Arrow array."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from numbers import Number
from typing import Any, NamedTuple

import numpy as np

from expedition.support.compiled import Array, kernel


class Coded(NamedTuple):
    codes: Array  # int32, indexing `values`
    values: Sequence[Any]

    def mapped(self, function: Callable[[Any], Hashable]) -> "Coded":
        """With `function` applied to each distinct value. Those that it makes equal become one."""
        merged = _of_objects(map(function, self.values))
        same = len(merged.values) == len(self.values)
        return Coded(self.codes if same else merged.codes[self.codes], merged.values)

    def by_first_use(self, rows: Array | slice = slice(None)) -> "Coded":
        """These rows, with only the values that they use, numbered as they first come."""
        import pandas as pd

        codes, used = pd.factorize(self.codes[rows])
        return Coded(codes.astype(np.int32), list(map(self.values.__getitem__, used.tolist())))

    def first_row(self, value: object) -> int:
        return int(np.argmax(self.codes == self.values.index(value)))


def coded(values: Any) -> Coded:
    """In an array or a column, every missing value is None. Elsewhere None and NaN are two values."""
    library = type(values).__module__.partition(".")[0]
    if library == "pyarrow":
        return of_arrow(values).mapped(_or_none)
    if library not in ("numpy", "pandas"):
        return _of_objects(values)
    whole = isinstance(values.dtype, np.dtype) and values.dtype.kind in "iu" and len(values)
    if whole and values.min() >= 0 and (top := int(values.max())) < 2**24:  # Small numbers are their own codes.
        return Coded(np.array(values, np.int32), range(top + 1))
    if values.dtype.kind in "OUSV":
        return _of_objects(values.tolist()).mapped(_or_none)
    import pandas as pd

    codes, uniques = pd.factorize(pd.Series(values), use_na_sentinel=False)
    return Coded(codes.astype(np.int32), list(map(_or_none, uniques.tolist())))


def _or_none(value: Any) -> Any:
    return None if is_missing(value) else value


def _of_objects(stream: Iterable[Any]) -> Coded:
    items = stream if isinstance(stream, list) else list(stream)
    known: dict[Hashable, int] = {}
    codes = {item: known.setdefault(one_nan(item), len(known)) for item in dict.fromkeys(items)}
    return Coded(np.fromiter(map(codes.__getitem__, items), np.int32, len(items)), list(known))


def of_arrow(column: Any) -> Coded:
    """Null is None, and NaN stays."""
    import pyarrow as pa

    from expedition.support.arrow import plain, python_values

    column = pa.chunked_array([column]) if isinstance(column, pa.Array) else column
    if pa.types.is_dictionary(column.type) and len(column) and not column.null_count:
        chunks = [(of_arrow(chunk.dictionary), chunk.indices.to_numpy()) for chunk in column.chunks]
        return end_to_end([Coded(own.codes[rows], own.values) for own, rows in chunks]).by_first_use()
    column = plain(column)
    if pa.types.is_nested(column.type):
        raise TypeError("a cell holds a list or an object")
    if not len(column) or pa.types.is_null(column.type):
        return Coded(np.zeros(len(column), np.int32), [None] if len(column) else [])
    encoded = column.dictionary_encode(null_encoding="encode")  # Its chunks share one dictionary.
    codes = np.concatenate([chunk.indices.to_numpy() for chunk in encoded.chunks])
    return Coded(codes, python_values(encoded.chunks[-1].dictionary))


def end_to_end(columns: Sequence[Coded]) -> Coded:
    """Equal values of different columns get one code."""
    known = dict[Hashable, int]()
    codes = dict[int, Array]()
    for column in columns:
        if id(column.values) not in codes:  # The sequences of one table share theirs.
            own = (known.setdefault(one_nan(value), len(known)) for value in column.values)
            codes[id(column.values)] = np.fromiter(own, np.int32, len(column.values))
    return Coded(np.concatenate([codes[id(column.values)][column.codes] for column in columns]), list(known))


def group(keys: Array) -> tuple[Array, Array]:
    """The positions in `keys` in a stable order by key, and where each key's positions start."""
    starts = np.concatenate([[0], np.cumsum(np.bincount(keys))])
    order = np.empty(len(keys), np.int32)
    _counting_sort(keys, starts.copy(), order)
    return order, starts


@kernel
def _counting_sort(keys: Array, places: Array, order: Array) -> None:
    for position in range(len(keys)):
        order[places[keys[position]]] = position
        places[keys[position]] += 1


def is_missing(value: object) -> bool:
    """None, any NaN, and pandas' and NumPy's NA and NaT."""
    return value is None or _is_nan(value) or type(value).__name__ in ("NAType", "NaTType")


def one_nan(item: Any) -> Any:
    """The item, with the one object `math.nan` for any NaN in it. No NaN equals another, but it is itself."""
    if type(item) is tuple:
        return tuple(map(one_nan, item))
    return math.nan if _is_nan(item) else item


def _is_nan(value: Any) -> bool:
    if type(value) in (str, int):
        return False
    return (isinstance(value, Number) or type(value).__name__ in ("datetime64", "timedelta64")) and bool(value != value)
