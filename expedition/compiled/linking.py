"""Spare Numba needless work, above all that of finishing code that is never run by itself.

Numba optimises each helper and turns it into machine code, and then does both again within every caller, at every
depth. Only a kernel is ever called, so here a helper stays as it was written until a kernel links it in.
"""

# ruff: noqa: SLF001

import contextlib
import gc
from collections.abc import Iterator
from typing import Any

import numba
from llvmlite.binding import parse_assembly
from numba.core import codegen, compiler_lock, registry, runtime

# This reaches deep into Numba, where a mistake would crash. Other versions compile in the usual, slower way.
TESTED = ((0, 68),)


class _Library(codegen.JITCodeLibrary):
    def _is_helper(self) -> bool:
        """Whether it holds functions that Numba compiled, and no entry from Python or from C."""
        names = [function.name for function in self._final_module.functions if not function.is_declaration]
        entries = [name for name in names if name.startswith(("_ZN7cpython", "cfunc."))]
        return not entries and any(name.startswith("_ZN") for name in names)

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        if not self._is_helper():
            super()._optimize_final_module()

    def _finalize_final_module(self) -> None:
        whole: Any = self._final_module  # type: ignore[has-type]
        if self._is_helper():  # Numba still needs the address of its environment, and nothing else.
            self._finalize_dynamic_globals()
            kept = [str(each) for each in whole.global_variables if each.name.startswith("_ZN08NumbaEnv")]
            self._final_module = parse_assembly("\n".join([str(self._codegen._create_empty_module(self.name)), *kept]))
        super()._finalize_final_module()
        self._final_module = whole


@contextlib.contextmanager
def finishing_only_kernels() -> Iterator[None]:
    """Numba compiles one thing at a time, so other code that uses it is not touched."""
    if numba.version_info.short not in TESTED:
        yield
        return
    with compiler_lock.global_compiler_lock:
        maker = registry.cpu_target.target_context.codegen()
        collecting = gc.isenabled()
        before = maker._library_class
        maker._library_class = _Library
        gc.disable()  # Compiling makes millions of objects, and little garbage.
        try:
            yield
        finally:
            maker._library_class = before
            if collecting:
                gc.enable()


def ready_to_load(context: Any) -> None:
    """Cached code needs only Numba's runtime. All that it could compile takes half a second more to import."""
    if numba.version_info.short in TESTED:
        runtime.rtsys.initialize(context)
    else:
        context.refresh()
