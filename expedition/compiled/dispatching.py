"""The one place that joins our cache to Numba's classes, which are not public. `kernel` does without it if need be.

Numba's own cache trusts its files, shares an index between processes, takes its folder from a global, and
makes long paths. So each compiled signature gets one short file here, which begins with its own hash.
"""

import hashlib
import os
import pickle
from pathlib import Path
from typing import Any

from numba.core import caching, registry, serialize

from expedition.compiled.cache import CHANGED, cache_folder, say_uncached
from expedition.compiled.linking import finishing_only_kernels, ready_to_load


class Kernel(registry.CPUDispatcher):
    def enable_caching(self) -> None:
        if not isinstance(self._cache, caching.NullCache):  # type: ignore[has-type]
            raise TypeError("a dispatcher no longer keeps its cache here")
        self._cache = _Cache(f"{self.py_func.__module__}.{self.py_func.__qualname__}")

    def compile(self, sig: Any) -> Any:
        with finishing_only_kernels():
            return super().compile(sig)


class _Format(caching.CompileResultCacheImpl):
    def __init__(self) -> None:
        """Only its `reduce` and `rebuild` are wanted."""


class _Cache(caching.NullCache):
    def __init__(self, name: str) -> None:
        self._name = name

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            ready_to_load(target_context)
            stored = self._path(sig, target_context.codegen()).read_bytes()
            if stored[:32] == hashlib.sha256(stored[32:]).digest():
                return _Format().rebuild(target_context, pickle.loads(stored[32:]))
        except OSError:
            pass
        except Exception:
            say_uncached(CHANGED)
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            if data.library.has_dynamic_globals:
                return
            content = serialize.dumps(_Format().reduce(data))
            path = self._path(sig, data.codegen)
            unfinished = path.with_suffix(f".{os.urandom(4).hex()}")
            try:
                unfinished.write_bytes(hashlib.sha256(content).digest() + content)
                unfinished.replace(path)
            finally:
                unfinished.unlink(missing_ok=True)
        except OSError as error:
            say_uncached(f"{error.strerror}; NUMBA_CACHE_DIR names another folder")
        except Exception:
            say_uncached(CHANGED)

    def _path(self, signature: Any, codegen: Any) -> Path:
        if not (folder := cache_folder()):
            raise OSError(0, "no folder for it can be written")
        key = f"{self._name} {signature} {codegen.magic_tuple()}"
        return Path(folder, f"{hashlib.sha256(key.encode()).hexdigest()[:20]}.nbc")
