"""The columns of any kind of table, read as text: `NA`, `null` and `007` stay what they are."""

import contextlib
import csv
import itertools
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import text_chunks
from expedition.sources.find.member import Member
from expedition.sources.formats.delimited import DELIMITERS, csv_columns, csv_rows, layout_of
from expedition.sources.formats.json_records import is_json, json_rows
from expedition.sources.formats.weblogs import is_weblog, weblog_records
from expedition.sources.formats.xes import ACTIVITY, is_xes, xes_records
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Preview, Rows, cell_text, match_column
from expedition.sources.tables.headers import COMMENT, is_header
from expedition.sources.tables.records import record_rows

KINDS = ("csv", "jsonl", "parquet", "arrow", "xes", "workbook", "sqlite", "weblog")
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
    if member.kind:
        return member.kind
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
    if member.latest and member.suffix == ".xes":
        return "xes"
    start = next(text_chunks(member, encoding))
    if member.latest and is_xes(start):
        return "xes"
    if member.latest and (columns_named or usual == "item") and is_weblog(start):
        notes.info(f"{member.name}: read as a web server's log{'; --format overrides that' * (usual == 'item')}.")
        return "weblog"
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
    if usual == "item":
        if re.match('"?sep=."?\n', start):
            return True
        lines = list(itertools.dropwhile(COMMENT.match, lines))
    for delimiter in DELIMITERS if lines else ():
        with contextlib.suppress(csv.Error):
            names, *rows = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = rows[: -1 if len(lines) > 100 or len(start) > 100_000 else None]  # The last may be cut.
            if len(names) == 1 or sum(len(row) == len(names) for row in rows) < 0.9 * len(rows):
                continue
            if usual == "item" and (match_column(names, usual) or ACTIVITY in names):
                return True
            if rows and (match_column(names, usual) or (usual == "item" and len(rows) >= 5 and is_header(names, rows))):
                return True
    return usual == "item" and [line.strip('" ') for line in lines].count(usual) == 1 and lines[0].strip('" ') == usual


def _naming(member: Member, choose: Chooser) -> Chooser:
    def choose_here(preview: Preview) -> list[str | None]:
        try:
            return choose(preview)
        except ExpeditionError as error:
            raise ExpeditionError(f"{member.name}: {error}") from None

    return choose_here


def check_table_option(member: Member, kind: str | None, reading: Reading) -> None:
    if reading.get("table") is not None and kind not in ("workbook", "sqlite"):
        raise ExpeditionError(f"--table cannot apply to {member.name}: it is no workbook or database")


def read_rows(member: Member, kind: str, reading: Reading, choose: Chooser, errors: str = "replace") -> Rows:
    """The chosen cells of each row, streamed. A missing value is None. `errors` is as for `cell_text`."""
    choose, encoding = _naming(member, choose), reading.get("encoding")
    match kind:
        case "csv":
            if layout := layout_of(member, reading, choose):
                yield from csv_rows(member, encoding, layout)
        case "jsonl":
            yield from json_rows(member, encoding, choose)
        case "xes" | "weblog":
            yield from record_rows(
                member.name, (xes_records if kind == "xes" else weblog_records)(member, encoding), choose
            )
        case "workbook":
            from expedition.sources.formats.workbooks import workbook_rows

            yield from workbook_rows(member, reading, choose)
        case "sqlite":
            from expedition.sources.formats.databases import database_rows

            yield from database_rows(member, reading, choose, errors)
        case _:
            from expedition.sequences.arrow import python_values
            from expedition.sources.formats.columnar import batches

            numbers = itertools.count(1)
            for *batch, _ in batches(member, kind, choose, _BATCH):
                for *row, number in zip(*map(python_values, batch), numbers, strict=False):
                    yield number, [cell_text(value, member.name, number, errors) for value in row]


def read_table(member: Member, kind: str, reading: Reading, choose: Chooser) -> Table | None:
    """The same at once, and with no loop in Python where Arrow can read it. None if there are no rows.

    Arrow's values are as the file has them, for `cell_text` to be applied to each distinct one.
    """
    from expedition.sources.formats.columnar import batches

    encoding = reading.get("encoding")
    if kind in ("parquet", "arrow"):
        return _joined(list(batches(member, kind, _naming(member, choose), 1 << 20)))
    if kind != "csv":
        return _collected(read_rows(member, kind, reading, choose, "backslashreplace"))
    if (layout := layout_of(member, reading, _naming(member, choose))) is None:
        return None
    if (whole := csv_columns(member, layout)) is None:
        return _collected(csv_rows(member, encoding, layout))
    return Table(whole, lambda row: next(itertools.islice(csv_rows(member, encoding, layout), row, None))[0])


def _collected(rows: Rows) -> Table | None:
    import pyarrow as pa

    batches = []
    while batch := list(itertools.islice(rows, _BATCH)):
        numbers, cells = zip(*batch, strict=True)
        columns = (pa.array(column, pa.string()) for column in zip(*cells, strict=True))
        batches.append(
            [*(pa.nulls(len(each)) if each.null_count == len(each) else each for each in columns), pa.array(numbers)]
        )
    return _joined(batches)


def _joined(batches: list[list[Any]]) -> Table | None:
    """Each batch ends with its rows' numbers, or with None if they simply count up."""
    import pyarrow as pa

    def whole(parts: tuple[Any, ...]) -> Any:
        kinds = {part.type for part in parts} - {pa.null()}
        kind = pa.large_string() if len(kinds) > 1 else kinds.pop() if kinds else pa.null()
        return pa.chunked_array([part.cast(kind) if part.type != kind else part for part in parts], kind)

    if not batches:
        return None
    *columns, numbers = zip(*batches, strict=True)
    lines = None if numbers[0] is None else whole(numbers)
    return Table(list(map(whole, columns)), lambda row: row + 1 if lines is None else lines[row].as_py())
