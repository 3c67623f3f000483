"""The Parquet files of a run folder: their columns, and how they are written and read."""

import contextlib
import itertools
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from expedition.learners.interpreters import INTERPRETERS
from expedition.runs.storage.folder import pending
from expedition.runs.storage.manifest import damaged
from expedition.support.errors import ExpeditionError

Array = np.ndarray[Any, Any]
Columns = Any  # a mapping from names to values, an array of records, or an Arrow table
Observations = tuple[Array, Array, Array]  # episode, concept, item
MOST_BYTES = 2**31 - 1  # of a column in one row group, whose offsets have 32 bits


def _schema(**types: str) -> pa.Schema:
    return pa.schema([(name, pa.type_for_alias(alias)) for name, alias in types.items()])


def _list_of(name: str, alias: str) -> pa.Field:
    return pa.field(name, pa.list_(pa.field("element", pa.type_for_alias(alias))))


LOG = _schema(episode="i4", concept="i4", item="i4")
SCHEMAS = {
    "concepts": _schema(id="i4", text="string", count="i8", observations="i8", episode="i4", left="i4", right="i4"),
    "edges": _schema(source="i4", target="i4", probability="f8", rate="f8"),
    "history": _schema(
        episode="i8", concepts="i8", log_loss="f8", brier="f8", bad_split_ratio="f8", characters_per_concept="f8",
        observations="i8", characters="i8", bad_splits="i8", log_loss_sum="f8", brier_sum="f8",
    ),
    "samples": _schema(episode="i4", concept="i4"),
    "items": _schema(item="string"),
    "given": _schema(episode="i4", text="string"),
    "log": LOG,
    "lines": _schema(file="string", row="i8", joint="i1", text="string"),
    # These two are of format 6.
    "lines read": _schema(episode="i4", file="string", row="i8", joint="i1", text="string"),
    "origins": _schema(file="string", row="i8", joint="i1"),
}  # fmt: skip
SCHEMAS |= {name: _schema(**table.columns) for entry in INTERPRETERS.values() for name, table in entry.tables.items()}
_OF_SOME_LINES = [
    *_schema(document="i4", time="string"),
    _list_of("event_files", "string"),
    _list_of("event_rows", "i8"),
    _list_of("breaks", "i8"),
]
# The columns that only some runs have.
_MORE = {
    "history": _schema(bits_per_character="f8"),
    "concepts": [_list_of("items", "string"), *_schema(starts="i8", ends="i8")],
    "lines": [*_OF_SOME_LINES, *_schema(repeat="i1")],
    "lines read": _OF_SOME_LINES,
    "origins": _OF_SOME_LINES,
}
_RISING = ("id", "episode", "source", "row", "document", "event_rows.list.element")
_REPEATED = ("file", "time", "event_files.list.element")


def table_in(name: str) -> str:
    """Which table a file of a run folder holds, or holds a part of."""
    table, _, part = name.partition("/")
    return "lines read" if table == "lines" and part[0].isdigit() else table.removesuffix(".parquet")


def part_name(table: str, first_episode: int) -> str:
    return f"{table}/{first_episode:010d}.parquet"


def schema_of(table: str, names: Collection[str]) -> pa.Schema:
    """With those of the columns that only some runs have which are among `names`."""
    return pa.schema([*SCHEMAS[table], *(field for field in _MORE.get(table, ()) if field.name in names)])


def arrow_table(table: str, columns: Columns) -> pa.Table:
    if isinstance(columns, pa.Table):
        return columns
    schema = schema_of(table, columns if isinstance(columns, Mapping) else ())
    return pa.Table.from_arrays([_arrow_column(field.type, columns[field.name]) for field in schema], schema=schema)


def _arrow_column(kind: pa.DataType, values: Any) -> pa.Array:
    """Built from buffers, because `pa.array` imports pandas, which takes longer than a short trial."""
    if isinstance(values, pa.Array):
        return values
    if pa.types.is_list(kind):
        return _lists(kind, values)
    if kind == pa.string():
        return strings(values)
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values, _dtype(kind)))])


def _lists(kind: pa.DataType, values: Any) -> pa.Array:
    """From lists, or from the bounds and the entries of them all."""
    if not isinstance(values, tuple):
        values = np.cumsum([0, *map(len, values)]), [*itertools.chain.from_iterable(values)]
    bounds, entries = values
    children = [_arrow_column(kind.value_type, entries)]
    return pa.Array.from_buffers(kind, len(bounds) - 1, [None, _offsets(bounds)], children=children)


def strings(texts: Iterable[str]) -> pa.Array:
    encoded = list(map(str.encode, texts))
    return _strings(np.cumsum([0, *map(len, encoded)]), b"".join(encoded))


