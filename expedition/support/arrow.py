"""Arrow's many types as a few plain ones."""

import uuid
from typing import Any

import pyarrow as pa


def plain(column: Any) -> Any:
    """In a type that Arrow can count and sort, unless it is nested."""
    kind = column.type
    types = pa.types
    if isinstance(column, pa.ChunkedArray):
        chunks = [plain(chunk) for chunk in column.chunks or [pa.nulls(0)]]
        return pa.chunked_array(
            chunks if len({chunk.type for chunk in chunks}) == 1 else [c.cast(pa.large_string()) for c in chunks]
        )
    if isinstance(kind, pa.BaseExtensionType):
        if kind.extension_name == "arrow.uuid":
            return _spelled(value and uuid.UUID(bytes=value) for value in column.storage.to_pylist())
        return plain(column.storage)
    if types.is_dictionary(kind):  # Its values may repeat, or be unused.
        return plain(column.dictionary).take(column.indices)
    if types.is_run_end_encoded(kind):
        import pyarrow.compute as pc  # It is slow to load.

        return plain(pc.run_end_decode(column))
    if str(kind) in ("string_view", "binary_view"):
        return column.cast(pa.large_string() if "string" in str(kind) else pa.large_binary())
    if types.is_float16(kind):
        return pa.array(column.to_numpy(zero_copy_only=False).astype(float), from_pandas=True)
    if types.is_union(kind) or types.is_interval(kind) or str(kind).startswith(("decimal32", "decimal64")):
        return _spelled(column.to_pylist())
    return column


def _spelled(values: Any) -> Any:
    return pa.array([None if value is None else str(value) for value in values], pa.large_string())


def python_values(column: Any) -> list[Any]:
    """A map is a dict, and a date that Python cannot hold is text."""
    column = plain(column)
    try:
        if str(column.type) in ("time64[ns]", "duration[ns]"):
            raise OverflowError("Python has no nanoseconds")
        values = column.to_pylist()
    except (OverflowError, ValueError, KeyError):
        values = column.cast(pa.large_string()).to_pylist()
    return list(map(_with_dicts, values)) if "map<" in str(column.type) else values


def _with_dicts(value: Any) -> Any:
    if isinstance(value, list) and value and isinstance(value[0], tuple):
        value = dict(value)
    if isinstance(value, dict):
        return {str(key): _with_dicts(inner) for key, inner in value.items()}
    return list(map(_with_dicts, value)) if isinstance(value, list) else value
