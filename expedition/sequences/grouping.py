"""Sequences from the rows of a table: a user's own, or one that `extract` or `synth` wrote."""

import json
import re
from collections.abc import Hashable, Iterator
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from expedition.errors import ExpeditionError, notes
from expedition.sequences.sequence import ItemSequence, Period
from expedition.text.columns import match_column, read_rows, require_column
from expedition.text.files import Member
from expedition.text.writing import unguard_formula

_NUMBER = re.compile(r"\s*\d{1,15}(\.\d*)?([eE]\+?0?\d)?\s*")


@dataclass(frozen=True)
class Reading:
    """How to read sequence files. Whatever is None is worked out from each file."""

    format: str | None = None
    column: str | None = None
    group_by: str | None = None
    encoding: str | None = None


def parse_distribution(text: str, where: str) -> dict[Hashable, float]:
    try:
        distribution = {item: float(p) for item, p in json.loads(text).items()}
        if distribution and all(p >= 0 for p in distribution.values()) and sum(distribution.values()) < 1 + 1e-9:
            return distribution
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise ExpeditionError(f"{where}: the truth must be a JSON object of probabilities that sum to at most 1")


def checked_truth(sequence: ItemSequence, where: str) -> ItemSequence:
    starts = [period.start for period in sequence.truth]
    if starts and (starts[0] != 0 or starts != sorted(set(starts)) or starts[-1] >= len(sequence)):
        raise ExpeditionError(f"{where}: the true distributions must start at the first item, and follow in order")
    return sequence


class Columns(NamedTuple):
    """The column that plays each part, if any does."""

    item: str | None = None
    group: str | None = None
    trial: str | None = None  # This and the next three are set only for a table that `extract` wrote.
    name: str | None = None
    episode: str | None = None
    text: str | None = None
    truth: str | None = None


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
    return Columns._make([item, group, *own, truth])


@dataclass
class _Group:
    name: str
    first_line: int
    items: list[str] = field(default_factory=list)
    labels: dict[Hashable, str] = field(default_factory=dict)
    episodes: list[int] = field(default_factory=list)
    truth: list[Period] = field(default_factory=list)


def from_table(member: Member, kind: str, reading: Reading) -> Iterator[ItemSequence]:
    columns = Columns()

    def choose(names: list[str]) -> list[str | None]:
        nonlocal columns
        columns = table_columns(names, reading)
        return list(columns)

    def whole(cell: str | None, column: str) -> int:
        if (value := _integer(cell)) is None:
            raise ExpeditionError(f"{member.name}, line {number}: {column} must be a whole number, not {cell!r}")
        return value

    groups: dict[tuple[int | None, int | str | None], _Group] = {}
    unguard, empty = unguard_formula if kind == "csv" else str, []
    for number, (item, key, trial, name, episode, text, truth) in read_rows(member, kind, reading.encoding, choose):
        if item is None:
            empty.append(number)
            continue
        key = key.strip() if key and columns.truth else key
        # The ids in an extracted table are numbers, however a spreadsheet has spelled them since.
        place = whole(trial, "trial") if columns.trial else None, whole(key, "concept") if columns.name else key
        if (group := groups.get(place)) is None:
            group = groups[place] = _Group(unguard(name) if name else key or member.name, number)
        if truth:
            group.truth.append(Period(len(group.items), parse_distribution(truth, f"{member.name}, line {number}")))
        if columns.name:
            item = str(whole(item, "item"))
        elif group.truth and item not in (salient := group.truth[-1].distribution) and str(_integer(item)) in salient:
            item = str(_integer(item))
        if text and item not in group.labels:
            group.labels[item] = unguard(text)
        if columns.episode:
            group.episodes.append(whole(episode, "episode"))
        group.items.append(item)
    if empty:
        notes.warning(f"{member.name}: skipped {len(empty):,} row(s) with no item, the first on line {empty[0]}.")
    _note_near_twins(member.name, groups)
    has_truth = any(group.truth for group in groups.values())
    for (seed, concept), group in groups.items():
        where = f"{member.name}, line {group.first_line}"
        if has_truth and not group.truth:
            raise ExpeditionError(f"{where}: the sequence {group.name!r} has no truth, though others have")
        sequence = ItemSequence.of(group.name, group.items, truth=group.truth)
        if isinstance(concept, int):
            labels = [group.labels.get(item, str(item)) for item in sequence.items]
            episodes = np.array(group.episodes) if group.episodes else None
            sequence = replace(sequence, labels=labels, episodes=episodes, concept=concept, trial=seed)
        yield checked_truth(sequence, where)


def _note_near_twins(name: str, groups: dict[tuple[int | None, int | str | None], _Group]) -> None:
    """Cells are taken as they are, since " the" and "the" may well differ; but it may also be a slip."""
    values = {item for group in groups.values() for item in group.items} | {str(key) for _, key in groups}
    if twins := sorted(value for value in values if value != value.strip() and value.strip() in values):
        notes.warning(f"{name}: {twins[0]!r} and {twins[0].strip()!r} are taken as different; check the spaces.")


def _integer(cell: str | None) -> int | None:
    if cell and cell.isdecimal() and len(cell) < 20:
        return int(cell) if int(cell) < 2**63 else None
    if cell and _NUMBER.fullmatch(cell) and float(cell).is_integer() and float(cell) < 2**53:
        return int(float(cell))
    return None
