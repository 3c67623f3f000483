"""Which of a table's rows are events, and how many each is: life cycles, deleted rows, and lists in a cell."""

import re
from typing import Any

import numpy as np

from expedition.reading.arrange.parts import Events
from expedition.reading.logs.xes import TRANSITION
from expedition.reading.tables.cells import listed
from expedition.support.compiled import Array
from expedition.support.errors import notes
from expedition.support.numbering import Coded, coded

_COMPLETE = ("complete", "completed", "")
_LIVE = re.compile(r"(0+(\.0+)?|f(alse)?|no?|null|none|na[nt]?|n/a|\\N|-|(000[01]|9999)-.*|1970-01-01.*)?", re.I)


def counted(events: Events, all_rows: bool) -> Events:
    """The table with a row for each event."""
    name, names, columns = events[:3]
    transitions = columns.pop("transition", None)
    activities = columns.pop("activity", columns["item"])
    kept = np.ones(len(activities.codes), np.bool_)
    if (marks := columns.pop("deleted", None)) and not all_rows:
        kept = _where(marks, lambda mark: mark is None or _LIVE.fullmatch(str(mark).strip()))
        _note_left_out(name, kept, f"that {names.deleted!r} marks as deleted")
    if transitions:
        transitions = transitions.mapped(lambda value: "" if value is None else str(value).strip())
        complete = _where(transitions, lambda value: value.lower() in _COMPLETE)
        if names.transition == TRANSITION or _where(transitions, lambda value: value.lower() in _COMPLETE[:2]).any():
            if not all_rows:
                ends = complete | ~np.isin(activities.codes, activities.codes[complete])
                _note_left_out(name, ends, f"whose {names.transition!r} is not complete, as process mining does")
                kept &= ends
            if names.activity is None:
                columns["item"] = _with_transitions(name, activities, transitions.mapped(_spelled), kept)
    return _with_lists_unpacked(events if kept.all() else events.taken(np.flatnonzero(kept)))


def _where(column: Coded, test: Any) -> Array:
    return np.array([bool(test(value)) for value in column.values])[column.codes]


def _spelled(transition: str) -> str:
    return "complete" if transition.lower() in _COMPLETE else transition


def _note_left_out(name: str, kept: Array, which: str) -> None:
    if count := np.count_nonzero(~kept):
        notes.warning(f"{name}: left out {count:,} row(s) {which}; --all-rows keeps them.")


def _with_transitions(name: str, items: Coded, transitions: Coded, kept: Array) -> Coded:
    """An activity that still has several transitions is an item for each, such as Open+start."""
    width = len(transitions.values)
    pairs, codes = np.unique(items.codes.astype(np.int64) * width + transitions.codes, return_inverse=True)
    several = np.bincount(pairs[np.unique(codes[kept])] // width, minlength=len(items.values)) > 1
    if not several.any():
        return items
    notes.info(f"{name}: an activity with several transitions is an item for each, as activity+transition.")
    spelled = [
        f"{items.values[item]}+{transitions.values[own]}" if several[item] else items.values[item]
        for item, own in zip(*divmod(pairs, width), strict=True)
    ]
    return Coded(codes, spelled).mapped(lambda item: item).by_first_use()


def _with_lists_unpacked(events: Events) -> Events:
    """Lists that are all as long, such as [x, y], stay items."""
    items = events.columns["item"]
    if not all(isinstance(value, str) and value.lstrip()[:1] == "[" for value in items.values):
        return events
    lists = [own for own in map(listed, items.values) if own is not None]
    if len(lists) < len(items.values) or len(set(map(len, lists))) < 2:
        return events
    name, column = events.name, events.names.item
    notes.info(f"{name}: each entry of the lists in {column!r} is an event; --case keeps the rows apart.")
    sizes = np.array(list(map(len, lists)))[items.codes]
    events = events.taken(np.repeat(np.arange(len(sizes)), sizes))
    events.columns["item"] = coded([each for code in items.codes.tolist() for each in lists[code]])
    return events
