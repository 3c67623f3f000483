"""SQLite databases. The user's files are never written to, and only names that the database itself gives become SQL."""

import contextlib
import sqlite3
from collections.abc import Iterable, Sequence
from typing import Any

from expedition.reading.decode.lines import InputFile, too_long
from expedition.reading.find.snapshots import snapshot
from expedition.reading.format import Format
from expedition.reading.tables.cells import Chooser, Rows, cell_text, chosen_table, has_columns, preview_of
from expedition.support.errors import ExpeditionError
from expedition.support.text.limits import MAX_LINE

_TABLES = (
    "SELECT name, type = 'table' AND sql NOT LIKE '%WITHOUT%ROWID%', type FROM sqlite_master "
    r"WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)


def _rows(file: InputFile, choose: Chooser) -> Rows:
    try:
        with snapshot(file) as copy, contextlib.closing(sqlite3.connect(copy)) as database:
            database.text_factory = lambda data: data.decode("utf-8", "backslashreplace")
            database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 4 * MAX_LINE)
            database.execute("PRAGMA query_only = ON")
            for number, row in enumerate(_selected(database, file, choose), 1):
                yield number, [cell_text(value, file.name, number, file.events) or None for value in row]
    except sqlite3.DataError:
        raise too_long(file.name, "a cell") from None
    except (sqlite3.Error, OSError) as error:
        raise ExpeditionError(f"{file.name} is not a readable SQLite database ({error})") from None


def _selected(database: sqlite3.Connection, file: InputFile, choose: Chooser) -> Iterable[Sequence[Any]]:
    """In the order of `SELECT *`. An index that covers only the chosen columns would give them in its own."""
    tables = {name: (has_rowid, kind) for name, has_rowid, kind in database.execute(_TABLES)}

    def everything(table: str) -> tuple[list[str], sqlite3.Cursor]:
        rows = database.execute(f"SELECT * FROM {_quoted(table)}")
        return [column[0] for column in rows.description], rows

    def fits(table: str) -> bool:
        with contextlib.suppress(sqlite3.OperationalError):  # as for a table that needs an extension
            return has_columns(choose, *everything(table))
        return False

    table = chosen_table(file.name, "table", file.reading.get("table"), list(tables), fits)
    chosen = choose(preview_of(*everything(table)))
    has_rowid, kind = tables[table]
    if has_rowid:
        columns = ", ".join("NULL" if name is None else _quoted(name) for name in chosen)
        return database.execute(f"SELECT {columns} FROM {_quoted(table)}{' NOT INDEXED' * (kind == 'table')}")
    names, rows = everything(table)
    places = [None if name is None else names.index(name) for name in chosen]
    return ([None if at is None else row[at] for at in places] for row in rows)


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


SQLITE = Format("sqlite", is_named=lambda file: file.kind == "sqlite", rows=_rows)
