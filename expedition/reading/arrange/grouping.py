"""Sequences from the columns of a table, in a file or in memory."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.arrange.chronology import find_order, note_disorder
from expedition.reading.arrange.counting import counted
from expedition.reading.arrange.parts import Columns, Events, table_columns
from expedition.reading.arrange.times import is_span
from expedition.reading.arrange.typos import note_typos, with_whole_ids
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.logs import xes
from expedition.reading.options import Reading, columns_of
from expedition.reading.tables.cells import Preview, cell_text, naming
from expedition.reading.tables.extracts import whole_numbers, with_texts, with_truth
from expedition.support.compiled import Array
from expedition.support.compiled.sorting import group
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import Coded, coded, of_arrow
from expedition.support.writing.tables import unguard_formula


def from_table(file: InputFile, kind: Format) -> Iterator[ItemSequence]:
    """A file's cells are text, and a row with no item is skipped."""
    names = Columns()

    def choose(preview: Preview) -> list[str | None]:
        nonlocal names
        names = table_columns(preview, file.reading, kind.item)
        return [*names.parts.values(), *names.times]

    def as_text(value: Any) -> str | None:
        text = cell_text(value, file.name, 1, as_item=True)
        return text.replace("\r\n", "\n").replace("\r", "\n") if text and kind.name == "csv" else text

    if (table := kind.whole(file, naming(file.name, choose))) is None:
        return
    columns = {key: of_arrow(part).mapped(as_text) for key, part in zip(names.parts, table.columns, strict=False)}
    line_of = table.line_of
    times = table.columns[len(columns) :]
    events = Events(file.name, names, columns, times, lambda row: f"{file.name}, line {line_of(int(row))}")
    if file.origin:
        events = events._replace(rows=table.numbers())
    del table, columns, times
    if None in (items := events.columns["item"]).values:
        rows = np.flatnonzero(items.codes != items.values.index(None))
        count = len(items.codes) - len(rows)
        first = line_of(items.first_row(None))
        notes.warning(f"{file.name}: skipped {count:,} row(s) with no item, the first on line {first}.")
        events = events.taken(rows)
    for key in events.columns.keys() & {"group", "case"}:
        events.columns[key] = with_whole_ids(file.name, events.columns[key])
    for key in ("group", "case") if kind.typed else ("item", "group", "case"):
        if key in events.columns:
            note_typos(file.name, events.columns[key])
    spell = unguard_formula if kind.name == "csv" else str
    yield from sequences_in(events._replace(spell=spell, traces=kind is xes.XES), file.reading)


def from_columns(
    name: str, preview: Preview, read: Callable[[list[str]], list[Any]], reading: Reading, located: bool
) -> Iterator[ItemSequence]:
    """In memory, values keep their types, and every missing one is the item None."""
    names = table_columns(preview, reading)
    if names.item == "item" and {"episode", "text"} <= set(preview):  # as `Run.sequence` gives
        names = names._replace(episode="episode", text="text")
    found = read([*names.parts.values(), *names.times])
    try:
        columns = dict(zip(names.parts, map(coded, found), strict=False))
    except TypeError as error:
        raise ExpeditionError(f"the table {name!r} must be made of hashable items ({error})") from None
    if len({len(each.codes) for each in columns.values()}) > 1:
        raise ExpeditionError(f"the columns of the table {name!r} differ in length")
    rows = np.arange(1, len(columns["item"].codes) + 1) if located else None
    events = Events(name, names, columns, found[len(columns) :], lambda row: f"{name}, row {row}", rows=rows)
    return sequences_in(events, reading)


def sequences_in(events: Events, reading: Reading) -> Iterator[ItemSequence]:
    for doubt in events.names.doubts:
        notes.warning(f"{events.name}: {doubt}.")
    events = counted(events, bool(reading.get("all_rows"))) if len(events.columns["item"].codes) else events
    columns, where, names = dict(events.columns), events.where, events.names
    if not len(columns["item"].codes):
        return
    if extracted := "name" in columns:
        for key in ("trial", "group", "item", "episode"):
            if key in columns:
                columns[key] = whole_numbers(columns[key], getattr(names, key), where)
    episodes = np.array(columns["episode"].values)[columns["episode"].codes] if "episode" in columns else None
    truths = "truth" in columns and any(value is not None for value in columns["truth"].values)
    if truths and "group" in columns:
        columns["group"] = columns["group"].mapped(lambda key: key.strip() if isinstance(key, str) else key)
    if (cases := columns.get("case")) and not isinstance(cases.values, range) and None in cases.values:
        notes.warning(f"{where(cases.first_row(None))}: rows with no {names.case!r} are taken as one case.")
    asked = bool(columns_of(reading, "order_by"))
    times, by_time = find_order(events, asked)
    order, starts = _grouped(columns, by_time)
    codes, times = columns["item"].codes[order], None if times is None else times[order]
    if times is not None and by_time is None:
        note_disorder(times, starts, lambda place: where(order[place]), names.times[-1])
    elif cases and by_time is not None and not asked:
        _note_reordered(events.name, by_time, cases.codes)
    spans = itertools.pairwise(np.unique(starts).tolist())
    for start, end in sorted(spans, key=lambda span: order[slice(*span)].min()):
        rows = order[start:end]
        first = {key: column.values[column.codes[rows[0]]] for key, column in columns.items()}
        sequence = ItemSequence(
            events.name if first.get("group") in (None, "") else str(first["group"]),
            codes[start:end],
            columns["item"].values,
            episodes=None if episodes is None else episodes[rows],
            times=None if times is None else times[start:end],
            cases=cases and cases.by_first_use(rows),
            role="group" if "group" in columns else "whole",
            time_column=names.times[-1] if names.times else None,
            sorted=by_time is not None,
            rows=None if events.rows is None else events.rows[rows],
            yearless=times is not None and times.dtype.kind == "m" and not is_span(events.times[-1]),
        )
        if extracted:
            name = sequence.name if first["name"] is None else events.spell(str(first["name"]))
            sequence = replace(sequence, name=name, concept=first["group"], trial=first.get("trial"))
        if "text" in columns:
            sequence = with_texts(sequence, rows, columns["text"], events.spell)
        yield with_truth(sequence, rows, columns["truth"], where) if truths else sequence


def _grouped(columns: dict[str, Coded], by_time: Array | None) -> tuple[Array, Array]:
    """The rows by group, each in the order `by_time` or else of the table; and where each group starts."""
    keys = columns["group"].codes if "group" in columns else np.zeros(len(columns["item"].codes), np.int32)
    if "trial" in columns:
        keys = np.unique(columns["trial"].codes.astype(np.int64) << 32 | keys, return_inverse=True)[1].astype(np.int32)
    if by_time is None:
        return group(keys)
    order, starts = group(keys[by_time])
    return by_time[order], starts


def _note_reordered(name: str, by_time: Array, cases: Array) -> None:
    """Sorting by the standard's time is meant to interleave cases, but it may also move events within one."""
    rows = by_time[group(cases[by_time])[0]]
    if moved := np.count_nonzero((rows[1:] < rows[:-1]) & (cases[rows[1:]] == cases[rows[:-1]])):
        notes.info(f"{name}: sorting by {xes.TIME} moved {moved:,} event(s) within their cases.")
