"""Sequences from the columns of a table, in a file or in memory."""

import itertools
import re
import unicodedata
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.arrange.chronology import find_order
from expedition.reading.arrange.counting import counted
from expedition.reading.arrange.parts import Columns, Events, table_columns
from expedition.reading.arrange.times import is_span
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.logs import xes
from expedition.reading.options import Reading
from expedition.reading.tables.cells import Preview, cell_text, naming
from expedition.reading.tables.extracts import whole_numbers, with_texts, with_truth
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import Coded, coded, group, of_arrow
from expedition.support.writing.tables import unguard_formula

_SHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!|#+)|Err:5\d\d")
_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0+")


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
    times, by_time = find_order(events)
    order, starts = _grouped(columns, by_time)
    codes, times = columns["item"].codes[order], None if times is None else times[order]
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


def note_typos(name: str, column: Coded) -> None:
    """Cells are taken as they are, since " the" and "The" may well differ; but it may also be a slip."""
    texts = list(filter(None, column.values))
    if error := next((text for text in texts if text[0] in "#E" and _SHEET_ERROR.fullmatch(text)), None):
        notes.warning(f"{name}: {error!r} is a spreadsheet's error, and is taken as a value like any other.")
    plain: dict[str, str] = {}
    for text in texts:
        key = unicodedata.normalize("NFKC", text).strip().casefold().removesuffix(".")
        whole = _WHOLE_FLOAT.fullmatch(key) if key[-1:] == "0" else None
        if (len(key) > 1 or key.isdigit()) and plain.setdefault(key := whole[1] if whole else key, text) != text:
            notes.warning(f"{name}: {text!r} and {plain[key]!r} are taken as different; check the spaces and spelling.")
            break


def with_whole_ids(name: str, ids: Coded) -> Coded:
    """21 and 21.0 are one id: pandas writes the latter wherever a column has a gap."""
    floats = filter(None, (_WHOLE_FLOAT.fullmatch(text) for text in ids.values if text and text[-1] == "0"))
    known = set(ids.values)
    twins = {own[0]: own[1] for own in floats if own[1] in known and own[0][-4:-3] not in (".", ",")}
    if not twins:
        return ids
    text, whole = next(iter(twins.items()))
    notes.warning(f"{name}: {len(twins):,} id(s) are spelled in two ways, such as {whole} and {text}; each is one.")
    return ids.mapped(lambda text: twins.get(text, text))
