"""Open a user's file without harm to a database that the caller has open.

Closing any descriptor of a file drops all of the process's locks on it, and SQLite then loses rows ("How To Corrupt An
SQLite Database File", 2.2). So ours stays open for as long as the process has another.
"""

import contextlib
import os
import threading
from collections.abc import Iterator
from pathlib import Path
from typing import IO

from expedition.support.errors import ExpeditionError

SQLITE_HEADER = b"SQLite format 3\0"
_kept, _lock = list[IO[bytes]](), threading.Lock()


@contextlib.contextmanager
def opened(path: Path) -> Iterator[IO[bytes]]:
    try:
        file = _kept_for(path) or path.open("rb")
        database = os.name == "posix" and path.is_file() and os.pread(file.fileno(), 16, 0) == SQLITE_HEADER
    except OSError as error:
        raise ExpeditionError(f"cannot read {path}: {error.strerror}") from None
    try:
        yield file
    finally:
        _keep(file) if database else file.close()


def _identity(file: int | Path) -> tuple[int, int]:
    status = os.stat(file)
    return status.st_dev, status.st_ino


def _kept_for(path: Path) -> IO[bytes] | None:
    with _lock:
        for file in _kept:
            if _identity(file.fileno()) == _identity(path):
                _kept.remove(file)
                file.seek(0, os.SEEK_END)  # which drops what it had read ahead
                return file
    return None


def _keep(file: IO[bytes]) -> None:
    """Also close those that the process no longer has another descriptor for."""
    with _lock:
        _kept.append(file)
        ours, in_use = {each.fileno() for each in _kept}, set[tuple[int, int]]()
        listed = set(map(int, os.listdir("/dev/fd"))) if os.path.isdir("/dev/fd") else set()
        for descriptor in listed - ours:
            with contextlib.suppress(OSError):  # The listing's own is closed by now.
                in_use.add(_identity(descriptor))
        for each in [each for each in _kept if each.fileno() in listed and _identity(each.fileno()) not in in_use]:
            _kept.remove(each)
            each.close()
