"""The Parquet files of a run folder: their columns, and how they are written and read."""

import contextlib
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from expedition.storage.folder import pending
from expedition.storage.manifest import damaged

Array = np.ndarray[Any, Any]
Observations = tuple[Array, Array, Array]  # episode, concept, item


def _schema(**types: str) -> pa.Schema:
    return pa.schema([(name, pa.type_for_alias(alias)) for name, alias in types.items()])


LOG = _schema(episode="i4", concept="i4", item="i4")
SCHEMAS = {
    "concepts": _schema(id="i4", text="string", count="i8", observations="i8", episode="i4", left="i4", right="i4"),
    "edges": _schema(source="i4", target="i4", probability="f8", rate="f8"),
    "history": _schema(
        episode="i8", concepts="i8", log_loss="f8", brier="f8", bad_split_ratio="f8", characters_per_concept="f8",
        observations="i8", characters="i8", bad_splits="i8", log_loss_sum="f8", brier_sum="f8",
    ),
    "samples": _schema(episode="i4", concept="i4"),
    "memory": _schema(episode="i4", concept="i4"),
    "offers": _schema(recent="i4", last="i4"),
    "cues": _schema(key="i8", before="i4", after="i4", short="i4", past="i4", surprisal="i4"),
    "baseline": _schema(cue="i8", surprisal="i8"),
    "steering": _schema(source="i4", target="i4", weight="f8"),
    "stages": _schema(episode="i4", line="i4", text="string"),
    "counted": _schema(text="string"),
    "weights": _schema(net="i4", layer="i4", output="i4", weight="f4"),
    "examples": _schema(example="i4", text="string"),
    "preview": _schema(text="string"),
    "phrases": _schema(phrase="i4", text="string", merit="i4"),
    "word_gaps": _schema(bits="i8"),
}  # fmt: skip
SCHEMAS["items"] = _schema(item="string")
_MORE = {
    "history": _schema(bits_per_character="f8"),
    "concepts": _schema(starts="i8", ends="i8").insert(
        0, pa.field("items", pa.list_(pa.field("element", pa.string())))
    ),
}
_MEMORY = ("memory", "offers", "steering", "stages")
_WORDS = (*_MEMORY, "counted", "weights", "examples")
OWN_TABLES = {
    "guided": (*_MEMORY, "cues", "baseline"),
    "words": _WORDS,
    "phrases": (*_WORDS, "preview", "phrases", "word_gaps"),
}


def schema_of(table: str, names: Collection[str]) -> pa.Schema:
    """Our interpreters' histories have more columns, and so do the concepts of a run on events: those among `names`."""
    return pa.schema([*SCHEMAS[table], *(field for field in _MORE.get(table, ()) if field.name in names)])


def _arrow(schema: pa.Schema, columns: Mapping[str, Any] | Array) -> pa.Table:
    """Built from buffers, because `pa.array` imports pandas, which takes longer than a short trial."""
    arrays = []
    for field in schema:
        values = columns[field.name]
        if pa.types.is_list(field.type):
            arrays.append(pa.array(values, field.type))
            continue
        if field.type == pa.string():
            encoded = [text.encode() for text in values]
            parts = [np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)]
        else:
            parts = [np.ascontiguousarray(values, _dtype(field.type))]
        arrays.append(pa.Array.from_buffers(field.type, len(values), [None, *map(pa.py_buffer, parts)]))
    return pa.Table.from_arrays(arrays, schema=schema)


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
    rising = {name: "DELTA_BINARY_PACKED" for name in ("id", "episode", "source") if name in schema.names}
    with pending(path).open("wb") as file:  # PyArrow would take a name with a colon for a URI.
        writer = pq.ParquetWriter(file, schema, compression="zstd", use_dictionary=False, column_encoding=rising)
        try:
            yield writer
        finally:
            try:
                writer.close()
            finally:
                writer.is_open = False  # After a full disk, it must not try again when it is collected.


def write_table(folder: Path, table: str, columns: Mapping[str, Any] | Array) -> str:
    """Write a pending table, and return its file name."""
    schema = schema_of(table, columns if isinstance(columns, Mapping) else ())
    with _writer(folder / f"{table}.parquet", schema) as writer:
        writer.write_table(_arrow(schema, columns))
    return f"{table}.parquet"


class LogPart:
    """The observations since the last checkpoint, streamed to a pending file."""

    def __init__(self, folder: Path, first_episode: int) -> None:
        self.name = f"log/{first_episode:010d}.parquet"
        (folder / "log").mkdir(exist_ok=True)
        self._open = contextlib.ExitStack()
        self._writer = self._open.enter_context(_writer(folder / self.name, LOG))

    def write(self, observations: Observations) -> None:
        self._writer.write_table(_arrow(LOG, dict(zip(LOG.names, observations, strict=True))))

    def close(self) -> None:
        self._open.close()


def row_groups(path: Path, file: Any, table: str) -> Iterator[pa.Table]:
    """There is at least one, if only an empty one."""
    try:
        reader = pq.ParquetFile(file)
        schema = LOG if table == "log" else schema_of(table, reader.schema_arrow.names)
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
