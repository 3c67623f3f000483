"""Parquet and Arrow files, a batch of rows at a time."""

import contextlib
import itertools
import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa
import pyarrow.parquet as pq

from expedition.reading.decode.lines import InputFile, too_long
from expedition.reading.find.member import Member, allowance_for, too_large
from expedition.reading.format import BATCH, Format, Table, joined
from expedition.reading.tables.cells import PREVIEWED, Chooser, Preview, Rows, cell_text
from expedition.reading.tables.records import SAMPLED, flattened, holders, preview_records
from expedition.support.arrow import plain, python_values
from expedition.support.errors import ExpeditionError
from expedition.support.text.limits import MAX_LINE

_ARROW = re.compile(rb"ARROW1\0\0|FEA1\0|\xff\xff\xff\xff..\0\0", re.DOTALL)
_LONG_TEXT = 1_000  # characters
_TEXTS = ("string", "large_string", "binary", "large_binary")


def _is_parquet(file: InputFile) -> bool:
    return file.head(5) == b"PAR1\x15" or file.suffix == ".parquet"


def _is_arrow(file: InputFile) -> bool:
    return bool(_ARROW.match(file.head(8))) or file.suffix in (".arrow", ".feather")


def _rows(kind: str, file: InputFile, choose: Chooser) -> Rows:
    numbers = itertools.count(1)
    for *batch, _ in _batches(file, kind, choose, BATCH):
        for *row, number in zip(*map(python_values, batch), numbers, strict=False):
            yield number, [cell_text(value, file.name, number) for value in row]


def _table(kind: str, file: InputFile, choose: Chooser) -> Table | None:
    return joined(list(_batches(file, kind, choose, 1 << 20)))


PARQUET = Format("parquet", is_named=_is_parquet, rows=partial(_rows, "parquet"), table=partial(_table, "parquet"))
ARROW = Format("arrow", is_named=_is_arrow, rows=partial(_rows, "arrow"), table=partial(_table, "arrow"))


def _batches(member: Member, kind: str, choose: Chooser, size: int) -> Iterator[list[Any]]:
    """The chosen columns, `size` rows at a time, and last each row's number."""
    try:
        schema, read = _opened(member, kind)
        chosen, done = choose(_preview(schema, read)), 0
        needed = holders(schema.names, chosen)
        for batch in read(needed, size):
            batch.validate(full=kind == "arrow")  # Arrow files are mapped, not parsed.
            for part in (batch.slice(first, size) for first in range(0, len(batch), size)):
                columns = {name: _checked(member, part[name]) for name in needed}
                if any(pa.types.is_nested(column.type) for column in columns.values()):
                    values = {name: python_values(column) for name, column in columns.items()}
                    yield list(map(pa.array, flattened(member.name, values, chosen, done + 1)))
                else:
                    yield [*(columns[name] if name else pa.nulls(len(part)) for name in chosen), None]
                done += len(part)
    except ExpeditionError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError, OverflowError) as error:
        raise ExpeditionError(f"{member.name} is not a readable {kind.title()} file ({error})") from None


def _opened(member: Member, kind: str) -> tuple[Any, Any]:
    """The schema, and what reads some columns in batches."""
    start = member.head(4)
    if kind == "parquet":
        file = pq.ParquetFile(member.data, pre_buffer=False)
        groups = [file.metadata.row_group(i) for i in range(file.num_row_groups)]
        chunks = [group.column(i) for group in groups for i in range(group.num_columns)]
        swells = any(chunk.total_uncompressed_size > allowance_for(chunk.total_compressed_size) for chunk in chunks)
        if swells:
            raise too_large(member.name)
        # A long text that comes again and again is held once.
        repeated = {c.path_in_schema for c in chunks if c.has_dictionary_page}
        texts = [field.name for field in file.schema_arrow if str(field.type) in _TEXTS and field.name in repeated]
        file = pq.ParquetFile(member.data, read_dictionary=texts, pre_buffer=False)
        return file.schema_arrow, lambda names, size: file.iter_batches(size, columns=names, use_threads=False)
    if start == b"ARRO":
        file = pa.ipc.open_file(member.data)
        return file.schema, lambda *_: map(file.get_batch, range(file.num_record_batches))
    if start == b"FEA1":
        import pyarrow.feather  # It is slow to load.

        file = pyarrow.feather.read_table(member.data)
        return file.schema, lambda *_: file.to_batches()

    def stream(*_: object) -> Any:
        member.data.seek(0)
        return pa.ipc.open_stream(member.data)

    return stream().schema, stream


def _preview(schema: Any, read: Any) -> Preview:
    preview: Preview = {path: [] for field in schema for path in _paths(field.name, field.type)}
    for batch in itertools.islice(read(schema.names, PREVIEWED), 1):
        for name, column in zip(batch.schema.names, batch.columns, strict=True):
            with contextlib.suppress(pa.ArrowException, ValueError):  # A column that nobody asks for may be anything.
                (top := column[: SAMPLED if pa.types.is_nested(column.type) else PREVIEWED]).validate(full=True)
                preview |= preview_records({name: value} for value in python_values(top))
    return preview


def _paths(name: str, kind: Any) -> Iterator[str]:
    if pa.types.is_struct(kind):
        for field in kind:
            yield from _paths(f"{name}.{field.name}", field.type)
    elif "list" in str(kind).partition("<")[0]:
        yield from _paths(name, kind.value_type)
    else:
        yield name


def _checked(member: Member, column: Any) -> Any:
    """In a plain type; but a dictionary of long texts stays a dictionary."""
    is_dictionary = pa.types.is_dictionary(column.type) and str(column.type.value_type) in _TEXTS
    if is_dictionary and _LONG_TEXT < _longest(column.dictionary) <= MAX_LINE:
        return column
    column = plain(column)
    if str(column.type) in _TEXTS and column.nbytes > MAX_LINE and _longest(column) > MAX_LINE:
        raise too_long(member.name, "a cell")
    return column


def _longest(texts: Any) -> int:
    import pyarrow.compute as pc

    lengths = (pc.utf8_length if "string" in str(texts.type) else pc.binary_length)(texts)
    return pc.max(lengths).as_py() or 0
