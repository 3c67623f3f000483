"""A kernel: a function under `numba.njit(cache=True)`, which is compiled only while it has its cache to itself."""

import contextlib
import contextvars
import gc
import threading
import types
import weakref
from collections.abc import Callable, Iterator
from typing import Any

import numba
from numba.core import event

from expedition.support.compiled import cache
from expedition.support.waiting import compiling

KERNELS = weakref.WeakSet["Kernel"]()
_guarded = weakref.WeakSet[Any]()  # the dispatchers of our kernels
_may_compile = contextvars.ContextVar("may_compile", default=False)
_one_thread = threading.RLock()  # Numba, too, compiles one thing at a time.


class _NotCompiled(Exception):
    """Neither memory nor the cache has the kernel for the types in `args`."""


class _Guard(event.Listener):
    """Left alone, Numba would compile and write its cache with no lock, and raise if the disk were full."""

    def on_start(self, started: Any) -> None:
        if started.data["dispatcher"] in _guarded and not _may_compile.get():
            raise _NotCompiled(*started.data["args"])

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _Guard())


class Kernel:
    def __init__(self, function: Callable[..., Any], variant: str, allocates: bool) -> None:
        self.source = f"{function.__module__}.{function.__name__}"
        self.name = f"{self.source} {variant}"
        self.dispatcher: Any = self._first_call
        self._function = function
        self._allocates = allocates
        self._entry: cache.Entry | None = None
        KERNELS.add(self)

    def __call__(self, *arguments: Any) -> Any:
        try:
            return self.dispatcher(*arguments)
        except _NotCompiled as missing:
            signature = missing.args
        self._compile(signature)
        return self(*arguments)

    def _first_call(self, *arguments: Any) -> Any:
        with _one_thread:
            if self.dispatcher == self._first_call:
                self._open()
        return self.dispatcher(*arguments)

    def _open(self) -> None:
        try:
            self._entry = cache.Entry(self.name)
            with self._entry.locked(), self._entry.chosen():
                self._jit(cached=True)
        except OSError as error:
            self._give_up_cache(error)

    def _compile(self, signature: tuple[Any, ...]) -> None:
        with _one_thread, compiling(), _compiler_at_work():
            if self._entry:
                try:
                    with self._entry.locked():
                        self._compile_for(signature)
                        self._entry.seal()
                except OSError as error:
                    self._give_up_cache(error)
            self._compile_for(signature)

    def _compile_for(self, signature: tuple[Any, ...]) -> None:
        # Its own name in machine code must tell its record types apart, too.
        self.dispatcher.py_func.__qualname__ = f"{self._function.__name__}_{cache.digest(self.name, signature)}"
        self.dispatcher.compile(signature)

    def _give_up_cache(self, error: OSError) -> None:
        cache.say_uncached(error)
        self._entry = None
        self._jit(cached=False)

    def _jit(self, cached: bool) -> None:
        own = self._function
        copy = types.FunctionType(own.__code__, own.__globals__, own.__name__, own.__defaults__, own.__closure__)
        copy.__qualname__ = "kernel"  # Numba names files by it, and Windows allows only short paths.
        options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": self._allocates}
        dispatcher = numba.njit(copy, cache=cached, **options)
        _guarded.add(dispatcher)
        self.dispatcher = dispatcher


@contextlib.contextmanager
def _compiler_at_work() -> Iterator[None]:
    with contextlib.ExitStack() as restoring:
        restoring.callback(_may_compile.reset, _may_compile.set(True))
        if gc.isenabled():
            restoring.callback(gc.enable)
        gc.disable()  # Compiling makes millions of objects, and little garbage.
        yield
