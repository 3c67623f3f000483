"""SQLite databases. The user's files are never written to, and only names that the database itself gives become SQL."""

import contextlib
import itertools
import shutil
import sqlite3
import tempfile
from collections.abc import Iterator
from pathlib import Path

from expedition.errors import ExpeditionError
from expedition.sources.decode.lines import too_long
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format
from expedition.sources.options import Reading
from expedition.sources.tables.cells import (
    PREVIEWED,
    Chooser,
    Preview,
    Rows,
    can_choose,
    cell_text,
    chosen_table,
    preview_of,
)
from expedition.text.limits import MAX_LINE

_ATTEMPTS = 5
_TABLES = (
    r"SELECT name, type FROM sqlite_master WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)


def _rows(member: Member, reading: Reading, choose: Chooser) -> Rows:
    try:
        with _snapshot(member) as database:
            kinds = dict(database.execute(_TABLES))

            def select(columns: str, table: str) -> sqlite3.Cursor:
                # An index that covers the columns would give the rows in its own order.
                return database.execute(
                    f"SELECT {columns} FROM {_quoted(table)}{' NOT INDEXED' * (kinds[table] == 'table')}"
                )

            def preview(table: str) -> Preview:
                cursor = select("*", table)
                return preview_of([column[0] for column in cursor.description], cursor.fetchmany(PREVIEWED))

            def fits(table: str) -> bool:
                with contextlib.suppress(sqlite3.OperationalError):  # as for a table that needs an extension
                    return can_choose(choose, preview(table))
                return False

            table = chosen_table(member.name, "table", reading.get("table"), list(kinds), fits)
            chosen = choose(preview(table))
            rows = select(", ".join("NULL" if name is None else _quoted(name) for name in chosen), table)
            for number, row in zip(itertools.count(1), rows):
                yield (
                    number,
                    [
                        None if value is None else cell_text(value, member.name, number, member.bad_bytes) or None
                        for value in row
                    ],
                )
    except sqlite3.DataError:
        raise too_long(member.name, "a cell") from None
    except (sqlite3.Error, OSError) as error:
        raise ExpeditionError(f"{member.name} is not a readable SQLite database ({error})") from None


def _quoted(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


@contextlib.contextmanager
def _snapshot(member: Member) -> Iterator[sqlite3.Connection]:
    """The database as last committed. It is read in place if that neither waits nor leaves files beside it."""
    with contextlib.ExitStack() as stack:
        path, database = member.path and member.path.resolve(), None
        if path and (member.head(19)[18:] == b"\x01" or Path(f"{path}-shm").exists()):
            with contextlib.suppress(sqlite3.OperationalError):  # A browser locks its history.
                database = _connect(stack, f"{path.as_uri()}?mode=ro")
        if database is None:
            copy = Path(stack.enter_context(tempfile.TemporaryDirectory()), "copy")
            _copy(member, path, copy)
            database = _connect(stack, copy.as_uri())
        yield database


def _connect(stack: contextlib.ExitStack, uri: str) -> sqlite3.Connection:
    database = stack.enter_context(contextlib.closing(sqlite3.connect(uri, uri=True, timeout=0.1)))
    database.text_factory = lambda data: data.decode("utf-8", "backslashreplace")
    database.setlimit(sqlite3.SQLITE_LIMIT_LENGTH, 4 * MAX_LINE)
    for statement in ("PRAGMA trusted_schema = OFF", "PRAGMA query_only = ON", "BEGIN", _TABLES):
        database.execute(statement).fetchall()
    return database


def _copy(member: Member, path: Path | None, copy: Path) -> None:
    """With its journal or write-ahead log. They belong together if the database itself held still meanwhile."""
    for _ in range(_ATTEMPTS):
        before = path and path.stat().st_mtime_ns
        member.data.seek(0)
        with copy.open("wb") as file:
            shutil.copyfileobj(member.data, file)
        for suffix in ("-wal", "-journal") if path else ():
            Path(f"{copy}{suffix}").unlink(missing_ok=True)
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        if before == (path and path.stat().st_mtime_ns):
            return
    raise ExpeditionError(f"{member.name} is locked and keeps changing: close the program that writes it")


SQLITE = Format("sqlite", is_named=lambda member: member.kind == "sqlite", rows=_rows)
