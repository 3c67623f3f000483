"""Sequences from the columns of a table, in a file or in memory."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from expedition.compiled import Array
from expedition.compiled.sorting import group
from expedition.errors import ExpeditionError, notes
from expedition.sequences.numbering import Coded, coded, of_arrow
from expedition.sequences.ours import Where, whole_numbers, with_texts, with_truth
from expedition.sequences.sequence import ItemSequence
from expedition.sequences.times import is_duration, parse_times, time_column
from expedition.text import shell
from expedition.text.cells import cell_text, match_column, require_column
from expedition.text.columns import read_table
from expedition.text.files import Member
from expedition.text.writing import unguard_formula


@dataclass(frozen=True)
class Reading:
    """How to read sequences. Whatever is None is worked out from each source."""

    format: str | None = None
    column: str | None = None
    group_by: str | None = None
    encoding: str | None = None
    order_by: str | None = None
    first_word: bool = False

    @property
    def column_options(self) -> list[str]:
        return [name for name in ("column", "group_by", "order_by") if getattr(self, name) is not None]


class Columns(NamedTuple):
    """The column that plays each part, if any does."""

    item: str | None = None
    group: str | None = None
    trial: str | None = None  # This and the next three are set only for a table that `extract` wrote.
    name: str | None = None
    episode: str | None = None
    text: str | None = None
    truth: str | None = None
    time: str | None = None


def table_columns(names: list[str], reading: Reading) -> Columns:
    """What `extract` and `synth` write needs no options."""
    item = require_column(names, reading.column, "item", "--column")
    concept, name, sequence = (match_column(names, each) for each in ("concept", "concept_text", "sequence"))
    group = concept if concept and (name or match_column(names, "episode")) else sequence
    if reading.group_by:
        group = require_column(names, reading.group_by, "", "--group-by")
    elif group == item:
        group = None
    extracted = name and group and group == concept and item == match_column(names, "item")
    own = [match_column(names, each) if extracted else None for each in ("trial", "concept_text", "episode", "text")]
    truth = match_column(names, "truth") if sequence and item == match_column(names, "item") else None
    if reading.order_by is not None:
        time: str | None = require_column(names, reading.order_by, "", "--order-by")
    else:
        time = time_column([each for each in names if each not in (item, group)])
    return Columns._make([item, group, *own, truth, time])


class Events(NamedTuple):
    """A table's chosen columns. All but the times are coded."""

    name: str
    names: Columns
    columns: dict[str, Coded]
    times: Any
    where: Where
    spell: Callable[[str], str] = str  # from a cell to the text that it stands for


def from_table(member: Member, kind: str, reading: Reading) -> Iterator[ItemSequence]:
    """A file's cells are text, and a row with no item is skipped."""
    names = Columns()

    def choose(found: list[str]) -> list[str | None]:
        nonlocal names
        names = table_columns(found, reading)
        return list(names)

    def as_text(value: Any) -> str | None:
        text = cell_text(value, member.name, 1)
        return text.replace("\r\n", "\n").replace("\r", "\n") if text and kind == "csv" else text

    if (table := read_table(member, kind, reading.encoding, choose)) is None:
        return
    *parts, times = table.columns
    try:
        columns = {
            key: of_arrow(parts[i]).mapped(as_text)
            for i, key in enumerate(Columns._fields[:-1])
            if names[i] is not None
        }
    except (TypeError, ValueError) as error:
        raise ExpeditionError(f"{member.name}: {error}; choose a plain column") from None
    line_of, rows = table.line_of, None
    del table, parts
    if None in (items := columns["item"]).values:
        rows, first = np.flatnonzero(items.codes != items.values.index(None)), line_of(items.first_row(None))
        notes.warning(
            f"{member.name}: skipped {len(items.codes) - len(rows):,} row(s) with no item, the first on line {first}."
        )
        columns = {key: _only(column, rows) for key, column in columns.items()}
        times = times.take(rows) if names.time else None

    def where(row: int) -> str:
        return f"{member.name}, line {line_of(int(row if rows is None else rows[row]))}"

    _note_near_twins(member.name, [columns[key] for key in ("item", "group") if key in columns])
    yield from sequences_in(
        Events(member.name, names, columns, times, where, unguard_formula if kind == "csv" else str), reading
    )


def from_columns(name: str, found: list[str], column: Callable[[str], Any], reading: Reading) -> Iterator[ItemSequence]:
    """In memory, values keep their types, and every missing one is the item None."""
    names = table_columns(found, reading)
    if names.item == "item" and {"episode", "text"} <= set(found):  # as `Run.sequence` gives
        names = names._replace(episode="episode", text="text")
    try:
        columns = {key: coded(column(own)) for key, own in names._asdict().items() if own is not None and key != "time"}
    except TypeError as error:
        raise ExpeditionError(f"the table {name!r} must be made of hashable items ({error})") from None
    if len({len(each.codes) for each in columns.values()}) > 1:
        raise ExpeditionError(f"the columns of the table {name!r} differ in length")
    times = None if names.time is None else column(names.time)
    return sequences_in(Events(name, names, columns, times, lambda row: f"{name}, row {row}"), reading)


