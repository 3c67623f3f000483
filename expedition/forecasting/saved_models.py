"""A model that lasts from one command to the next, and learns each event once."""

import itertools
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.forecasting.bookmarks import Stream
from expedition.forecasting.engine import Engine
from expedition.forecasting.forecaster import Forecaster
from expedition.forecasting.overlap import mark_as_read
from expedition.reading.logs.templates import Templates
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import Coded


def opened(path: Path, new: Forecaster, any_kind: bool) -> Forecaster:
    if not path.exists() or (path.is_file() and not path.stat().st_size):
        notes.info(f"{path} holds no model yet, so a new one begins.")
        return new
    saved = Forecaster.load(path)
    if saved.engine.text != new.engine.text and not any_kind:
        raise ExpeditionError(
            f"{path} is a model of {'text: give' if saved.engine.text else 'events: leave out'} --text"
        )
    if len(given := new.engine.phrases.records) and not np.array_equal(given, saved.engine.phrases.records):
        raise ExpeditionError(
            f"{path} keeps the concepts that it began with: leave out --concepts, or start a new model"
        )
    return saved


def templates_of(engine: Engine, path: Path, asked: bool) -> Templates | None:
    """A model that began with templates goes on with them."""
    if asked and engine.templates is None and engine.clock:
        raise ExpeditionError(
            f"{path} learned whole messages, which no template would match: leave out --templates, or start a new model"
        )
    if engine.templates is not None:
        return Templates(engine.templates)
    return Templates() if asked else None


def unread(engine: Engine, path: Path, sequences: list[ItemSequence], again: bool) -> list[ItemSequence]:
    """What is left of the sequences without the events that the model has read. Its bookmarks move on."""
    found = list[ItemSequence]()
    clock = engine.clock
    skipped = 0
    if engine.bookmarks.lacking and any(each.parts for each in sequences):
        engine.bookmarks.lacking = False
        notes.warning(
            f"{path} comes from a release that did not note what it had read, so every event given now is taken as "
            "new. From here on, each is learned once."
        )
    for together in _files(sequences):
        new: Array = np.ones(sum(map(len, together)), np.bool_)
        if together[0].parts:
            stream = Stream(together)
            known = mark_as_read(engine.bookmarks, stream, again)
            new = ~known
            skipped += int(np.count_nonzero(known))
        for sequence, own in zip(together, np.split(new, np.cumsum(list(map(len, together)))), strict=False):
            if own.any():
                sequence = _with_lasting_cases(sequence, own, clock) if sequence.role == "rows" else sequence
                found.append(sequence if own.all() else sequence.taken(np.flatnonzero(own)))
                clock += len(found[-1])
    if skipped:
        rest = f"{clock - engine.clock:,} are new" if found else "nothing is new"
        notes.warning(f"Skipped {skipped:,} event(s) that {path} has read before; {rest}. --again learns them all.")
    return found


def _files(sequences: list[ItemSequence]) -> Iterator[list[ItemSequence]]:
    """The rows of one file go together, since a row may well be like an earlier one."""
    together = list[ItemSequence]()
    for sequence, following in itertools.pairwise([*sequences, None]):
        assert sequence is not None
        together.append(sequence)
        same_file = following and sequence.parts and following.parts and sequence.parts[0][:2] == following.parts[0][:2]
        if not (same_file and following and following.role == "row" and following.name != together[0].name):
            yield together
            together = []


def _with_lasting_cases(rows: ItemSequence, new: Array, clock: int) -> ItemSequence:
    """Tomorrow another row may be on the same line. So a row is named by the model's step at its first event."""
    assert rows.cases
    firsts = np.flatnonzero(np.diff(rows.cases.codes, prepend=-1))
    learned = np.r_[0, np.cumsum(new)]
    waiting = np.r_[0, np.cumsum(~new)]
    steps = clock + 1 + learned[firsts] - np.diff(waiting[np.r_[firsts, len(new)]])
    return replace(rows, cases=Coded(rows.cases.codes, [f"from step {step}" for step in steps.tolist()]))
