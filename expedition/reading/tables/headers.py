"""Where a table begins and ends among the titles, comments and totals that people put around it."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from expedition.reading.tables.cells import Chooser, has_columns, place_number
from expedition.support.errors import ExpeditionError, notes

Cells = list[str]
COMMENT = re.compile(r"\s*(#|//|--( |-|$)|%|```|~~~)")
_FOOTNOTE = re.compile(r"\s*(#( |#|-|$)|//( |$)|-- |```\s*$|~~~\s*$|\(?\d+ (rows?|records?)\b)", re.IGNORECASE)
_TOTAL = re.compile(
    r"\W*((grand |overall )?totals?|total (général|general|geral|result)|sum|summe|gesamt(summe|ergebnis)?|totale"
    r"|totaal|итого|всего|合計|合计|総計|总计)\W*([\d.,]+( \w+)?)?",
    re.IGNORECASE,
)
_NUMBER = re.compile(r"[\s$€£+-]*\d[\d.,\s]*%?")
_WORDS = re.compile(r"([^\W\d][\w .:()/-]{0,39})?")
_LABEL = re.compile(r"0|[^\W\d][\w.-]{0,30}\w( \w+){0,2}|[^\W\d]")  # pandas calls a column with no name 0
_TITLES = 5  # rows, at the most, above a single column


class Header(NamedTuple):
    row: int  # among those given; the one before the data, if there is no header
    names: list[str]


def find_header(name: str, rows: Sequence[Cells], choose: Chooser, named: Sequence[str]) -> Header | None:
    """The first of these top rows that gives the wanted columns. `named` are those that the user named."""
    filled = [place for place, row in enumerate(rows) if any(row)]
    plain = [place for place in filled if not COMMENT.match(rows[place][0])] or filled
    if not filled:
        return None
    width = Counter(_width(rows[place]) for place in plain[len(plain) // 2 :]).most_common(1)[0][0]
    if max(_width(rows[place]) for place in plain) == 1 and all(map(place_number, named)):
        return _of_one_column(name, [row[0].strip() if row else "" for row in rows], plain, bool(named))
    if named and all(0 < place_number(column) <= max(len(rows[place]) for place in plain) for column in named):
        first = next(place for place in plain if _width(rows[place]) >= width)
        if not _names_columns(rows[first], rows[first + 1 :], named):
            notes.info(f"{name}: found no header, so its first row is data.")
            return Header(first - 1, [str(number + 1) for number in range(len(rows[first]))])
        notes.info(f"{name}: took the row that starts {next(filter(None, rows[first]))[:40]!r} as its header.")
        return Header(first, rows[first])
    widest = 0
    for place in filled:
        names, size = rows[place], sum(map(bool, rows[place]))
        if comment := place not in plain:
            names = [re.sub(r"^\s*(#+|//|%)\s*(?=\w)", "", names[0]), *names[1:]] * (_width(names) >= width)
        if size > widest and names:  # A title is narrower than its table, so a narrow one below a row is a row.
            for spelling in (rows[place], names)[: 1 + comment]:
                if has_columns(choose, spelling, rows[place + 1 :]):
                    return Header(place, spelling)
            widest = widest if comment or _width(names) > width else size
    first = next(place for place in plain if _width(rows[place]) >= width) if width > 1 else filled[0]
    return Header(first, rows[first])


def _of_one_column(name: str, cells: Cells, places: list[int], by_number: bool) -> Header:
    """Its first cell is a header only if the others are of another kind."""
    usual = next((place for place in places[:_TITLES] if cells[place].lower() in ("text", "item")), None)
    if usual is not None:
        return Header(usual, [cells[usual]])
    first, *others = (cells[place] for place in places)
    if _LABEL.fullmatch(first) and first not in others:
        labels = sum(bool(_LABEL.fullmatch(cell)) for cell in others)
        if 10 * labels <= len(others) or (not by_number and 4 * len(set(others)) <= len(others)):
            return Header(places[0], [first])
        if not by_number:
            raise ExpeditionError(
                f"{name} has one column, and its first row, {first!r}, may be a header or data: "
                f"give --column '{first}' if it is a header, and --column 1 if not"
            )
    notes.info(f"{name}: found no header, so its first row is data.")
    return Header(places[0] - 1, ["1"])


def _width(row: Cells) -> int:
    return max((place + 1 for place, cell in enumerate(row) if cell), default=0)


def _names_columns(row: Cells, below: Sequence[Cells], named: Sequence[str]) -> bool:
    if [cell for cell in row if cell] == [str(number) for number in range(sum(map(bool, row)))] and len(row) > 1:
        return True  # pandas' names for columns that have none
    return is_header([cell * (cell not in named) for cell in row], below) and not set(row) <= set(named)


def is_header(names: Cells, rows: Sequence[Cells]) -> bool:
    """Distinct words, none of which comes again in its own column."""
    words = [name.strip() for name in names if name]
    again = any(name == cell for row in rows for name, cell in zip(names, row, strict=False) if name)
    return all(map(_WORDS.fullmatch, words)) and len(set(words)) == len(words) and not again


def footer_rows(name: str, rows: Sequence[Cells], width: int) -> int:
    """How many of a table's last rows are no data: totals, comments, or a code fence."""
    count = 0
    while count < len(rows) and _is_footer(rows[-1 - count], rows[: -1 - count], width):
        count += 1
    if shown := [" ".join(row).strip()[:40] for row in rows[len(rows) - count :] if any(map(str.strip, row))]:
        notes.warning(f"{name}: left out {', '.join(map(repr, shown))} below the table, as not part of it.")
    return count if shown else 0


def _is_footer(row: Cells, above: Sequence[Cells], width: int) -> bool:
    cells = [cell.strip() for cell in row if cell.strip()]
    if not cells or width == 1:
        return not cells or cells == ["```"]
    if _FOOTNOTE.match(row[0]) and len(cells) != width:
        return True
    data = [other for other in above if sum(map(bool, other)) > 1][:-1]
    if not (data and all(map(_NUMBER.fullmatch, cells[1:]))) or any(cells[0] in other for other in data):
        return False
    if _TOTAL.fullmatch(cells[0]):
        return True
    # A total with no label is a number below a column of words.
    place = [cell.strip() for cell in row].index(cells[0])
    words = [other[place] for other in data[1:] if place < len(other) and other[0]]
    return bool(place and _NUMBER.fullmatch(cells[0]) and len(words) > 5 and not any(map(_NUMBER.fullmatch, words)))
