"""Put a table's rows in order, or say where their order is in doubt."""

from collections.abc import Callable

import numpy as np

from expedition.reading.arrange.compact import with_marks
from expedition.reading.arrange.parts import Events
from expedition.reading.arrange.times import is_clock, is_day, is_duration, parse_times
from expedition.reading.logs import xes
from expedition.support.compiled import Array
from expedition.support.compiled.sorting import group
from expedition.support.errors import ExpeditionError, notes
from expedition.support.showing import shell


def find_order(events: Events, asked: bool) -> tuple[Array | None, Array | None]:
    """The rows' times, if any; and their order, if that was `asked` or their time is the standard's, and whole."""
    name, where = events.name, events.where
    standard = events.names.times == (xes.TIME,)
    try:
        keys = _keys(events, asked)
    except ExpeditionError as error:
        if asked:
            raise ExpeditionError(f"{name}: cannot order by the column {error}") from None
        notes.info(f"{name}: cannot check that the rows are in the order of {error}.")
        return None, None
    for column, key in keys.items():
        if (asked or standard) and (missing := key != key).any():
            row = where(int(missing.argmax()))
            if asked:
                raise ExpeditionError(f"{row}: no {column!r} to order by; fill it in, or drop the row")
            notes.warning(f"{row}: no {column!r}, so rows are taken as they come.")
            standard = False
    dated = [key for key in keys.values() if key.dtype.kind == "M"]
    times = dated[0] if dated else next(iter(keys.values())) if len(keys) == 1 else None
    if not (asked or standard):
        return None if times is None or is_duration(next(iter(keys)), times) else times, None
    if len(keys) == 1 and times is not None and not events.traces and _ties_run_backward(events, times, asked):
        notes.info(f"{name} runs newest first, so rows with the same time are taken from the bottom up.")
        return times, np.lexsort([np.arange(len(times))[::-1], times])
    return times, np.lexsort(list(keys.values())[::-1])


def _ties_run_backward(events: Events, times: Array, asked: bool) -> bool:
    """The rows of each case show which way the table runs, whatever the order of the cases themselves."""
    cases = events.columns.get("case") or events.columns.get("group")
    owners = cases.codes if cases else np.zeros(len(times), np.int32)
    order = group(owners)[0]
    own = times[order]
    same = np.diff(owners[order]) == 0
    up, down = (own[1:] > own[:-1])[same].any(), (own[1:] < own[:-1])[same].any()
    if up and down:
        by_time = np.lexsort([times, owners])
        tied = (np.diff(owners[by_time]) == 0) & (times[by_time][1:] == times[by_time][:-1])
        if count := np.count_nonzero(tied & (np.diff(events.columns["item"].codes[by_time]) != 0)):
            notes.warning(
                f"{events.name}: its rows are in no order, and {count:,} have the same time as the event before them. "
                "Those are taken as they come, unless you sort by a second column too."
            )
    only_falls = (times[1:] < times[:-1]).any() and not (times[1:] > times[:-1]).any()
    backward = not up and (down or (asked and only_falls))
    return bool(backward and len(np.unique(times)) < len(times))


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
            raise ExpeditionError(f"{column!r}: {error}") from None
        if keys and is_clock(key) and is_day(keys[last := list(keys)[-1]]):
            notes.info(f"{name}: took the date from {last!r} and the time of day from {column!r}.")
            key = keys.pop(last) + key
        elif asked and not keys and is_clock(key) and (key[1:] < key[:-1]).any():
            say("it has times of day but no dates, so all are taken as the same day")
        keys[column] = key
    return keys


def note_disorder(times: Array, starts: Array, where: Callable[[int], str], column: str) -> None:
    """`starts` are where each sequence begins, at which time may go back."""
    backward = np.flatnonzero(times[1:] < times[:-1]) + 1
    if len(backward := backward[~np.isin(backward, starts)]):
        newest_first = not np.isin(np.flatnonzero(times[1:] > times[:-1]) + 1, starts, invert=True).any()
        how = "runs newest first" if newest_first else f"is out of order ({len(backward):,} step(s) back in all)"
        sortable = not ((times != times).any() or is_clock(times))  # Clock times alone would mix the days.
        advice = f"; --order-by {shell.quoted(column)} sorts them" * sortable
        notes.warning(f"{where(backward[0])}: {column!r} {how}. Rows are taken as they come{advice}.")