def sequences_in(events: Events, reading: Reading) -> Iterator[ItemSequence]:
    columns, where = dict(events.columns), events.where
    if not len(columns["item"].codes):
        return
    if extracted := "name" in columns:
        for key in ("trial", "group", "item", "episode"):
            if key in columns:
                columns[key] = whole_numbers(columns[key], getattr(events.names, key), where)
    episodes = np.array(columns["episode"].values)[columns["episode"].codes] if "episode" in columns else None
    truths = "truth" in columns and any(value is not None for value in columns["truth"].values)
    if truths and "group" in columns:
        columns["group"] = columns["group"].mapped(lambda key: key.strip() if isinstance(key, str) else key)
    times = _times(events, reading)
    order, starts = _grouped(columns, times if reading.order_by else None)
    codes, times = columns["item"].codes[order], None if times is None else times[order]
    if times is not None and not reading.order_by:
        _note_disorder(times, starts, lambda place: where(order[place]), str(events.names.time))
    for start, end in sorted(
        itertools.pairwise(np.unique(starts).tolist()), key=lambda span: order[slice(*span)].min()
    ):
        rows = order[start:end]
        first = {key: column.values[column.codes[rows[0]]] for key, column in columns.items()}
        sequence = ItemSequence(
            events.name if first.get("group") in (None, "") else str(first["group"]),
            codes[start:end],
            columns["item"].values,
            episodes=None if episodes is None else episodes[rows],
            times=None if times is None else times[start:end],
        )
        if extracted:
            name = sequence.name if first["name"] is None else events.spell(str(first["name"]))
            sequence = replace(sequence, name=name, concept=first["group"], trial=first.get("trial"))
        if "text" in columns:
            sequence = with_texts(sequence, rows, columns["text"], events.spell)
        yield with_truth(sequence, rows, columns["truth"], where) if truths else sequence


def _only(column: Coded, rows: Array) -> Coded:
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Coded(codes.astype(np.int32), [column.values[code] for code in used.tolist()])


def _grouped(columns: dict[str, Coded], times: Array | None) -> tuple[Array, Array]:
    """The rows by group, each in the order of `times` or else of the table; and where each group starts."""
    keys = columns["group"].codes if "group" in columns else np.zeros(len(columns["item"].codes), np.int32)
    if "trial" in columns:
        keys = np.unique(columns["trial"].codes.astype(np.int64) << 32 | keys, return_inverse=True)[1].astype(np.int32)
    if times is None:
        return group(keys)
    by_time = np.argsort(times, kind="stable")
    order, starts = group(keys[by_time])
    return by_time[order], starts


def _times(events: Events, reading: Reading) -> Array | None:
    name = events.names.time
    if name is None:
        return None
    try:
        times = parse_times(events.times)
        if len(times) != len(events.columns["item"].codes):
            raise ExpeditionError("it is not as long as the others")
    except ExpeditionError as error:
        if reading.order_by:
            raise ExpeditionError(f"{events.name}: cannot order by the column {name!r}: {error}") from None
        notes.info(f"{events.name}: cannot check that the rows are in the order of {name!r}: {error}.")
        return None
    if reading.order_by and (missing := times != times).any():
        raise ExpeditionError(
            f"{events.where(int(missing.argmax()))}: no {name!r} to order by; fill it in, or drop the row"
        )
    return times if reading.order_by or not is_duration(name, times) else None


def _note_disorder(times: Array, starts: Array, where: Where, column: str) -> None:
    """`starts` are where each sequence begins, at which time may go back."""
    backward = np.flatnonzero(times[1:] < times[:-1]) + 1
    if len(backward := backward[~np.isin(backward, starts)]):
        newest_first = not np.isin(np.flatnonzero(times[1:] > times[:-1]) + 1, starts, invert=True).any()
        how = "runs newest first" if newest_first else f"is out of order ({len(backward):,} step(s) back in all)"
        notes.warning(
            f"{where(backward[0])}: {column!r} {how}. Rows are taken as they come; "
            f"--order-by {shell.quoted(column)} sorts them."
        )


def _note_near_twins(name: str, columns: list[Coded]) -> None:
    """Cells are taken as they are, since " the" and "the" may well differ; but it may also be a slip."""
    values = {value for column in columns for value in column.values if value}
    if twins := sorted(value for value in values if value != value.strip() and value.strip() in values):
        notes.warning(f"{name}: {twins[0]!r} and {twins[0].strip()!r} are taken as different; check the spaces.")
