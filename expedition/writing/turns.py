"""Processes and threads that change one file take turns."""

import contextlib
import os
from collections.abc import Iterator
from pathlib import Path

import filelock

from expedition.errors import ExpeditionError, notes
from expedition.writing.files import remove_unfinished


@contextlib.contextmanager
def my_turn(path: Path) -> Iterator[None]:
    """The lock is a hidden file beside the real one. The system releases it if its holder is killed."""
    target = Path(os.path.realpath(path))
    lock = filelock.FileLock(target.with_name(f".{target.name[-200:]}.lock"))
    try:
        target.parent.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=1)
        except filelock.Timeout:
            notes.warning(f"Another process is using {path}, so this one waits for its turn.")
            lock.acquire()
    except (OSError, NotImplementedError) as error:
        raise ExpeditionError(f"cannot write {path}: {getattr(error, 'strerror', None) or error}") from None
    try:
        remove_unfinished(path)
        yield
    finally:
        lock.release()
