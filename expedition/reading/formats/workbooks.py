"""Excel and OpenDocument workbooks, through calamine."""

import contextlib
import datetime
import functools
import itertools
import re
import zipfile
from collections.abc import Iterator
from typing import Any

from expedition.reading.decode.lines import InputFile
from expedition.reading.find.archives import naming_damage
from expedition.reading.find.member import CHUNK, allowance_for, too_large
from expedition.reading.format import Format
from expedition.reading.options import named_columns
from expedition.reading.tables.cells import Chooser, Rows, cell_text, chosen_table, has_columns, place_number, places_of
from expedition.reading.tables.headers import Cells, Header, find_header, footer_rows
from expedition.support.errors import ExpeditionError, notes

MOST_CELLS = 100_000_000  # calamine holds a sheet as a full rectangle, and aborts if that does not fit.
_TOP = 200
_MERGED_DOWN = re.compile(rb'number-rows-spanned="(?!1")')  # in OpenDocument, whose spans calamine does not give
_FILLED_CELL = re.compile(rb'<(?:\w+:)?c [^>]*?\br="([A-Z]{1,3})([0-9]+)"[^>]*(?<!/)>')


def _rows(file: InputFile, choose: Chooser) -> Rows:
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    _check_size(file)
    gives_spans = not _is_open_document(file)
    file.data.seek(0)
    with _naming_faults(file.name):
        book = CalamineWorkbook.from_filelike(file.data)
    names = [sheet.name for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]

    @functools.lru_cache(1)
    def opened(sheet: str) -> tuple[list[Cells], Iterator[Cells], Any, int]:
        with _naming_faults(file.name):
            own = book.get_sheet_by_name(sheet, load_merged_cells=gives_spans)
            cells = own.iter_rows() if own.height else iter(())
        # calamine leaves out blank columns at the left, which a column's number must count.
        left = own.start[1] if own.start else 0
        margin = [""] * left * any(map(place_number, named_columns(file.reading)))
        rows = (margin + [_text(value, file.name) for value in row] for row in cells)
        return list(itertools.islice(rows, _TOP)), rows, own, left - len(margin)

    def header_of(sheet: str) -> Header | None:
        return find_header(file.name, opened(sheet)[0], choose, named_columns(file.reading))

    def fits(sheet: str) -> bool:
        return (header := header_of(sheet)) is not None and has_columns(choose, header.names)

    names = names if file.reading.get("table") else [name for name in names if opened(name)[2].height] or names[:1]
    sheet = chosen_table(file.name, "sheet", file.reading.get("table"), names, fits)
    if (header := header_of(sheet)) is None:
        return
    top, rest, own, left = opened(sheet)
    body = [*top[header.row + 1 :], *rest]
    places = places_of(header.names, body, choose)
    del body[len(body) - footer_rows(file.name, body[-_TOP:], sum(map(bool, header.names))) :]
    merged = own.merged_cell_ranges if gives_spans and file.events else []
    if filled := _fill_merged(body, merged or [], header.row + 1, left, places):
        notes.info(f"{file.name}: a merged cell's value counts for all its rows, which fills {filled:,} cell(s).")
    for number, row in enumerate(body, header.row + 2):
        if any(row):
            yield number, [None if at is None else row[at] or None for at in places]


def _fill_merged(body: list[Cells], merged: list[Any], top: int, left: int, places: list[int | None]) -> int:
    """Copy each merged cell's value down the chosen columns. `top` and `left` are the body's place in the sheet."""
    filled = 0
    for (first, column), (last, _) in merged:
        if top <= first < top + len(body) and (at := column - left) in places:
            for row in filter(any, body[first - top + 1 : last - top + 1]):
                row[at], filled = body[first - top][at], filled + 1
    return filled


def _text(value: Any, name: str) -> str:
    """A sheet keeps every number as a float, and a date at midnight without its time."""
    if isinstance(value, float) and value.is_integer() and abs(value) < 1e18:
        value = int(value)
    return value.isoformat() if isinstance(value, datetime.date) else cell_text(value, name, 0) or ""


@contextlib.contextmanager
def _naming_faults(name: str) -> Iterator[None]:
    try:
        yield
    except (KeyboardInterrupt, SystemExit, MemoryError):
        raise
    except BaseException as error:  # A panic in Rust is no Exception.
        raise ExpeditionError(
            f"cannot read {name} as an Excel workbook or the like ({error}). It may be damaged, or reach past the "
            f"limit of {MOST_CELLS:,} cells: clear its stray cells, or save it as CSV"
        ) from None


def _is_open_document(file: InputFile) -> bool:
    if file.head(2) != b"PK":
        return False
    with zipfile.ZipFile(file.data) as archive:
        return "content.xml" in archive.namelist()


def _check_size(file: InputFile) -> None:
    if file.head(2) != b"PK":
        return
    with naming_damage(file.name), zipfile.ZipFile(file.data) as archive:
        entries = archive.infolist()
        if sum(entry.file_size for entry in entries) > allowance_for(sum(entry.compress_size for entry in entries)):
            raise too_large(file.name)
        for entry in entries:
            columns, rows = {b"A"}, 1
            spans = False
            with archive.open(entry) as part:  # Reading to the end also proves the size that it declares.
                while chunk := part.read(CHUNK):
                    spans = spans or bool(_MERGED_DOWN.search(chunk))
                    cells = _FILLED_CELL.findall(chunk)
                    columns.update(column for column, _ in cells)
                    rows = max(rows, int(cells[-1][1]) if cells else 0)
            if spans and file.events:
                notes.warning(f"{file.name}: a merged cell counts for its first row alone. Save it as .xlsx for all.")
            last = max(columns, key=lambda column: (len(column), column))
            if rows * functools.reduce(lambda total, letter: 26 * total + letter - 64, last, 0) > MOST_CELLS:
                raise ExpeditionError(
                    f"{file.name} has a sheet that reaches {last.decode()}{rows}, past the limit of "
                    f"{MOST_CELLS:,} cells: clear its stray cells, or save it as CSV"
                )


WORKBOOK = Format("workbook", is_named=lambda file: file.kind == "workbook", rows=_rows)
