"""The tables that `extract` and `synth` write, read back with their episodes, texts and truths."""

import json
import re
from collections.abc import Callable, Hashable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence, Period
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.numbering import Coded

_NUMBER = re.compile(r"\s*\d{1,15}(\.\d*)?([eE]\+?0?\d)?\s*")
Where = Callable[[int], str]  # a row's file and line


def parse_distribution(text: str, where: Callable[[], str]) -> dict[Hashable, float]:
    try:
        distribution = {item: float(p) for item, p in json.loads(text).items()}
        if distribution and all(p >= 0 for p in distribution.values()) and sum(distribution.values()) < 1 + 1e-9:
            return distribution
    except (ValueError, TypeError, AttributeError, OverflowError, RecursionError):
        pass
    raise ExpeditionError(f"{where()}: the truth must be a JSON object of probabilities that sum to at most 1")


def checked_truth(sequence: ItemSequence, where: Callable[[], str]) -> ItemSequence:
    starts = [period.start for period in sequence.truth]
    if starts and (starts[0] != 0 or starts != sorted(set(starts)) or starts[-1] >= len(sequence)):
        raise ExpeditionError(f"{where()}: the true distributions must start at the first item, and follow in order")
    return sequence


def whole_numbers(column: Coded, name: str, where: Where) -> Coded:
    """The ids in an extracted table are numbers, however a spreadsheet has spelled them since."""

    def whole(cell: Any) -> int:
        if (value := _integer(str(cell))) is None:
            raise ExpeditionError(f"{where(column.first_row(cell))}: {name} must be a whole number, not {cell!r}")
        return value

    return column if isinstance(column.values, range) else column.mapped(whole)


def with_texts(sequence: ItemSequence, rows: Array, texts: Coded, spell: Callable[[str], str]) -> ItemSequence:
    """Each item's text is the one on its first row."""
    used, firsts, codes = np.unique(sequence.codes, return_index=True, return_inverse=True)
    items = [sequence.items[code] for code in used.tolist()]
    own = texts.codes[rows[firsts]].tolist()
    labels = [
        str(item) if texts.values[at] is None else spell(str(texts.values[at]))
        for item, at in zip(items, own, strict=True)
    ]
    return replace(sequence, codes=codes.astype(np.int32), items=items, labels=labels)


def with_truth(sequence: ItemSequence, rows: Array, truths: Coded, where: Where) -> ItemSequence:
    starts = np.flatnonzero(truths.codes[rows] != (truths.values.index(None) if None in truths.values else -1))
    if not len(starts):
        raise ExpeditionError(f"{where(rows[0])}: the sequence {sequence.name!r} has no truth, though others have")
    truth = []
    for start, row in zip(starts.tolist(), rows[starts].tolist(), strict=True):
        truth.append(Period(start, parse_distribution(str(truths.values[truths.codes[row]]), partial(where, row))))
    salient = {item for period in truth for item in period.distribution}
    used, codes = np.unique(sequence.codes, return_inverse=True)
    spelled = (str(sequence.items[code]) for code in used.tolist())
    items = [
        str(_integer(item)) if item not in salient and str(_integer(item)) in salient else item for item in spelled
    ]
    own = ItemSequence.of(sequence.name, items, truth=truth)
    return checked_truth(
        replace(own, codes=own.codes[codes], times=sequence.times, cases=sequence.cases), lambda: where(rows[0])
    )


def _integer(cell: str | None) -> int | None:
    if cell and cell.isdecimal() and len(cell) < 20:
        return int(cell) if int(cell) < 2**63 else None
    if cell and _NUMBER.fullmatch(cell) and float(cell).is_integer() and float(cell) < 2**53:
        return int(float(cell))
    return None
