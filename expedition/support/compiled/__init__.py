"""How the hot loops are compiled.

A `kernel` is called from Python, and a `helper` from other compiled code. Neither may allocate unless
it says `allocates=True`: without allocation Numba drops its reference counting, which would otherwise
cost more than the arithmetic. `fastmath` is never used, since results would then differ between machines.

Every helper is inlined. Numba names a compiled function by counters of the process that compiled it, one of which
numbers the record types. So two cached kernels could each bring a helper of the same name, for records of different
sizes, and both would then call the same one (https://github.com/numba/numba/issues/10486).
"""

import functools
from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.extending import register_jitable

from expedition.support.compiled.kernels import Kernel
from expedition.support.errors import ExpeditionError

if numba.config.DISABLE_JIT:  # The loops hold vector instructions, which Python cannot run.
    raise ExpeditionError("Expedition's loops can only run compiled: unset NUMBA_DISABLE_JIT")

Array = np.ndarray[Any, Any]
Record = Any  # One element of a structured array, whose fields compiled code reads as attributes.
Function = Callable[..., Any]


def helper(function: Function | None = None, *, allocates: bool = False) -> Any:
    """Make `function` callable from compiled code."""
    decorate = register_jitable(_nrt=allocates, error_model="numpy", forceinline=True, no_cfunc_wrapper=True)
    return decorate(function) if function else decorate


def view_helper(function: Function) -> Any:
    """A helper that returns a view of its arguments. It is pasted into its caller, which then owns the
    result under its own rules of reference counting."""
    return register_jitable(inline="always", _nrt=True, no_cfunc_wrapper=True)(function)


def kernel(function: Function | None = None, *, allocates: bool = False, variant: str = "") -> Any:
    """Compile `function` on its first call. Each `variant` of a closure is cached under its own name."""
    if function is None:
        return functools.partial(kernel, allocates=allocates, variant=variant)
    return Kernel(function, variant, allocates)


def usual_jobs() -> int:
    """Threads for short compiled work. More would only wait for Python's lock. NUMBA_NUM_THREADS lowers it."""
    return min(int(numba.config.NUMBA_NUM_THREADS), 4)
