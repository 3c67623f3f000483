"""CSV and TSV files: a row at a time, or whole columns at once where the file is regular enough for Arrow."""

import contextlib
import csv
import io
import itertools
import mmap
import re
from typing import Any

import pyarrow as pa

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format, Table, collected
from expedition.reading.logs.xes import ACTIVITY
from expedition.reading.tables.cells import Chooser, Rows, match_column
from expedition.reading.tables.headers import COMMENT, is_header
from expedition.reading.tables.layouts import DELIMITERS, Layout, layout_of
from expedition.support.errors import ExpeditionError, notes


def _is_csv(file: InputFile) -> bool:
    """A header, then rows as wide. A corpus's header must have its `usual` column, since prose has commas too."""
    start = file.start
    usual = "item" if file.events else "text"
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


def _rows(file: InputFile, choose: Chooser) -> Rows:
    layout = layout_of(file, choose)
    return csv_rows(file, layout) if layout else iter(())


def _table(file: InputFile, choose: Chooser) -> Table | None:
    if (layout := layout_of(file, choose)) is None:
        return None
    if file.origin or (whole := csv_columns(file, layout)) is None:
        return collected(csv_rows(file, layout))
    return Table(whole, lambda row: next(itertools.islice(csv_rows(file, layout), row, None))[0])


def csv_rows(file: InputFile, layout: Layout) -> Rows:
    names, places, number = layout.names, layout.places, layout.header_line + 1
    reader = csv.reader(
        (line + "\n" for line in itertools.islice(file.lines(table=True), layout.header_line, layout.last_line)),
        delimiter=layout.delimiter, strict=True, skipinitialspace=layout.padded,
        quoting=csv.QUOTE_MINIMAL if layout.quoted else csv.QUOTE_NONE,
    )  # fmt: skip
    try:
        for record, row in enumerate(reader, number):
            if len(row) == 1 < len(names) and row[0].isspace():
                row = []
            if len(row) > len(names) and layout.delimiter == "|" and names[0] == "1":  # as in a log with no header
                notes.warning(f"{file.name}, line {number}: its last cell is taken to hold a bar.")
                row[len(names) - 1 :] = ["|".join(row[len(names) - 1 :])]
            if any(cell.strip() for cell in row[len(names) :]) or (any(row) and len(row) <= (places[0] or 0)):
                raise csv.Error(f"{len(row)} cells where the header has {len(names)}")
            if row == names and len(names) > 1:
                notes.info(f"{file.name}, line {number}: left out the header, which comes again.")
            elif any(row):
                cells = [None if at is None or at >= len(row) else row[at] or None for at in places]
                yield record if file.origin else number, cells  # A spreadsheet's row may take several lines.
            number = layout.header_line + reader.line_num + 1
    except csv.Error as error:
        raise ExpeditionError(f"{file.name}, line {number}: malformed CSV ({error}); check its delimiters") from None


def csv_columns(file: InputFile, layout: Layout) -> list[Any] | None:
    """The chosen columns as Arrow text; or None if only `csv_rows` can be trusted with this file."""
    import pyarrow.compute as pc
    import pyarrow.csv

    plain_bytes = file.codec == "utf-8" and file.errors == "strict" and layout.delimiter.isascii()
    if not (plain_bytes and layout.regular) or layout.padded or layout.last_line:
        return None
    wanted = [str(at) for at in dict.fromkeys(layout.places) if at is not None]
    numbers = list(map(str, range(len(layout.names))))
    reading = pyarrow.csv.ReadOptions(skip_rows=layout.header_line, column_names=numbers)
    parsing = pyarrow.csv.ParseOptions(
        delimiter=layout.delimiter, quote_char=layout.quoted and '"', newlines_in_values=layout.quoted
    )
    converting = pyarrow.csv.ConvertOptions(
        column_types=dict.fromkeys(wanted, pa.string()),
        include_columns=wanted,
        null_values=[""],
        strings_can_be_null=True,
    )
    # Arrow reads ahead on threads, even after an error, so it must not share our place in the file.
    try:
        in_memory = isinstance(file.data, io.BytesIO)
        content = file.head(-1) if in_memory else mmap.mmap(file.data.fileno(), 0, access=mmap.ACCESS_READ)
        table = pyarrow.csv.read_csv(pa.BufferReader(pa.py_buffer(content)), reading, parsing, converting)
    except (pa.ArrowException, OSError):
        return None
    first = table[wanted[0]]
    if first.null_count or pc.any(pc.equal(first, layout.names[int(wanted[0])])).as_py():
        return None  # An empty row or a repeated header, perhaps.
    return [None if at is None else table[str(at)] for at in layout.places]


CSV = Format("csv", "CSV", lambda file: file.suffix in (".csv", ".tsv"), _is_csv, _rows, _table)
