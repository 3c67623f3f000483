"""The Parquet files of a run folder: their columns, and how they are written and read."""

import contextlib
from collections.abc import Collection, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from expedition.concepts.interpreters import INTERPRETERS
from expedition.storage.folder import pending
from expedition.storage.manifest import damaged

Array = np.ndarray[Any, Any]
Observations = tuple[Array, Array, Array]  # episode, concept, item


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
    "lines": _schema(episode="i4", file="string", row="i8", joint="i1", text="string"),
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
    "lines": _OF_SOME_LINES,
    "origins": _OF_SOME_LINES,
}
_RISING = ("id", "episode", "source", "row", "document", "event_rows.list.element")
_REPEATED = ("file", "time", "event_files.list.element")


def table_in(name: str) -> str:
    """Which table a file of a run folder holds, or holds a part of."""
    return name.partition("/")[0].removesuffix(".parquet")


def part_name(table: str, first_episode: int) -> str:
    return f"{table}/{first_episode:010d}.parquet"


def schema_of(table: str, names: Collection[str]) -> pa.Schema:
    """With those of the columns that only some runs have which are among `names`."""
    return pa.schema([*SCHEMAS[table], *(field for field in _MORE.get(table, ()) if field.name in names)])


def arrow_table(table: str, columns: Mapping[str, Any] | Array) -> pa.Table:
    schema = schema_of(table, columns if isinstance(columns, Mapping) else ())
    return pa.Table.from_arrays([_arrow_column(field.type, columns[field.name]) for field in schema], schema=schema)


def _arrow_column(kind: pa.DataType, values: Any) -> pa.Array:
    """Built from buffers, because `pa.array` imports pandas, which takes longer than a short trial."""
    if isinstance(values, pa.Array):
        return values
    if pa.types.is_list(kind):
        return pa.array(values, kind)
    if kind == pa.string():
        encoded = list(map(str.encode, values))
        return _strings(np.fromiter(map(len, encoded), np.int64, len(encoded)), b"".join(encoded))
    return pa.Array.from_buffers(kind, len(values), [None, pa.py_buffer(np.ascontiguousarray(values, _dtype(kind)))])


def _strings(sizes: Array, content: bytes | Array) -> pa.Array:
    offsets = np.zeros(len(sizes) + 1, np.int32)
    np.cumsum(sizes, out=offsets[1:])
    return pa.Array.from_buffers(pa.string(), len(sizes), [None, pa.py_buffer(offsets), pa.py_buffer(content)])


def chosen_texts(lines: bytes, chosen: Array) -> pa.Array:
    """A column of some of these lines of UTF-8, each of which ends with a line feed. `chosen` rises."""
    content = np.frombuffer(lines, np.uint8)
    ends = np.flatnonzero(content == ord("\n"))
    sizes = np.diff(ends, prepend=-1)
    is_chosen = np.zeros(len(ends), np.bool_)
    is_chosen[chosen] = True
    kept = np.repeat(is_chosen, sizes)
    kept[ends] = False
    return _strings(sizes[chosen] - 1, content[kept])


def numpy_columns(table: pa.Table) -> dict[str, Array]:
    return {name: as_numpy(table[name]) for name in table.column_names}


def as_numpy(column: pa.ChunkedArray) -> Array:
    """Likewise without pandas."""
    if column.type == pa.string() or pa.types.is_list(column.type):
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
        writer = pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=_REPEATED, column_encoding=rising)
        try:
            yield writer
        finally:
            try:
                writer.close()
            finally:
                writer.is_open = False  # After a full disk, it must not try again when it is collected.


def write_groups(folder: Path, name: str, groups: Sequence[Mapping[str, Any] | Array]) -> None:
    """Write a pending file with these row groups, of which there is at least one."""
    first, *others = groups
    table = arrow_table(table_in(name), first)
    with _writer(folder / name, table.schema) as writer:
        writer.write_table(table)
        for columns in others:
            writer.write_table(arrow_table(table_in(name), columns))


def write_table(folder: Path, table: str, columns: Mapping[str, Any] | Array) -> str:
    """Write a pending table, and return its file name."""
    write_groups(folder, f"{table}.parquet", [columns])
    return f"{table}.parquet"


class Parts:
    """What the log and the lines have gained since the last checkpoint, streamed to pending files."""

    def __init__(self, folder: Path, first_episode: int) -> None:
        self._folder = folder
        self._first_episode = first_episode
        self._open = contextlib.ExitStack()
        self._writers = dict[str, pq.ParquetWriter]()

    @property
    def names(self) -> list[str]:
        return list(self._writers)

    def write(self, groups: Mapping[str, Sequence[Mapping[str, Any]]]) -> None:
        for table, own in groups.items():
            name = part_name(table, self._first_episode)
            for group in (arrow_table(table, columns) for columns in own):
                if name not in self._writers:
                    (self._folder / table).mkdir(exist_ok=True)
                    self._writers[name] = self._open.enter_context(_writer(self._folder / name, group.schema))
                self._writers[name].write_table(group)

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
