"""Put a table's rows in order, or say where their order is in doubt."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from expedition.compiled import Array
from expedition.compiled.sorting import group
from expedition.errors import ExpeditionError, notes
from expedition.sequences.ours import Where
from expedition.showing import shell
from expedition.sources.arrange.compact import with_marks
from expedition.sources.arrange.times import is_clock, is_day, is_duration, parse_times


class Order(NamedTuple):
    times: Array | None = None
    rows: Array | None = None  # None if they are taken as they come


class EventRows(NamedTuple):
    name: str
    where: Where
    items: Array
    owners: Array  # each row's case, or else its group
    forward: bool  # whether an owner's rows are known to run from first to last


def find_order(rows: EventRows, columns: dict[str, Any], asked: bool, standard: bool) -> Order:
    """Sort by these columns if that was `asked`; or if they are the `standard` time, and whole."""
    name, where, size = rows.name, rows.where, len(rows.items)
    try:
        keys = _keys(name, columns, size, asked)
    except ExpeditionError as error:
        if asked:
            raise ExpeditionError(f"{name}: cannot order by the column {error}") from None
        notes.info(f"{name}: cannot check that the rows are in the order of {error}.")
        return Order()
    for column, key in keys.items():
        if (asked or standard) and (missing := key != key).any():
            if asked:
                raise ExpeditionError(
                    f"{where(int(missing.argmax()))}: no {column!r} to order by; fill it in, or drop the row"
                )
            notes.warning(f"{where(int(missing.argmax()))}: no {column!r}, so rows are taken as they come.")
            standard = False
    dated = [key for key in keys.values() if key.dtype.kind == "M"]
    times = dated[0] if dated else next(iter(keys.values())) if len(keys) == 1 else None
    if not (asked or standard):
        return Order(None if times is None or is_duration(next(iter(keys)), times) else times)
    if len(keys) == 1 and times is not None and not rows.forward and _ties_run_backward(rows, times, asked):
        notes.info(f"{name} runs newest first, so rows with the same time are taken from the bottom up.")
        return Order(times, np.lexsort([np.arange(size)[::-1], times]))
    return Order(times, np.lexsort(list(keys.values())[::-1]))


def _ties_run_backward(rows: EventRows, times: Array, asked: bool) -> bool:
    """The rows of each case show which way the table runs, whatever the order of the cases themselves."""
    order = group(rows.owners)[0]
    own, same = times[order], np.diff(rows.owners[order]) == 0
    up, down = (own[1:] > own[:-1])[same].any(), (own[1:] < own[:-1])[same].any()
    if up and down:
        by_time = np.lexsort([times, rows.owners])
        tied = (np.diff(rows.owners[by_time]) == 0) & (times[by_time][1:] == times[by_time][:-1])
        if count := np.count_nonzero(tied & (np.diff(rows.items[by_time]) != 0)):
            notes.warning(
                f"{rows.name}: its rows are in no order, and {count:,} have the same time as the event before them. "
                "Those are taken as they come, unless you sort by a second column too."
            )
    backward = not up and (down or (asked and _runs_backward(times)))
    return bool(backward and len(np.unique(times)) < len(times))


def _keys(name: str, columns: dict[str, Any], size: int, asked: bool) -> dict[str, Array]:
    """A clock time is added to the date before it."""
    keys: dict[str, Array] = {}
    columns = with_marks(columns, lambda guess: notes.info(f"{name}: {guess}."))
    for column, values in columns.items():

        def say(guess: str, column: str = column) -> None:
            (notes.warning if asked else notes.info)(f"{name}, column {column!r}: {guess}.")

        try:
            if len(key := parse_times(values, say)) != size:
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


def _runs_backward(times: Array) -> bool:
    return bool((times[1:] < times[:-1]).any() and not (times[1:] > times[:-1]).any())


def note_disorder(times: Array, starts: Array, where: Callable[[int], str], column: str) -> None:
    """`starts` are where each sequence begins, at which time may go back."""
    backward = np.flatnonzero(times[1:] < times[:-1]) + 1
    if len(backward := backward[~np.isin(backward, starts)]):
        newest_first = not np.isin(np.flatnonzero(times[1:] > times[:-1]) + 1, starts, invert=True).any()
        how = "runs newest first" if newest_first else f"is out of order ({len(backward):,} step(s) back in all)"
        sortable = not ((times != times).any() or is_clock(times))  # Clock times alone would mix the days.
        advice = f"; --order-by {shell.quoted(column)} sorts them" * sortable
        notes.warning(f"{where(backward[0])}: {column!r} {how}. Rows are taken as they come{advice}.")
