"""SQLite databases, read from a private copy as last committed. No lock is taken, so the owner never waits for us.

Only names that the database itself gives become SQL.
"""

import contextlib
import hashlib
import io
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import IO, Any

from expedition.reading.decode.lines import InputFile, too_long
from expedition.reading.find.member import CHUNK, Member
from expedition.reading.format import Format
from expedition.reading.tables.cells import Chooser, Rows, cell_text, chosen_table, has_columns, preview_of
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.limits import MAX_LINE

_TABLES = (
    "SELECT name, type = 'table' AND sql NOT LIKE '%WITHOUT%ROWID%', type FROM sqlite_master "
    r"WHERE type IN ('table', 'view') AND name NOT LIKE 'sqlite\_%' ESCAPE '\'"
)
_PATIENCE_SECONDS, _LEAST_ATTEMPTS = 5, 5
_WAL_HEADER = 32  # These bytes change when the write-ahead log starts over.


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


@contextlib.contextmanager
def snapshot(member: Member) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        copy, deadline, attempts = Path(folder, "copy"), time.monotonic() + _PATIENCE_SECONDS, 1
        while not _copied(member, copy):
            if (attempts := attempts + 1) > _LEAST_ATTEMPTS and time.monotonic() > deadline:
                _backed_up(member, copy := Path(folder, "backup"))
                break
        yield copy


def _copied(member: Member, copy: Path) -> bool:
    """Whether the copy is a state that a crash could have left, from which SQLite recovers."""
    if member.path is None:
        _write(member.data, copy)
        return True
    path = member.path.resolve()
    with io.FileIO(member.data.fileno(), closefd=False) as data:  # A buffer would hide a change.
        log = _log_header(path)
        _write(data, copy)
        for suffix in ("-wal", "-journal"):
            Path(f"{copy}{suffix}").unlink(missing_ok=True)
            with contextlib.suppress(FileNotFoundError):
                shutil.copyfile(f"{path}{suffix}", f"{copy}{suffix}")
        # Whatever a checkpoint wrote meanwhile is in the log too, unless that started over.
        return log == _log_header(copy) == _log_header(path) and (bool(log) or _is_same(data, copy))


def _write(data: IO[bytes], copy: Path) -> None:
    data.seek(0)
    with copy.open("wb") as file:
        shutil.copyfileobj(data, file, CHUNK)


def _is_same(data: io.FileIO, copy: Path) -> bool:
    data.seek(0)
    with copy.open("rb") as file:
        return hashlib.file_digest(data, "sha1").digest() == hashlib.file_digest(file, "sha1").digest()


def _log_header(database: Path) -> bytes:
    with contextlib.suppress(FileNotFoundError), open(f"{database}-wal", "rb") as file:
        return file.read(_WAL_HEADER)
    return b""


def _backed_up(member: Member, copy: Path) -> None:
    """The last resort. A writer waits for as long as the copying takes."""
    assert member.path
    try:
        with (
            contextlib.closing(sqlite3.connect(f"{member.path.resolve().as_uri()}?mode=ro", uri=True)) as source,
            contextlib.closing(sqlite3.connect(copy)) as target,
        ):
            source.executescript("BEGIN; SELECT count(*) FROM sqlite_master;")
            source.backup(target)
    except sqlite3.OperationalError:
        raise ExpeditionError(f"{member.name} is locked and keeps changing: close the program that writes it") from None
    notes.info(f"{member.name} never held still, so it was copied under a brief lock.")
