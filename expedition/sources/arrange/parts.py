"""Which column plays which part: the item, the case, the group, the time."""

from typing import NamedTuple

from expedition.sources.arrange.times import time_column, with_partner
from expedition.sources.formats import xes
from expedition.sources.options import Reading, columns_of, flag
from expedition.sources.tables.cells import Preview, find_column, match_column, require_column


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
    times: tuple[str, ...] = ()

    @property
    def parts(self) -> dict[str, str]:
        return {part: name for part, name in zip(self._fields, self[:-1], strict=False) if isinstance(name, str)}


def table_columns(preview: Preview, reading: Reading, usual: str = "item") -> Columns:
    """What `extract` and `synth` write needs no options, and neither does a table with XES's names."""
    names = list(preview)
    usual = xes.ACTIVITY if xes.ACTIVITY in names and not match_column(names, usual) else usual
    item = require_column(names, next(iter(columns_of(reading, "column")), None), usual, "--column")

    def named(option: str) -> list[str]:
        wanted = columns_of(reading, option)
        if option == "order_by":
            wanted = [part for each in wanted for part in ([each] if find_column(names, each) else each.split(","))]
        return [require_column(names, each, "", flag(option), item) for each in wanted]

    concept, name, sequence = (match_column(names, each) for each in ("concept", "concept_text", "sequence"))
    group = concept if concept and (name or match_column(names, "episode")) else sequence
    group = [*named("group_by"), None if group == item else group][0]
    case = [*named("case"), xes.CASE if xes.CASE in names and xes.CASE not in (item, group) else None][0]
    extracted = name and group and group == concept and item == match_column(names, "item")
    own = [match_column(names, each) if extracted else None for each in ("trial", "concept_text", "episode", "text")]
    truth = match_column(names, "truth") if sequence and item == match_column(names, "item") else None
    others = {each: values for each, values in preview.items() if each not in (item, group, case)}
    beside = {each: own for each, own in others.items() if each.rpartition(".")[0] == item.rpartition(".")[0]}
    guess = None if named("order_by") else xes.TIME if xes.TIME in names else time_column(beside) or time_column(others)
    times = named("order_by") or [*filter(None, [guess])]
    # Rows are parted by group and case anyway, so to sort by those first says nothing more.
    times = [each for each in times if each in others or each == item] or times
    if len(times) == 1 and times[0] in others:
        times = with_partner(others, times[0])
    return Columns._make([item, group, case, *own, truth, tuple(times)])
