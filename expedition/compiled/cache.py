"""Where compiled code is kept between runs. A cache that is damaged, or cannot be written, costs only time."""

import functools
import hashlib
import os
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numba

from expedition.errors import notes

CHANGED = f"Numba {numba.__version__} has changed the classes that keep it"
_PACKAGE = Path(__file__).parent.parent
_COMPILED_MARKS = (b"helper", b"kernel", b"@intrinsic")
_CONSTANTS = ("limits.py", "characters.py", "constants.py", "memory.py")  # They are compiled in from elsewhere.
_reasons: set[str] = set()


def say_uncached(why: str) -> None:
    if why not in _reasons:
        _reasons.add(why)
        notes.info(f"Compiled code cannot be kept ({why}), which costs only time.")


def is_kept() -> bool:
    return bool(cache_folder()) and not _reasons


@functools.cache
def cache_folder() -> str:
    """A writable folder named after all the compiled source, or "" if there is none.

    Numba's own check looks at one file, and so misses an edit to a helper in another.
    """
    digest = hashlib.sha256(f"{sys.version} {numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if path.name in _CONSTANTS or any(mark in source for mark in _COMPILED_MARKS):
            digest.update(source)
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            # Not `tempfile`, which on Windows tries name after name in a folder that it may not write to.
            (probe := folder / f"{os.urandom(15).hex()}").write_bytes(b"?")
            probe.unlink()
        except OSError:
            continue
        return str(folder)
    return ""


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
