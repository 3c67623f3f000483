"""A private copy of an SQLite database as last committed. No lock is taken, so its owner never waits for us."""

import contextlib
import hashlib
import io
import shutil
import sqlite3
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from expedition.reading.find.member import CHUNK, Member
from expedition.support.errors import ExpeditionError, notes

_PATIENCE_SECONDS, _LEAST_ATTEMPTS = 5, 5
_WAL_HEADER = 32  # These bytes change when the write-ahead log starts over.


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
