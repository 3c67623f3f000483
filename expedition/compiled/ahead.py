"""Use a second core on first use: another process compiles some kernels into the cache, and this one the rest."""

import contextlib
import functools
import hashlib
import os
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO

import numba

from expedition.compiled import say_compiling
from expedition.compiled.cache import cache_folder, is_kept

_PROGRAM = """
import importlib.util, logging, os, sys
logging.basicConfig(level=logging.INFO, stream=sys.stdout)
paths, package, module, name, *arguments = sys.argv[1:]
sys.path[:] = paths.split(os.pathsep)
found = importlib.util.spec_from_file_location("expedition", package)
sys.modules["expedition"] = importlib.util.module_from_spec(found)
found.loader.exec_module(sys.modules["expedition"])
for _ in getattr(importlib.import_module(module), name)(*arguments):
    print(flush=True)  # which fails if the parent was killed
os._exit(0)
"""


def cores() -> int:
    """Those that this process may use, unless NUMBA_NUM_THREADS says otherwise."""
    return int(numba.config.NUMBA_NUM_THREADS)


def usual_jobs() -> int:
    """For short compiled work. More threads would only wait for Python's lock."""
    return min(cores(), 4)


@contextlib.contextmanager
def compiling_ahead(precompile: Callable[..., Iterator[None]], *arguments: str) -> Iterator[Callable[[], object]]:
    """Run `precompile` in another process, once for each cache, and stop it when the block ends.

    It should use kernels on a scrap of data. The block is given a function that waits until it first yields.
    If it fails, the kernels are compiled when they are needed, as ever.
    """
    task = [precompile.__module__, precompile.__name__, *arguments]
    child = None
    is_python = os.path.basename(sys.executable or "").lower().startswith("python")  # not a program that embeds it
    if is_python and cores() > 1 and is_kept():
        with contextlib.suppress(OSError):
            Path(cache_folder(), hashlib.sha256(repr(task).encode()).hexdigest()[:20]).touch(exist_ok=False)
            python = [sys.executable, "-I", *["-B"] * sys.dont_write_bytecode, "-c", _PROGRAM]
            command = [*python, _import_path(), str(sys.modules["expedition"].__file__), *task]
            silent = subprocess.DEVNULL
            child = subprocess.Popen(command, stdin=silent, stdout=subprocess.PIPE, stderr=silent)
    with child or contextlib.nullcontext():
        try:
            yield functools.cache(functools.partial(_wait, child.stdout if child else None))
        finally:
            if child:
                child.kill()


def _import_path() -> str:
    """Ours, without the current folder: a file there with a library's name must never be run."""
    paths = (os.path.realpath(path) for path in sys.path if isinstance(path, str | os.PathLike))
    return os.pathsep.join(path for path in paths if path != os.path.realpath(os.curdir))


def _wait(printed: IO[bytes] | None) -> None:
    """Until an empty line. Any other is the note that the process has to compile."""
    while printed and printed.readline().strip():
        say_compiling()
