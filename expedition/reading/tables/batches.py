"""A Parquet or Arrow file's columns, a batch at a time."""

import contextlib
import itertools
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from expedition.reading.decode.lines import too_long
from expedition.reading.find.member import Member, allowance_for, too_large
from expedition.reading.tables.cells import PREVIEWED, Chooser, Preview
from expedition.reading.tables.records import SAMPLED, flattened, holders, preview_records
from expedition.support.arrow import plain, python_values
from expedition.support.errors import ExpeditionError
from expedition.support.text.limits import MAX_LINE

_LONG_TEXT = 1_000  # bytes
_TEXTS = ("string", "large_string", "binary", "large_binary")


def batches(member: Member, kind: str, choose: Chooser, size: int) -> Iterator[list[Any]]:
    """The chosen columns, `size` rows at a time, and last each row's number."""
    try:
        schema, read = _opened(member, kind)
        chosen, done = choose(_preview(schema, read)), 0
        needed = holders(schema.names, chosen)
        for batch in read(needed, size):
            batch.validate(full=kind == "arrow")  # Arrow files are mapped, not parsed.
            for part in (batch.slice(first, size) for first in range(0, len(batch), size)):
                columns = {name: _checked(member, _kept_short(part[name])) for name in needed}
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
    import pyarrow.feather
    import pyarrow.parquet as pq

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


def _kept_short(column: Any) -> Any:
    """A dictionary of long texts stays a dictionary."""
    if pa.types.is_dictionary(column.type) and str(column.type.value_type) in _TEXTS:
        longest = pc.max(pc.binary_length(column.dictionary)).as_py() or 0
        if _LONG_TEXT < longest <= MAX_LINE:
            return column
    return plain(column)


def _checked(member: Member, column: Any) -> Any:
    if str(column.type) in _TEXTS and column.nbytes > MAX_LINE:
        lengths = (pc.utf8_length if "string" in str(column.type) else pc.binary_length)(column)
        if (pc.max(lengths).as_py() or 0) > MAX_LINE:
            raise too_long(member.name, "a cell")
    return column
