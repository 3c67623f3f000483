"""What the readers of tables share: how columns are chosen, and cells made text."""

import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from expedition.reading.decode.lines import too_long
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.limits import MAX_LINE
from expedition.support.text.normal import cleaned, nfc

Preview = dict[str, list[Any]]  # a table's column names, each with its first few values
# Given a preview, say which columns to read (None for one that the file lacks), or raise.
Chooser = Callable[[Preview], list[str | None]]
Rows = Iterator[tuple[int, list[Any]]]  # Each row's line number, and its chosen cells.
PREVIEWED = 20
_ENTRY = r""""(?>(?:[^"\\]|\\.)*)"|'(?>(?:[^'\\]|\\.)*)'|[^\s,\[\]{}"']++"""
_LIST = re.compile(rf"\s*\[(?>(?:\s*+(?:{_ENTRY})\s*+,?)*)\s*\]\s*")


def preview_of(names: Sequence[str], rows: Iterable[Sequence[Any]]) -> Preview:
    top, preview = list(itertools.islice(rows, PREVIEWED)), Preview()
    for place, name in enumerate(names):
        preview.setdefault(name, [row[place] for row in top if place < len(row)])
    return preview


def places_of(names: Sequence[str], rows: Iterable[Sequence[Any]], choose: Chooser) -> list[int | None]:
    """Where the chosen columns are. A name that comes again, even a blank one, is a column that numbers count."""
    names = [f"{name} ({place + 1})" if name in names[:place] else name for place, name in enumerate(names)]
    return [None if name is None else names.index(name) for name in choose(preview_of(names, rows))]


def match_column(names: Iterable[str], wanted: str) -> str | None:
    """The column called `wanted`, allowing for spaces and capitals if none matches exactly."""
    loose = [name for name in names if name.strip().casefold() == nfc(wanted).strip().casefold()]
    return wanted if wanted in loose else loose[0] if loose else None


def sibling_of(names: Iterable[str], wanted: str, beside: str) -> str | None:
    """The field of that name in the same record as `beside`."""
    return match_column(names, f"{beside.rpartition('.')[0]}.{wanted}") if "." in beside else None


def find_column(names: Iterable[str], wanted: str, beside: str = "") -> str | None:
    """Or else a field within a field, by the end of its path. One in the same record as `beside` comes first."""
    for found in (match_column(names, wanted), sibling_of(names, wanted, beside)):
        if found is not None:
            return found
    within = [name for name in names if name.casefold().endswith(f".{nfc(wanted).casefold()}")]
    return within[0] if len(within) == 1 else None


def require_column(names: Iterable[str], wanted: str | None, usual: str, option: str, beside: str = "") -> str:
    """The column that was asked for, by name or number; or else the `usual` one, or the only one."""
    names = list(names)
    found = find_column(names, usual if wanted is None else wanted, beside)
    if found is None and wanted is None and len(names) == 1:
        return names[0]
    if found is None and wanted and 1 <= place_number(wanted) <= len(names):
        return names[place_number(wanted) - 1]
    if found is None:
        listed = ", ".join(repr(name[:40]) for name in names[:12])
        raise ExpeditionError(f"no column {wanted or usual!r} among {listed}; name one with {option}, or its number")
    return found


def place_number(column: str) -> int:
    """The number, from 1, that a column was named by; or 0."""
    return int(column) if re.fullmatch("[0-9]{1,5}", column) else 0


def chosen_table(name: str, noun: str, wanted: str | None, tables: Sequence[str], fits: Callable[[str], bool]) -> str:
    """The sheet or table that was named; or else the only one, or the only one that has the columns."""
    listed = ", ".join(map(repr, tables[:12])) or "none"
    if wanted is not None:
        if (found := match_column(tables, wanted)) is None:
            raise ExpeditionError(f"{name} has no {noun} {wanted!r}, but {listed}; name one with --table")
        return found
    if len(tables) == 1:
        return tables[0]
    if len(fitting := list(filter(fits, tables))) != 1:
        raise ExpeditionError(f"{name} has the {noun}s {listed}; name one with --table")
    notes.info(f"{name}: read the {noun} {fitting[0]!r}, the only one with such columns; --table names another.")
    return fitting[0]


def has_columns(choose: Chooser, names: Sequence[str], rows: Iterable[Sequence[Any]] = ()) -> bool:
    try:
        choose({**preview_of(names, rows), "": []})  # The extra name stops a title passing as the only column.
    except ExpeditionError:
        return False
    return True


def cell_text(value: Any, name: str, number: int, as_item: bool = False) -> str | None:
    """In an item, different bytes must stay different, even if they are not UTF-8."""
    if isinstance(value, bytes):
        value = value.decode("utf-8", "backslashreplace" if as_item else "replace")
    if isinstance(value, str):
        if len(value) > MAX_LINE:
            raise too_long(name, "a cell")
        return cleaned(value)
    if isinstance(value, list | dict):
        raise ExpeditionError(f"{name}, line {number}: a cell holds a list or an object; choose a plain column")
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)


def naming(name: str, choose: Chooser) -> Chooser:
    """The same, with the file's name in its errors."""

    def choose_here(preview: Preview) -> list[str | None]:
        try:
            return choose(preview)
        except ExpeditionError as error:
            raise ExpeditionError(f"{name}: {error}") from None

    return choose_here


def listed(text: str) -> list[str] | None:
    """The entries of `["a", "b"]`, `['a' 'b']` or `[a,b]`; or None if the text is no such list."""
    if not _LIST.fullmatch(text):
        return None
    entries = re.findall(_ENTRY, text)
    if not any(mark in text for mark in "\"'") and not all(re.search(r"\d", entry) for entry in entries):
        return [entry.strip() for entry in text.strip()[1:-1].split(",") if entry.strip()]  # [Sign in, Pay]
    return list(map(_unquoted, entries))


def _unquoted(entry: str) -> str:
    if entry[0] not in "\"'":
        return entry
    try:
        return json.loads(entry, strict=False)
    except ValueError:
        return re.sub(r"\\(.)", r"\1", entry[1:-1])


def delimiter_of(lines: list[str]) -> str | None:
    """What parts the entries of most of these lines; None for spaces."""
    marks = ("\t", ",", ";", " -> ", " → ")
    return next((mark for mark in marks if 2 * sum(mark in line for line in lines) > len(lines)), None)