def _strings(bounds: Array, content: bytes | Array) -> pa.Array:
    return pa.Array.from_buffers(pa.string(), len(bounds) - 1, [None, _offsets(bounds), pa.py_buffer(content)])


def _offsets(bounds: Array) -> pa.Buffer:
    if bounds[-1] > MOST_BYTES:
        raise ExpeditionError("a table of the run would have over 2 GiB in one column: lower --max-concepts")
    return pa.py_buffer(bounds.astype(np.int32))


def indices(rows: Array) -> pa.Array:
    return _arrow_column(pa.int64(), rows)


def text_column(lines: bytes) -> pa.Array:
    """From lines of UTF-8, each of which ends with a line feed."""
    ends = np.flatnonzero(np.frombuffer(lines, np.uint8) == ord("\n"))
    return _strings(np.r_[0, ends - np.arange(len(ends))], lines.replace(b"\n", b""))


def text_lines(column: pa.Array) -> bytes:
    """The reverse."""
    width = np.int64 if column.type == pa.large_string() else np.int32
    bounds = np.frombuffer(column.buffers()[1], width)[column.offset :][: len(column) + 1]
    content = np.frombuffer(column.buffers()[2] or b"", np.uint8)[bounds[0] : bounds[-1]]
    return np.insert(content, bounds[1:] - bounds[0], ord("\n")).tobytes()


def numpy_columns(table: pa.Table) -> dict[str, Array]:
    return {name: as_numpy(table[name]) for name in table.column_names}


def as_numpy(column: pa.ChunkedArray) -> Array:
    """Likewise without pandas."""
    if column.type in (pa.string(), pa.large_string()) or pa.types.is_list(column.type):
        return np.fromiter(column.to_pylist(), object, len(column))
    parts = [
        np.frombuffer(part.buffers()[1], _dtype(part.type))[part.offset :][: len(part)]
        for part in column.chunks
        if len(part)
    ]
    return np.concatenate([np.zeros(0, _dtype(column.type)), *parts])


def _dtype(arrow: pa.DataType) -> str:
    return f"{'f' if pa.types.is_floating(arrow) else 'i'}{arrow.bit_width // 8}"


@contextlib.contextmanager
def _writer(path: Path, schema: pa.Schema) -> Iterator[pq.ParquetWriter]:
    rising = {name: "DELTA_BINARY_PACKED" for name in _RISING if name.partition(".")[0] in schema.names}
    with pending(path).open("wb") as file:  # PyArrow would take a name with a colon for a URI.
        numbers = [field.name for field in schema if field.type != pa.string()]
        encodings = {"use_dictionary": _REPEATED, "column_encoding": rising, "write_statistics": numbers}
        writer = pq.ParquetWriter(file, schema, compression="zstd", **encodings)
        try:
            yield writer
        finally:
            try:
                writer.close()
            finally:
                writer.is_open = False  # After a full disk, it must not try again when it is collected.


def write_groups(folder: Path, name: str, groups: Iterable[Columns]) -> None:
    """Write a pending file with these row groups, of which there is at least one."""
    with contextlib.closing(GrowingFile(folder, name)) as file:
        for columns in groups:
            file.write(columns)


class GrowingFile:
    """A pending file, which is written a row group at a time."""

    def __init__(self, folder: Path, name: str) -> None:
        self.name = name
        self._path = folder / name
        self._open = contextlib.ExitStack()
        self._writer: pq.ParquetWriter | None = None

    def write(self, columns: Columns) -> None:
        group = arrow_table(table_in(self.name), columns)
        if self._writer is None:
            self._path.parent.mkdir(exist_ok=True)
            self._writer = self._open.enter_context(_writer(self._path, group.schema))
        self._writer.write_table(group)

    def close(self) -> None:
        self._open.close()


def row_groups(path: Path, file: Any, table: str) -> Iterator[pa.Table]:
    """There is at least one, if only an empty one."""
    try:
        # Reading ahead uses Arrow's threads. One that still held a Python file as Python exited would abort it.
        reader = pq.ParquetFile(file, pre_buffer=False)
        schema = schema_of(table, reader.schema_arrow.names)
        if not reader.schema_arrow.equals(schema):
            raise ValueError("it has the wrong columns")
        if not reader.num_row_groups:
            yield schema.empty_table()
        for i in range(reader.num_row_groups):
            group = reader.read_row_group(i, use_threads=False)
            group.validate(full=True)
            if any(column.null_count for column in group.columns):
                raise ValueError("it has missing values")
            yield group
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(path, str(error)) from None
