"""Processes and threads that change one file or folder take turns."""

import contextlib
import functools
import os
from collections.abc import Callable, Iterator
from pathlib import Path

import filelock

from expedition.support.errors import ExpeditionError, notes
from expedition.support.writing.files import end_of_name, give_like, remove_unfinished


@contextlib.contextmanager
def locked(lock_file: Path, guarded: Path, on_waiting: Callable[[], object]) -> Iterator[None]:
    """Hold a lock, which the system releases if its holder is killed. `on_waiting` is called twice a second meanwhile.

    Whoever may write what is `guarded` may take the lock, even if root made it.
    """
    lock = filelock.FileLock(lock_file, timeout=0.5)
    while not lock.is_locked:
        try:
            lock.acquire()
        except filelock.Timeout:
            on_waiting()
    try:
        with contextlib.suppress(OSError):
            status = guarded.stat()
            give_like(lock_file, status, status.st_mode & 0o666 | 0o600)
        yield
    finally:
        lock.release()


@contextlib.contextmanager
def my_turn(path: Path) -> Iterator[None]:
    """The lock is a hidden file beside the real one."""
    target = Path(os.path.realpath(path))
    lock_file = target.with_name(f".{end_of_name(target)}.lock")
    note_once = functools.cache(
        lambda: notes.warning(f"Another process is using {path}, so this one waits for its turn.")
    )
    with contextlib.ExitStack() as turn:
        try:
            target.parent.mkdir(parents=True, exist_ok=True)
            turn.enter_context(locked(lock_file, target, note_once))
        except (OSError, NotImplementedError) as error:
            cause = getattr(error, "strerror", None) or error
            raise ExpeditionError(f"cannot write {path}: {cause} (its lock is {lock_file})") from None
        remove_unfinished(path)
        yield
