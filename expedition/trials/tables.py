"""The Parquet tables of a run folder: their columns, and the checks that they pass before any use."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from expedition.compiled import Array
from expedition.concepts.vocabulary import MAX_CONCEPT, NONE
from expedition.errors import ExpeditionError
from expedition.trials.folder import open_checked, pending
from expedition.trials.manifest import Manifest, damaged, read_trial_manifest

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
}  # fmt: skip


def _arrow(schema: pa.Schema, columns: Mapping[str, Any] | Array) -> pa.Table:
    """Built from buffers, because `pa.array` imports pandas, which takes longer than a short trial."""
    arrays = []
    for field in schema:
        values = columns[field.name]
        if field.type == pa.string():
            encoded = [text.encode() for text in values]
            parts = [np.cumsum([0, *map(len, encoded)], dtype=np.int32), b"".join(encoded)]
        else:
            parts = [np.ascontiguousarray(values, _dtype(field.type))]
        arrays.append(pa.Array.from_buffers(field.type, len(values), [None, *map(pa.py_buffer, parts)]))
    return pa.Table.from_arrays(arrays, schema=schema)


def _numpy(column: pa.ChunkedArray) -> Array:
    """Likewise without pandas."""
    if column.type == pa.string():
        return np.array(column.to_pylist(), object)
    parts = [
        np.frombuffer(part.buffers()[1], _dtype(part.type))[part.offset :][: len(part)]
        for part in column.chunks
        if len(part)
    ]
    return np.concatenate([np.zeros(0, _dtype(column.type)), *parts])


def _dtype(arrow: pa.DataType) -> str:
    return f"{'f' if pa.types.is_floating(arrow) else 'i'}{arrow.bit_width // 8}"


def _writer(path: Path, schema: pa.Schema) -> pq.ParquetWriter:
    rising = {name: "DELTA_BINARY_PACKED" for name in ("id", "episode", "source") if name in schema.names}
    return pq.ParquetWriter(pending(path), schema, compression="zstd", use_dictionary=False, column_encoding=rising)


def write_table(folder: Path, table: str, columns: Mapping[str, Any] | Array) -> str:
    """Write a pending table, and return its file name."""
    with _writer(folder / f"{table}.parquet", SCHEMAS[table]) as writer:
        writer.write_table(_arrow(SCHEMAS[table], columns))
    return f"{table}.parquet"


class LogPart:
    """The observations since the last checkpoint, streamed to a pending file."""

    def __init__(self, folder: Path, first_episode: int) -> None:
        self.name = f"log/{first_episode:010d}.parquet"
        (folder / "log").mkdir(exist_ok=True)
        self._writer = _writer(folder / self.name, LOG)

    def write(self, observations: Observations) -> None:
        self._writer.write_table(_arrow(LOG, dict(zip(LOG.names, observations, strict=True))))

    def close(self) -> None:
        try:
            self._writer.close()
        finally:
            self._writer.is_open = False  # After a full disk, it must not try again when it is collected.


class Checkpoint:
    """A folder's tables as they stood at one moment, even if a writer then moves on."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        while True:
            self.manifest: Manifest = read_trial_manifest(folder)
            try:
                self._files = {table: self._bytes(f"{table}.parquet") for table in SCHEMAS}
                break
            except ExpeditionError:
                if read_trial_manifest(folder) == self.manifest:
                    raise
        for name in self.manifest.log_parts:
            if not (pending(folder / name).exists() or (folder / name).exists()):
                raise damaged(folder / name, "it is missing")
        self.concepts = self.table("concepts")
        self.texts: list[str] = self.concepts.pop("text").tolist()
        self._check_concepts()

    def _bytes(self, name: str) -> bytes:
        with open_checked(self.folder, self.manifest, name) as file:
            return file.read()

    def table(self, table: str) -> dict[str, Array]:
        path = self.folder / f"{table}.parquet"
        groups = list(_row_groups(path, pa.BufferReader(self._files[table]), SCHEMAS[table]))
        whole = pa.concat_tables(groups) if groups else SCHEMAS[table].empty_table()
        return self._checked(path, whole)

    def log(self) -> Iterator[Observations]:
        """The log in order, a row group at a time."""
        for name in self.manifest.log_parts:
            with open_checked(self.folder, self.manifest, name) as file:
                for group in _row_groups(self.folder / name, file, LOG):
                    columns = self._checked(self.folder / name, group)
                    yield columns["episode"], columns["concept"], columns["item"]

    def _checked(self, path: Path, table: pa.Table) -> dict[str, Array]:
        columns = {name: _numpy(table[name]) for name in table.column_names}
        for name in {"concept", "item", "source", "target"}.intersection(columns):
            if len(table) and not 0 <= columns[name].min() <= columns[name].max() < len(self.texts):
                raise damaged(path, f"its {name} column names concepts that do not exist")
        return columns

    def _check_concepts(self) -> None:
        """Compiled code trusts that a concept is unique, and is a character or its two earlier parts."""
        texts, parts = (
            self.texts,
            zip(self.concepts["left"].tolist(), self.concepts["right"].tolist(), strict=True),
        )
        sound = len(set(texts)) == len(texts) and np.array_equal(self.concepts["id"], np.arange(len(texts)))
        for id_, (left, right) in enumerate(parts):
            if left == right == NONE:
                sound &= len(texts[id_]) == 1
            else:
                earlier = 0 <= left < id_ and 0 <= right < id_
                sound &= earlier and texts[id_] == texts[left] + texts[right] and len(texts[id_]) <= MAX_CONCEPT
        if not sound:
            raise damaged(self.folder / "concepts.parquet", "its concepts do not match their parts")


def _row_groups(path: Path, file: Any, schema: pa.Schema) -> Iterator[pa.Table]:
    try:
        reader = pq.ParquetFile(file)
        if not reader.schema_arrow.equals(schema):
            raise ValueError("it has the wrong columns")
        for i in range(reader.num_row_groups):
            group = reader.read_row_group(i, use_threads=False)
            group.validate(full=True)
            if any(column.null_count for column in group.columns):
                raise ValueError("it has missing values")
            yield group
    except (pa.ArrowException, OSError, ValueError) as error:
        raise damaged(path, str(error)) from None
