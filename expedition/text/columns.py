"""Columns of CSV, JSON, Parquet and Arrow files, read as text: `NA`, `null` and `007` stay what they are."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from expedition.errors import ExpeditionError, notes
from expedition.text.cells import Chooser, Rows, cell_text, match_column
from expedition.text.delimited import DELIMITERS, csv_columns, csv_rows, layout_of
from expedition.text.files import Member
from expedition.text.json_records import is_json, json_rows
from expedition.text.lines import text_chunks

KINDS = ("csv", "jsonl", "parquet", "arrow")
_SUFFIXES = {".csv": "csv", ".tsv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_ARROW = re.compile(rb"ARROW1\0\0|FEA1\0|\xff\xff\xff\xff..\0\0", re.DOTALL)
_BATCH = 8192


class Table(NamedTuple):
    """The chosen columns, whole, as Arrow arrays. The one in the place of an absent column means nothing."""

    columns: list[Any]
    line_of: Callable[[int], int]  # a row's line in the file


def table_kind(member: Member, encoding: str | None, columns_named: bool, usual: str) -> str | None:
    """One of `KINDS`; None for plain text. Naming a column says that the file is a table."""
    head = member.head(64)
    if head.startswith(b"PAR1\x15") or member.suffix == ".parquet":
        return "parquet"
    if not member.legacy and (_ARROW.match(head) or member.suffix in (".arrow", ".feather")):
        return "arrow"
    if member.suffix in _SUFFIXES:
        return _SUFFIXES[member.suffix]
    if member.legacy:
        return (
            None if not columns_named else "jsonl" if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n")[:1] == b"{" else "csv"
        )
    start = next(text_chunks(member, encoding))
    if member.suffix == ".json" or (columns_named and start.lstrip()[:1] in ("{", "[")):
        return "jsonl"
    kind = "jsonl" if is_json(start) else "csv" if columns_named or _is_csv(start, usual) else None
    if kind and not columns_named:
        override = "; --format overrides that" * (usual == "item")
        notes.info(f"{member.name}: read as {'JSON' if kind == 'jsonl' else 'CSV'}, by its content{override}.")
    return kind


def _is_csv(start: str, usual: str) -> bool:
    """A header, then rows as wide. A corpus's header must have its `usual` column, since prose has commas too."""
    lines = [line for line in start[:100_000].split("\n")[:200] if line.strip() and not re.fullmatch("sep=.", line)]
    for delimiter in DELIMITERS if lines else ():
        with contextlib.suppress(csv.Error):
            names, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = rows[: -1 if len(lines) > 100 or len(start) > 100_000 else None]  # The last may be cut.
            if len(names) == 1 or sum(len(row) == len(names) for row in rows) < 0.9 * len(rows):
                continue
            if usual == "item" and (match_column(names, usual) or _is_header(names, rows)):
                return True
            if rows and match_column(names, usual):
                return True
    return usual == "item" and [line.strip('" ') for line in lines].count(usual) == 1 and lines[0].strip('" ') == usual


def _is_header(names: list[str], rows: list[list[str]]) -> bool:
    """Distinct words, none of which comes again in its own column."""
    wordy = all(re.fullmatch(r"([^\W\d][\w .-]{0,29})?", name) for name in names)
    again = any(name == cell for row in rows for name, cell in zip(names, row, strict=False) if name)
    return wordy and len(set(names)) == len(names) and not again and len(rows) >= 5


def _naming(member: Member, choose: Chooser) -> Chooser:
    def choose_here(names: list[str]) -> list[str | None]:
        try:
            return choose(names)
        except ExpeditionError as error:
            raise ExpeditionError(f"{member.name}: {error}") from None

    return choose_here


def read_rows(member: Member, kind: str, encoding: str | None, choose: Chooser) -> Rows:
    """The chosen cells of each row, streamed. A missing value is None."""
    choose = _naming(member, choose)
    if kind == "jsonl":
        yield from json_rows(member, encoding, choose)
    elif kind != "csv":
        numbers = itertools.count(1)
        for batch in _batches(member, kind, choose, _BATCH):
            for *row, number in zip(*(column.to_pylist() for column in batch), numbers, strict=False):
                yield number, [cell_text(value, member.name, number) for value in row]
    elif layout := layout_of(member, encoding, choose):
        yield from csv_rows(member, encoding, layout)


def read_table(member: Member, kind: str, encoding: str | None, choose: Chooser) -> Table | None:
    """The same at once, and with no loop in Python where Arrow can read it. None if there are no rows.

    Arrow's values are as the file has them, for `cell_text` to be applied to each distinct one.
    """
    import pyarrow as pa

    choose = _naming(member, choose)
    if kind in ("parquet", "arrow"):
        columns = [pa.chunked_array(parts) for parts in zip(*_batches(member, kind, choose, 1 << 20), strict=True)]
        return Table(columns, lambda row: row + 1) if columns else None
    if kind == "jsonl":
        return _collected(json_rows(member, encoding, choose))
    if (layout := layout_of(member, encoding, choose)) is None:
        return None
    if (whole := csv_columns(member, layout)) is None:
        return _collected(csv_rows(member, encoding, layout))
    return Table(whole, lambda row: next(itertools.islice(csv_rows(member, encoding, layout), row, None))[0])


def _collected(rows: Rows) -> Table | None:
    import pyarrow as pa

    batches = []
    while batch := list(itertools.islice(rows, _BATCH)):
        numbers, cells = zip(*batch, strict=True)
        batches.append([pa.array(numbers), *(pa.array(column, pa.string()) for column in zip(*cells, strict=True))])
    if not batches:
        return None
    lines, *columns = (pa.chunked_array(parts) for parts in zip(*batches, strict=True))
    return Table(columns, lambda row: lines[row].as_py())


def _batches(member: Member, kind: str, choose: Chooser, size: int) -> Iterator[list[Any]]:
    import pyarrow as pa
    import pyarrow.feather
    import pyarrow.parquet as pq

    try:
        start = member.head(4)
        if kind == "parquet":
            chosen = choose((file := pq.ParquetFile(member.data)).schema_arrow.names)
            batches = file.iter_batches(size, columns=list({column for column in chosen if column}))
        elif start == b"ARRO":
            chosen = choose((file := pa.ipc.open_file(member.data)).schema.names)
            batches = map(file.get_batch, range(file.num_record_batches))
        elif start == b"FEA1":
            chosen = choose((file := pyarrow.feather.read_table(member.data)).schema.names)
            batches = file.to_batches()
        else:
            chosen = choose((batches := pa.ipc.open_stream(member.data)).schema.names)
        for batch in batches:
            batch.validate(full=kind == "arrow")  # Arrow files are mapped, not parsed.
            for part in (batch.slice(first, size) for first in range(0, len(batch), size)):
                yield [part[column] if column else pa.nulls(len(part)) for column in chosen]
    except ExpeditionError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise ExpeditionError(f"{member.name} is not a readable {kind.title()} file ({error})") from None
