"""How the hot loops are compiled and cached.

A `kernel` is called from Python, and a `helper` from other compiled code. Neither may allocate unless
it says `allocates=True`: without allocation Numba drops its reference counting, which would otherwise
cost more than the arithmetic. `fastmath` is never used, since results would then differ between machines.
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import event
from numba.extending import overload, register_jitable

from expedition.compiled.cache import CHANGED, say_uncached
from expedition.errors import ExpeditionError, notes

if numba.config.DISABLE_JIT:  # The loops hold vector instructions, which Python cannot run.
    raise ExpeditionError("Expedition's loops can only run compiled: unset NUMBA_DISABLE_JIT")

Array = np.ndarray[Any, Any]
Record = Any  # One element of a structured array, whose fields compiled code reads as attributes.
Function = Callable[..., Any]


def helper(function: Function | None = None, *, allocates: bool = False, inline: bool = True) -> Any:
    """Make `function` callable from compiled code."""
    decorate = register_jitable(_nrt=allocates, error_model="numpy", forceinline=inline, no_cfunc_wrapper=True)
    return decorate(function) if function else decorate


def view_helper(function: Function) -> Any:
    """A helper that returns a view of its arguments. It is pasted into its caller, which then owns the
    result under its own rules of reference counting."""
    return register_jitable(inline="always", _nrt=True, no_cfunc_wrapper=True)(function)


def cached_helper(function: Function | None = None, *, inline: bool = True) -> Any:
    """A large helper that many kernels call. It is cached like them, so each later one need only link it in."""
    if function is None:
        return functools.partial(cached_helper, inline=inline)
    compiled = kernel(function, forceinline=inline, no_cpython_wrapper=True)

    def call(*arguments: Any) -> Any:
        return compiled(*arguments)

    options = {"_nrt": False, "forceinline": True, "no_cfunc_wrapper": True}
    overload(function, jit_options=options, strict=False)(lambda *_: call)
    return function


def kernel(function: Function | None = None, *, allocates: bool = False, variant: str = "", **more: bool) -> Any:
    """Compile `function` on its first call. Each `variant` of a closure is cached under its own name."""
    if function is None:
        return functools.partial(kernel, allocates=allocates, variant=variant)
    function.__qualname__ = function.__name__ + (variant and f"_{variant}")
    options = {"nopython": True, "nogil": True, "_nrt": allocates, "error_model": "numpy", "no_cfunc_wrapper": True}
    options |= more
    try:
        from expedition.compiled.dispatching import Kernel

        compiled = Kernel(function, targetoptions=options)
        compiled.enable_caching()
    except (ImportError, AttributeError, TypeError):
        say_uncached(CHANGED)
        return numba.jit(function, **options)
    return compiled


@functools.cache
def say_compiling() -> None:
    """Explain the pause, once."""
    notes.info("Compiling the hot loops for this machine; later runs reuse them.")


class _Announcer(event.Listener):
    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"].py_func.__module__.startswith("expedition."):
            say_compiling()

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Announcer())
