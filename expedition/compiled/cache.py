"""Where compiled code is kept between runs. A cache that is damaged, or cannot be written, costs only time.

Numba's own cache trusts its files, shares an index between processes, takes its folder from a global, and
makes long paths. So each compiled signature gets one short file here, which begins with its own hash.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, registry, serialize

from expedition.errors import notes

_PACKAGE = Path(__file__).parent.parent
_COMPILED_MARKS = (b"@helper", b"kernel", b"@intrinsic")
_CONSTANTS = ("limits.py", "characters.py", "constants.py", "memory.py")  # They are compiled in from elsewhere.


class Kernel(registry.CPUDispatcher):
    def enable_caching(self) -> None:
        self._cache = _Cache(f"{self.py_func.__module__}.{self.py_func.__qualname__}")


class _Format(caching.CompileResultCacheImpl):
    def __init__(self) -> None:
        """Only its `reduce` and `rebuild` are wanted."""


class _Cache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        target_context.refresh()
        with contextlib.suppress(OSError):
            stored = self._path(sig, target_context.codegen()).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return _Format().rebuild(target_context, pickle.loads(stored[32:]))
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        if data.library.has_dynamic_globals:
            return
        content = serialize.dumps(_Format().reduce(data))
        try:
            path = self._path(sig, data.codegen)
            unfinished = path.with_suffix(f".{os.urandom(4).hex()}")
            try:
                unfinished.write_bytes(hashlib.sha256(content).digest() + content)
                unfinished.replace(path)
            finally:
                unfinished.unlink(missing_ok=True)
        except OSError as error:
            _say_uncached(error.strerror)

    def _path(self, signature: Any, codegen: Any) -> Path:
        if not (folder := cache_folder()):
            raise OSError(0, "no folder for it can be written")
        key = f"{self._name} {signature} {codegen.magic_tuple()}"
        return Path(folder, f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc")


@functools.cache
def _say_uncached(why: str) -> None:
    notes.info(f"Compiled code cannot be kept ({why}), which costs only time; NUMBA_CACHE_DIR names another folder.")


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
