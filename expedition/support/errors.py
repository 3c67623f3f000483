"""The one error that bad input raises, the checks that raise it, and the log that notes go to."""

import contextlib
import difflib
import logging
import math
import threading
from collections.abc import Callable, Collection, Iterator
from numbers import Integral, Real

notes = logging.getLogger("expedition")


class ExpeditionError(ValueError):
    """Bad input. The message is one line that names the cause and the remedy."""


class FaultError(RuntimeError):
    """The learner's state is unsound, which no input should cause."""


def whole(name: str, value: object, low: int, high: int = 2**63 - 1) -> int:
    """Return `value` as an int, if it is a whole number from `low` to `high`."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < low:
        raise ExpeditionError(f"{name} must be a whole number of {low} or more, not {value!r}")
    if int(value) > high:
        raise ExpeditionError(f"{name} must be at most {high:,}, not {value!r}")
    return int(value)


def number(name: str, value: object, low: float, high: float = math.inf, *, above: bool = False) -> float:
    """Return `value` as a float, if it is finite and from `low` (or, with `above`, over it) to `high`."""
    if isinstance(value, Real) and not isinstance(value, bool) and value < 1e300 and not value < -1e300:
        result = float(value)
        if (result > low if above else result >= low) and result <= high:
            return result
    limits = f"above {low:g}" if above else f"at least {low:g}"
    if high < math.inf:
        limits += f" and at most {high:g}"
    raise ExpeditionError(f"{name} must be a number {limits}, not {value!r}")


def choice(name: str, value: object, options: Collection[str]) -> str:
    """Return `value`, if it is one of `options`."""
    if isinstance(value, str) and value in options:
        return value
    near = difflib.get_close_matches(str(value), options, n=1)
    hint = f"did you mean {near[0]}? The choices are" if near else "the choices are"
    raise ExpeditionError(f"unknown {name} {value!r}: {hint} {', '.join(options)}")


@contextlib.contextmanager
def _only_notes(is_wanted: Callable[[logging.LogRecord], bool]) -> Iterator[None]:
    notes.addFilter(is_wanted)
    try:
        yield
    finally:
        notes.removeFilter(is_wanted)


def once_each() -> contextlib.AbstractContextManager[None]:
    """A note that many trials would give is given once."""
    said = set[str]()

    def is_new(record: logging.LogRecord) -> bool:
        new = record.getMessage() not in said
        said.add(record.getMessage())
        return new

    return _only_notes(is_new)


def without_notes() -> contextlib.AbstractContextManager[None]:
    """Those of this thread, while it does again what the user has been told of."""
    thread = threading.get_ident()
    return _only_notes(lambda record: record.thread != thread)
