"""Where Numba keeps compiled code between runs. A cache that is damaged, or cannot be written, costs only time.

Numba's own cache looks for edits in one source file, locks nothing, and runs whatever it finds. So the folder is named
after all the compiled source, and each kernel has an entry in it, with a lock and a checksum.
"""

import contextlib
import errno
import functools
import hashlib
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock
import numba
from llvmlite import binding

from expedition.support.errors import notes

PATIENCE = 60  # seconds, for another process that compiles the same kernel. It may have been suspended.
_PACKAGE = Path(__file__).parents[2]
_COMPILED_MARKS = (b"helper", b"kernel", b"@intrinsic")
_CONSTANTS = ("limits.py", "characters.py", "constants.py", "memory.py")  # They are compiled in from elsewhere.


class Entry:
    """One kernel's folder. Any trouble with it is an OSError."""

    def __init__(self, name: str) -> None:
        root = cache_folder()
        if root is None:
            raise OSError(errno.EACCES, "no folder for it can be written")
        self._folder = root / digest(name)
        self._checksum = self._folder.with_suffix(".sum")

    @contextlib.contextmanager
    def locked(self) -> Iterator[None]:
        """Have the entry alone. It is emptied first, unless it is as it was sealed."""
        try:
            lock = filelock.FileLock(self._folder.with_suffix(".lock")).acquire(PATIENCE)
        except (filelock.Timeout, NotImplementedError):
            raise OSError(errno.ENOLCK, "its folder cannot be locked") from None
        with lock:
            if self._folder.exists() and not self._is_sealed():
                shutil.rmtree(self._folder)
            yield

    @contextlib.contextmanager
    def chosen(self) -> Iterator[None]:
        """Numba caches here the functions that are decorated meanwhile."""
        self._folder.mkdir(exist_ok=True)
        before = numba.config.CACHE_DIR
        numba.config.CACHE_DIR = str(self._folder)
        try:
            yield
        except RuntimeError:  # Numba can write neither here nor in a folder of its own choice.
            raise OSError(errno.EACCES, "no folder for it can be written") from None
        finally:
            numba.config.CACHE_DIR = before

    def seal(self) -> None:
        self._checksum.write_bytes(self._contents())

    def _is_sealed(self) -> bool:
        return self._checksum.exists() and self._checksum.read_bytes() == self._contents()

    def _contents(self) -> bytes:
        paths = sorted(self._folder.glob("*/*"))
        return b"".join(hashlib.sha256(path.name.encode() + path.read_bytes()).digest() for path in paths)


def digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()[:12]


def say_uncached(error: OSError) -> None:
    _say_once(f"Compiled code cannot be kept ({error.strerror}), which costs time. NUMBA_CACHE_DIR names a folder.")


_say_once = functools.cache(notes.info)


def compiled_sources() -> dict[Path, bytes]:
    """The files on which compiled code depends."""
    sources = {path: path.read_bytes() for path in sorted(_PACKAGE.rglob("*.py"))}
    return {
        path.relative_to(_PACKAGE): source
        for path, source in sources.items()
        if path.name in _CONSTANTS or any(mark in source for mark in _COMPILED_MARKS)
    }


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for this source, this compiler and this processor, if there is one."""
    compiler = (sys.version, numba.__version__, numba.config.BOUNDSCHECK, binding.get_host_cpu_name())
    name = f"kernels-{digest(compiler, compiled_sources())}"
    for root in _cache_roots():
        folder = root / name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries name after name in a folder that it may not write to.
            probe = folder / os.urandom(15).hex()
            probe.write_bytes(b"?")
            probe.unlink()
        except OSError:
            continue
        return folder
    return None


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA") or os.path.expanduser("~/.cache"))
    if home.is_absolute():
        yield home / "expedition"
    if hasattr(os, "getuid"):
        try:
            private = Path(tempfile.gettempdir()) / f"expedition-{os.getuid()}"
            private.mkdir(mode=0o700, exist_ok=True)
            status = private.lstat()
        except OSError:
            return
        # Cached code is executed, so nobody else may be able to write there.
        if status.st_uid == os.getuid() and not status.st_mode & 0o077:
            yield private
