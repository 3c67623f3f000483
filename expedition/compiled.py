"""How the hot loops are compiled and cached.

A `kernel` is called from Python, and a `helper` from other compiled code. Neither may allocate unless
it says `allocates=True`: without allocation Numba drops its reference counting, which would otherwise
cost more than the arithmetic. `fastmath` is never used, since results would then differ between machines.
"""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable

from expedition.errors import notes

Array = np.ndarray[Any, Any]
Record = Any  # One element of a structured array, whose fields compiled code reads as attributes.
Function = Callable[..., Any]

_PACKAGE = Path(__file__).parent


def helper(function: Function | None = None, *, allocates: bool = False, inline: bool = True) -> Any:
    """Make `function` callable from compiled code."""
    decorate = register_jitable(_nrt=allocates, error_model="numpy", forceinline=inline, no_cfunc_wrapper=True)
    return decorate(function) if function else decorate


def view_helper(function: Function) -> Any:
    """A helper that returns a view of its arguments. It is pasted into its caller, which then owns the
    result under its own rules of reference counting."""
    return register_jitable(inline="always", _nrt=True, no_cfunc_wrapper=True)(function)


def kernel(function: Function | None = None, *, allocates: bool = False, variant: str = "") -> Any:
    """Compile `function` on its first call. Each `variant` of a closure is cached under its own name."""
    if function is None:
        return functools.partial(kernel, allocates=allocates, variant=variant)
    function.__qualname__ = function.__name__ + (variant and f"_{variant}")
    folder = _cache_folder()
    previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, folder
    try:
        options: dict[str, Any] = {"nogil": True, "_nrt": allocates, "error_model": "numpy"}
        return numba.njit(cache=bool(folder), no_cfunc_wrapper=True, **options)(function)
    finally:
        numba.config.CACHE_DIR = previous


@functools.cache
def _cache_folder() -> str:
    """A writable folder named after all the compiled source, or "" if there is none.

    Numba's own check looks at one file, and so misses an edit to a helper in another.
    """
    digest = hashlib.sha256(f"{numba.__version__} {numba.config.BOUNDSCHECK}".encode())
    for path in sorted(_PACKAGE.rglob("*.py")):
        source = path.read_bytes()
        if any(mark in source for mark in (b"@helper", b"@kernel", b"@intrinsic")):
            digest.update(source)
    for root in _cache_roots():
        folder = root / f"kernels-{digest.hexdigest()[:16]}"
        try:
            folder.mkdir(parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen)
    yield _PACKAGE / "__pycache__"
    home = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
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


class _Announcer(event.Listener):
    """Explains the pause, once, when a kernel is not in the cache."""

    said = False

    def on_start(self, started: Any) -> None:
        if not self.said and started.data["dispatcher"].py_func.__module__.startswith("expedition."):
            self.said = True
            notes.info("Compiling the hot loops for this machine; later runs reuse them.")

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())


@intrinsic
def prefetch(typing: Any, array: Any, index: Any) -> Any:
    """Ask the processor to start fetching `array[index]`, which changes nothing but the wait for it later."""

    def build(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        data = context.make_array(array)(context, builder, arguments[0]).data
        address = builder.bitcast(builder.gep(data, [arguments[1]]), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        function = builder.module.declare_intrinsic("llvm.prefetch", [cgutils.voidptr_t], kind)
        builder.call(function, [address, *map(cgutils.int32_t, (0, 3, 1))])  # to read, to keep, as data

    return numba.void(array, numba.intp), build


@helper
def home_slot(key: int, slots: int) -> int:
    """Where a hash table of `slots` places starts its search for `key` (Fibonacci hashing)."""
    mixed = (np.uint64(key) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(32)
    return np.int64((mixed * np.uint64(slots)) >> np.uint64(32))  # type: ignore[return-value]


@helper
def next_slot(slot: int, slots: int) -> int:
    return slot + 1 if slot + 1 < slots else 0
