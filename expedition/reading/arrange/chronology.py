"""Put a table's rows in the order of their times, or refuse where that is in doubt."""

import numpy as np

from expedition.reading.arrange.dates import AmbiguousDates
from expedition.reading.arrange.parts import Events, Order
from expedition.reading.arrange.times import in_seconds, is_clock, is_day, is_duration, parse_times, with_marks
from expedition.reading.logs import xes
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.showing import shell

_OR_KEEP = "or give --order-by rows to take them as they come"


def find_order(events: Events) -> tuple[Array | None, Array | None]:
    """The rows' times, if any; and their order, unless they are to stay as they are."""
    asked = events.names.order is Order.ASKED
    keys = _readable_keys(events, asked)
    for column, key in keys.items() if asked else ():
        if (missing := key != key).any():
            row = events.where(int(missing.argmax()))
            raise ExpeditionError(f"{row}: no {column!r} to order by; fill it in, or drop the row")
    dated = [key for key in keys.values() if key.dtype.kind == "M"]
    times = dated[0] if dated else next(iter(keys.values())) if len(keys) == 1 else None
    if not asked:
        if times is None or is_duration(column := list(keys)[-1], times):
            return None, None
        if events.names.order is Order.ROWS or not _needs_sorting(events, column, times):
            return times, None
    if len(keys) == 1 and times is not None and not events.traces and _ties_run_backward(events, times):
        notes.info(f"{events.name} runs newest first, so rows with the same time are taken from the bottom up.")
        return times, np.lexsort([np.arange(len(times))[::-1], times])
    return times, np.lexsort(list(keys.values())[::-1])


def _readable_keys(events: Events, asked: bool) -> dict[str, Array]:
    try:
        return _keys(events, asked)
    except ExpeditionError as error:
        if asked:
            raise ExpeditionError(f"{events.name}: cannot order by the column {error}") from None
        if events.names.order is Order.ROWS:
            return {}
        cause = error.__cause__
        if isinstance(cause, AmbiguousDates) and all(_steps(events, own)[1].any() for own in cause.readings):
            raise ExpeditionError(f"{events.name}: its rows are not in the order of {error}; {_OR_KEEP}") from None
        notes.info(f"{events.name}: cannot check that the rows are in the order of {error}.")
        return {}


def _needs_sorting(events: Events, column: str, times: Array) -> bool:
    """For a column that the user did not name. Where sorting is in doubt, it only matters within a case."""
    if (times[1:] >= times[:-1]).all():
        return False
    known = times == times
    rises, falls = _steps(events, times, known)
    is_plain = times.dtype.kind not in "mM" and in_seconds(times) is None
    if not known.all():
        doubt = f"{events.where(int(known.argmin()))} has none"
    elif is_clock(times):
        doubt = "it has times of day but no dates"
        falls &= 10 * falls.sum() > rises.sum()  # A few are midnights.
    elif events.names.order is Order.ONE_OF_SEVERAL and rises.any() and falls.any():
        doubt = "the table has other times too"
    elif is_plain and (not falls.any() or (rises.any() and column.strip().lower() == "time")):
        doubt = "its numbers may say how long, and not when"
    else:
        is_mixed = bool((times[1:] < times[:-1]).any())
        if falls.any():
            notes.info(f"{events.name}: its rows are taken in the order of {column!r}; --order-by rows keeps its own.")
        return is_mixed or column == xes.TIME
    if falls.any():
        raise ExpeditionError(
            f"{events.name}: its rows are not in the order of {column!r}, but {doubt}. "
            f"Name the column to sort by, as in --order-by {shell.quoted(column)}; {_OR_KEEP}"
        )
    return False


def _owners(events: Events) -> Array:
    """The case of each row, or else its group."""
    owners = np.zeros(len(events.columns["item"].codes), np.int64)
    for column in filter(None, map(events.columns.get, ("group", "case"))):
        owners = owners * len(column.values) + column.codes
    return owners


def _steps(events: Events, times: Array, known: Array | slice = slice(None)) -> tuple[Array, Array]:
    """From each row to the next of its case: whether the time rises, and whether it falls."""
    owners = _owners(events)[known]
    order = np.argsort(owners, kind="stable")
    own = times[known][order]
    same = np.diff(owners[order]) == 0
    return (own[1:] > own[:-1]) & same, (own[1:] < own[:-1]) & same


def _ties_run_backward(events: Events, times: Array) -> bool:
    """The rows of each case show which way the table runs, whatever the order of the cases themselves."""
    up, down = (steps.any() for steps in _steps(events, times))
    if up and down:
        owners = _owners(events)
        by_time = np.lexsort([times, owners])
        tied = (np.diff(owners[by_time]) == 0) & (times[by_time][1:] == times[by_time][:-1])
        if count := np.count_nonzero(tied & (np.diff(events.columns["item"].codes[by_time]) != 0)):
            notes.warning(
                f"{events.name}: its rows are in no order, and {count:,} have the same time as the event before them. "
                "Those are taken as they come, unless you sort by a second column too."
            )
    only_falls = (times[1:] < times[:-1]).any() and not (times[1:] > times[:-1]).any()
    if up or not (down or only_falls) or len(np.unique(times)) == len(times):
        return False
    if down or events.names.order is Order.ASKED:
        return True
    if xes.TIME in events.names.times or len(np.unique(_owners(events))) == len(times):
        return False
    raise ExpeditionError(
        f"{events.name}: its cases run newest first, but the events of each have one time, so they may run either way. "
        f"Give --order-by {shell.quoted(events.names.times[-1])} to take them from the bottom up; {_OR_KEEP}"
    )


def _keys(events: Events, asked: bool) -> dict[str, Array]:
    """A clock time is added to the date before it."""
    keys: dict[str, Array] = {}
    name = events.name
    for column, values in with_marks(name, dict(zip(events.names.times, events.times, strict=True))).items():

        def say(guess: str, column: str = column) -> None:
            (notes.warning if asked else notes.info)(f"{name}, column {column!r}: {guess}.")

        try:
            if len(key := parse_times(values, say)) != len(events.columns["item"].codes):
                raise ExpeditionError("it is not as long as the others")
        except ExpeditionError as error:
            raise ExpeditionError(f"{column!r}: {error}") from error
        if keys and is_clock(key) and is_day(keys[last := list(keys)[-1]]):
            notes.info(f"{name}: took the date from {last!r} and the time of day from {column!r}.")
            key = keys.pop(last) + key
        elif asked and not keys and is_clock(key) and (key[1:] < key[:-1]).any():
            say("it has times of day but no dates, so all are taken as the same day")
        keys[column] = key
    return keys
