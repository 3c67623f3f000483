"""The layout of a CSV or TSV file: its delimiter, its quotes, its header and its last row."""

import csv
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.options import named_columns
from expedition.reading.tables.cells import Chooser, places_of
from expedition.reading.tables.headers import COMMENT, find_header, footer_rows
from expedition.support.errors import notes
from expedition.support.text.limits import MAX_LINE

DELIMITERS = ",;\t|"
_TOP = 200  # lines in which to look for the header
_DECLARED_WITHIN = 20
_DECLARED = re.compile(r'"?sep=(\\t|.)"?[,;\t]*', re.IGNORECASE)


class Layout(NamedTuple):
    header_line: int
    names: list[str]
    places: list[int | None]  # of the chosen columns
    delimiter: str
    padded: bool  # with a space after each delimiter
    quoted: bool  # If not, a quote is a character like any other.
    regular: bool  # Every quote opens or closes a cell, and no file was joined on.
    last_line: int | None = None  # if there is a footer


def layout_of(file: InputFile, choose: Chooser) -> Layout | None:
    """None if the file is empty."""
    csv.field_size_limit(MAX_LINE)
    numbered = enumerate(file.lines(table=True), 1)
    skipped = _top(itertools.dropwhile(_is_blank, numbered))
    if not skipped:
        return None
    first, top = skipped[0][0], [line for _, line in skipped]
    delimiter = _delimiter_of(top)
    rows = [[] if _DECLARED.fullmatch(line) else _cells(line, delimiter) for line in top]
    start, names = find_header(file.name, rows, choose, named_columns(file.reading)) or (0, [""])
    if _lacks_a_name(top[start + 1 :], delimiter, len(names)):
        names = [*names, str(len(names) + 1)]
        notes.warning(f"{file.name}: its rows have one cell more than its header, so the last column has no name.")
    places = places_of(names, rows[start + 1 :], choose)
    if len(names) == 1 and names[0].strip().lower() not in ("text", "item", "1"):
        notes.info(f"{file.name}: took {names[0][:40]!r} as the header of its one column.")
    tabbed = delimiter == "\t" or (len(names) == 1 and file.suffix == ".tsv")
    if len(names) == 1:
        delimiter = "\x1f"  # No delimiter is known, so a comma in a cell may have been left unquoted.
    padded = len(names) > 1 and f"{delimiter} " in top[max(start, 0)]
    layout = Layout(first + start, names, places, delimiter, padded, quoted=True, regular=False)
    layout = layout._replace(last_line=_last_line(file, layout))
    sound, spanning, joined = _survey_quotes(file, delimiter)
    if (spanning or (tabbed and not sound)) and _every_line_is_a_row(file, layout):
        quotes_cells = (sound and '"' in top[max(start, 0)]) or (padded and not spanning)  # as its header shows
        if tabbed and not quotes_cells:
            notes.info(f"{file.name}: its quotes do not all enclose cells, so they are read as text.")
            return layout._replace(quoted=False, regular=not joined)
        if sound and len(names) > 1:
            notes.warning(f"{file.name}: a quoted cell spans lines that look like rows; check it for a stray quote.")
    return layout._replace(regular=sound and not joined)


def _lacks_a_name(lines: list[str], delimiter: str, width: int) -> bool:
    """As Windows' Event Viewer writes. R leaves out the first name instead, that of the rows' numbers."""
    rows = [row for row in csv.reader((line + "\n" for line in lines), delimiter=delimiter) if row]
    rows = rows[:-1] or rows  # The last may be cut.
    longer = width > 1 and all(len(row) == width + 1 for row in rows) and any(row[-1].strip() for row in rows)
    return longer and not all(row[0].isdigit() for row in rows)


def _survey_quotes(file: InputFile, delimiter: str) -> tuple[bool, bool, bool]:
    """Whether every quote opens or closes a cell, whether one spans lines, and whether a byte-order mark is there."""
    sound, spanning, joined, inside, held = True, False, False, 0, b"\n\n"
    neighbours = np.zeros(256, np.bool_)
    neighbours[list(f'"\n{delimiter}'.encode())] = True
    for text in itertools.chain(file.chunks(), "\n"):
        data, joined = held + text.encode(), joined or "\ufeff" in text
        if b'"' in data or inside:  # The two ends are only neighbours here.
            codes = np.frombuffer(data, np.uint8)
            quotes, feeds = (np.flatnonzero(codes[1:-1] == ord(mark)) + 1 for mark in '"\n')
            opening, closing = quotes[inside::2], quotes[1 - inside :: 2]
            sound &= bool(neighbours[codes[opening - 1]].all() and neighbours[codes[closing + 1]].all())
            spanning |= bool(((np.searchsorted(quotes, feeds) + inside) % 2).any())
            inside = (inside + len(quotes)) % 2
        held = data[-2:]
    return sound and not inside, spanning, joined


