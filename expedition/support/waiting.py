"""Tell the user why a first run waits."""

import contextlib
import functools
import itertools
from collections.abc import Callable, Iterator

from expedition.support.errors import notes

# What shows that work goes on while a loop is compiled. The command line puts a spinner here.
display: Callable[[str], contextlib.AbstractContextManager[object]] = contextlib.nullcontext
_numbers = itertools.count(1)


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    _explain()
    with display(f"compiling loop {next(_numbers)}"):
        yield


@functools.cache
def _explain() -> None:
    notes.info("Compiling the hot loops for this machine; later runs reuse them.")
