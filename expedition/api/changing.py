"""Say what changed, and when, in anything that holds sequences."""

import functools
import os
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd

from expedition.api.selection import Selection
from expedition.api.sources import gathered
from expedition.compiled import Array
from expedition.errors import notes, number
from expedition.evaluation.detection import THRESHOLD, find_changes
from expedition.sequences.sequence import ItemSequence
from expedition.storage.trial import StoredTrial
from expedition.text.options import Reading
from expedition.text.writing import TABLE_SUFFIXES, output_path, write_table
from expedition.trials.causes import Causes


def changes(
    sequences: Any,
    *,
    sensitivity: float = 1.0,
    concept: str | int | Sequence[str | int] = (),
    min_length: int = 1,
    limit: int | None = None,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """A row for each real change in an item's probability.

    `sequences` is anything that `compare` takes, and the other parameters are the options of `expedition changes`.
    Steps count from 1: `step` is where the change began, and `detected` is where it became clear.

    Examples
    --------
    >>> changes(list("ab" * 200 + "ac" * 200))[["item", "step", "before", "after"]].round(1).values.tolist()
    [['b', 401, 0.5, 0.0], ['c', 402, 0.0, 0.5]]
    """
    threshold, path = threshold_for(sensitivity), None if out is None else output_path(out, TABLE_SUFFIXES, force)
    selection = Selection.of(concept, min_length=min_length, limit=limit)
    found, trials = gathered(sequences, selection, reading)
    table = _table(
        [(each, find_changes(each.codes, threshold)) for each in found], {} if reading.get("first_word") else trials
    )
    if path:
        write_table([as_text(table)], path)
        notes.info(f"Wrote {path}: changes {len(table):,}.")
    return table


def threshold_for(sensitivity: float) -> float:
    return THRESHOLD / number("sensitivity", sensitivity, 0.01, 4)


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """For a file or for JSON: items as text, and times in ISO 8601."""
    plain = table.assign(item=table["item"].map(str))
    if "time" in table and table["time"].dtype.kind not in "iuf":
        plain["time"] = table["time"].map(lambda time: getattr(time, "isoformat", time.__str__)(), na_action="ignore")
    return plain


def _table(found: list[tuple[ItemSequence, Array]], trials: dict[ItemSequence, StoredTrial]) -> pd.DataFrame:
    rows, causes = np.concatenate([own for _, own in found]), functools.cache(Causes)

    def column(values: Any) -> list[Any]:
        return [value for each, own in found if len(own) for value in values(each, own)]

    def at_start(name: str) -> list[Any]:
        return column(
            lambda each, own: [None] * len(own) if getattr(each, name) is None else getattr(each, name)[own["start"]]
        )

    def cause(each: ItemSequence, own: Array) -> list[str | None]:
        if each not in trials or each.concept is None or each.episodes is None:
            return [None] * len(own)
        return [causes(trials[each]).of(each.concept, each.episodes, change) for change in own]

    items = column(
        lambda each, own: map((each.items if each.labels is None else each.labels).__getitem__, own["item"].tolist())
    )
    table: dict[str, Any] = {
        "sequence": pd.Series(column(lambda each, own: [each.name] * len(own)), dtype=object),
        "item": pd.Series(items, dtype=object),
        "step": rows["start"] + 1,
        "detected": rows["detected"] + 1,
        **{name: rows[name] for name in ("before", "after", "score")},
    }
    if any(each.times is not None for each, _ in found):
        table["time"] = pd.Series(at_start("times"))
    if any(each.episodes is not None for each, _ in found):
        table["episode"] = pd.array(at_start("episodes"), "Int64")
    for name in ("trial", "concept"):
        if any(getattr(each, name) is not None for each, _ in found):
            table[name] = pd.array(column(lambda each, own, name=name: [getattr(each, name)] * len(own)), "Int64")
    if trials:
        table["cause"] = pd.Series(column(cause), dtype=object)
    return pd.DataFrame(table)
