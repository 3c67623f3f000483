"""Which column plays which part: the item, the case, the group, the time."""

import enum
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from expedition.reading.arrange.times import has_other_times, time_column, with_partner
from expedition.reading.logs import xes
from expedition.reading.options import ROWS, Reading, columns_of, flag
from expedition.reading.tables.cells import Preview, find_column, match_column, require_column, sibling_of
from expedition.reading.tables.extracts import Where
from expedition.support.compiled import Array
from expedition.support.numbering import Coded

_TRANSITION = re.compile(r"life_?cycle([ :_.]?transition)?", re.IGNORECASE)
_DELETED = re.compile(r"(?P<sure>is[ _]?deleted|deleted[ _]?(at|on))|_*deleted", re.IGNORECASE)
_YES_OR_NO = ("0", "1", "true", "false", "t", "f", "yes", "no", "y", "n", "", "none")


class Order(enum.Enum):
    """How the column of times was chosen."""

    ASKED = enum.auto()
    GUESSED = enum.auto()
    ONE_OF_SEVERAL = enum.auto()
    ROWS = enum.auto()  # The rows are to stay as they are.


class Columns(NamedTuple):
    """The column that plays each part, if any does."""

    item: str | None = None
    group: str | None = None
    case: str | None = None
    trial: str | None = None  # This and the next three are set only for a table that `extract` wrote.
    name: str | None = None
    episode: str | None = None
    text: str | None = None
    truth: str | None = None
    transition: str | None = None  # in an activity's life cycle
    activity: str | None = None  # whose life cycle it is, if not the item's
    deleted: str | None = None
    times: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()  # for notes
    order: Order = Order.GUESSED

    @property
    def parts(self) -> dict[str, str]:
        return {part: name for part, name in zip(self._fields, self, strict=True) if isinstance(name, str)}


class Events(NamedTuple):
    """A table's chosen columns. All but the times are coded."""

    name: str
    names: Columns
    columns: dict[str, Coded]
    times: list[Any]
    where: Where
    spell: Callable[[str], str] = str  # from a cell to the text that it stands for
    traces: bool = False  # whether each case's rows are known to run forward
    rows: Array | None = None  # their numbers in the source, if a run is to know them

    def taken(self, rows: Array) -> "Events":
        columns = {key: column.by_first_use(rows) for key, column in self.columns.items()}
        times = [each.take(rows) for each in self.times]
        numbers = None if self.rows is None else self.rows[rows]
        return self._replace(columns=columns, times=times, rows=numbers, where=lambda row: self.where(int(rows[row])))


def table_columns(preview: Preview, reading: Reading, usual: str = "item") -> Columns:
    """What `extract` and `synth` write needs no options, and neither does a table with XES's names."""
    names = list(preview)
    activity = next((each for each in (xes.CLASSIFIED, xes.ACTIVITY) if each in names), None)
    usual, doubts = activity if activity and not match_column(names, usual) else usual, list[str]()
    item = require_column(names, next(iter(columns_of(reading, "column")), None), usual, "--column")

    def named(option: str) -> list[str]:
        wanted = columns_of(reading, option)
        if option == "order_by" and wanted == [ROWS] and not match_column(names, ROWS):
            return []
        if option == "order_by":
            wanted = [part for each in wanted for part in ([each] if find_column(names, each) else each.split(","))]
        for place, each in enumerate(wanted):
            if match_column(names, each) and (inner := sibling_of(names, each, item)):
                # The outer one is the same for all of a record's items, which suits a case and cannot order them.
                wanted[place], other = (inner, each) if option == "order_by" else (each, inner)
                doubts.append(f"{flag(option)} takes {wanted[place]!r}, and not {other!r}")
        return [require_column(names, each, "", flag(option), item) for each in wanted]

    concept, name, sequence = (match_column(names, each) for each in ("concept", "concept_text", "sequence"))
    group = concept if concept and (name or match_column(names, "episode")) else sequence
    group = [*named("group_by"), None if group == item else group][0]
    case = [*named("case"), xes.CASE if xes.CASE in names and xes.CASE not in (item, group) else None][0]
    extracted = name and group and group == concept and item == match_column(names, "item")
    own = [match_column(names, each) if extracted else None for each in ("trial", "concept_text", "episode", "text")]
    truth = match_column(names, "truth") if sequence and item == match_column(names, "item") else None
    others = {each: values for each, values in preview.items() if each not in (item, group, case)}
    transition = next((each for each in others if _TRANSITION.fullmatch(each.strip())), None)
    deleted = next((each for each in others if _marks_deleted(each, others[each])), None)
    deleted = None if deleted in named("order_by") else deleted
    others.pop(deleted or "", None)
    beside = {each: own for each, own in others.items() if each.rpartition(".")[0] == item.rpartition(".")[0]}
    guess = None if named("order_by") else xes.TIME if xes.TIME in names else time_column(beside) or time_column(others)
    times = named("order_by") or [*filter(None, [guess])]
    # Rows are parted by group and case anyway, so to sort by those first says nothing more.
    times = [each for each in times if each in others or each == item] or times
    if len(times) == 1 and times[0] in others:
        times = with_partner(others, times[0])
    life = transition, activity if transition and activity != item else None
    if columns_of(reading, "order_by") or extracted:
        order = Order.ASKED if named("order_by") else Order.ROWS
    else:
        order = Order.ONE_OF_SEVERAL if guess != xes.TIME and has_other_times(others, times) else Order.GUESSED
    parts = [item, group, case, *own, truth, *life, deleted]
    return Columns._make([*parts, tuple(times), tuple(dict.fromkeys(doubts)), order])


def _marks_deleted(name: str, values: list[Any]) -> bool:
    """A column called just `deleted` may be a count, of lines for example."""
    found = _DELETED.fullmatch(name.strip())
    return found is not None and (bool(found["sure"]) or all(str(each).lower() in _YES_OR_NO for each in values))