def _every_line_is_a_row(file: InputFile, layout: Layout) -> bool:
    body = itertools.islice(file.lines(table=True), layout.header_line, layout.last_line)
    return all(line.count(layout.delimiter) == len(layout.names) - 1 for line in body if line.strip())


def _is_blank(numbered: tuple[int, str]) -> bool:
    return not numbered[1].strip()


def _top(numbered: Iterator[tuple[int, str]]) -> list[tuple[int, str]]:
    """However many comments there are, and some lines after them."""
    comments = list[tuple[int, str]]()
    for number, line in numbered:
        comments.append((number, line))
        if len(comments) > 50 * _TOP or (line.strip() and not COMMENT.match(line)):
            break
    return [*comments, *itertools.islice(numbered, _TOP - 1)]


def _cells(line: str, delimiter: str) -> list[str]:
    return next(csv.reader([line], delimiter=delimiter, skipinitialspace=f"{delimiter} " in line), [])


def _delimiter_of(top: list[str]) -> str:
    """The one that is declared; or else that parts the most lines into as many cells as one of the first has."""
    for line in top[:_DECLARED_WITHIN]:
        if declared := _DECLARED.fullmatch(line):
            return declared[1].replace("\\t", "\t")
    lines = [line[:10_000] for line in top if line.strip() and not COMMENT.match(line)][:50] or top

    def merit(delimiter: str) -> tuple[int, int, int]:
        widths = [len(_cells(line, delimiter)) for line in lines]
        width, count = Counter(width for width in widths if width > 1).most_common(1)[0] if max(widths) > 1 else (1, 0)
        return count + 2 * (widths[0] == width > 1), -widths.index(width), width

    return max(DELIMITERS, key=merit)


def _last_line(file: InputFile, layout: Layout) -> int | None:
    feeds, tail = 0, ""
    for text in file.chunks():
        feeds += int(np.count_nonzero(np.frombuffer(text.encode(), np.uint8) == ord("\n")))  # faster than str.count
        tail = (tail + text[-20_000:])[-20_000:]
    lines = tail.split("\n")[1:][-min(_TOP, feeds + 1 - layout.header_line) :] if feeds >= layout.header_line else []
    # The end of a quoted cell that spans lines is no footer.
    rows = [
        [""] * len(layout.names) + [line] if line.count('"') % 2 else _cells(line, layout.delimiter) for line in lines
    ]
    count = footer_rows(file.name, rows, len(layout.names))
    if not count and lines and (count := _unfinished_lines(lines, layout, file.events)):
        file.note_cut(feeds + 2 - count)
    return feeds + 1 - count if count else None


def _unfinished_lines(lines: list[str], layout: Layout, events: bool) -> int:
    """How many of a table's last lines are a row that stops short."""
    width, last = len(layout.names), lines[-1]
    rows = [_cells(line, layout.delimiter) for line in lines[:-1] if line]
    if not (last and rows):
        return 0
    opens = re.compile(rf'(^|{re.escape(layout.delimiter)})"(?:[^"]|"")*$')
    if any(line.count('"') % 2 for line in lines):  # The last quote may open a cell that is never closed.
        start = max(place for place, line in enumerate(lines) if line.count('"') % 2)
        like_rows = any(line.count(layout.delimiter) >= width - 1 for line in lines[start + 1 :])
        before = _cells(lines[start], layout.delimiter)
        closes = lines[start].endswith('"') or (len(before) == 1 < width and start + 1 < len(lines))
        return len(lines) - start if opens.search(lines[start]) and not (like_rows or closes) else 0
    cells = _cells(last, layout.delimiter)
    if any(len(row) < width for row in rows):
        return 0
    if len(cells) < width:
        return 1
    in_use = events and width - 1 in layout.places and not last.endswith('"')
    return int(in_use and looks_cut(cells[width - 1], [row[width - 1] for row in rows]))
