"""Which of a source's sequences to take."""

import os
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any, cast

import numpy as np

from expedition.analysis.folding import forms_of, is_folded, one_form
from expedition.core.sequence import ItemSequence
from expedition.reading.find.folders import is_run
from expedition.runs.storage.manifest import read_manifest
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing.visible import from_visible, in_a_row, visible
from expedition.support.text.normal import nfc


class HoldsTrial:
    """What a `Run` or a `Trial` is, as a source."""

    stored: StoredTrial


class HoldsTrials:
    """What `Trials` are, as a source."""

    path: Path
    conditions: list[dict[str, Any]]


def trials_in(source: Any) -> Iterator[StoredTrial]:
    """Those of a run, of many runs or of their folder. Any other source has none."""
    if isinstance(source, HoldsTrial):
        yield source.stored
    elif isinstance(source, HoldsTrials):
        yield from (run.stored for run in cast(Iterable[HoldsTrial], source))
    elif isinstance(source, str | os.PathLike) and is_run(folder := Path(source).expanduser()):
        many = read_manifest(folder)
        yield from map(StoredTrial, many if isinstance(many, list) else [folder])


@dataclass(frozen=True)
class Selection:
    """Which sequences to take: those named and the `top` longest (all, if neither is given), then those
    of at least `min_length` items, each cut to its first `limit`."""

    names: Sequence[str] = ()
    ids: Sequence[int] = ()
    top: int | None = None
    min_length: int = 1
    limit: int | None = None
    fold: bool | None = False  # whether a name stands for all the forms of its word; see `is_folded`

    def __post_init__(self) -> None:
        whole("min_length", self.min_length, 0)
        for name in ("top", "limit"):
            if getattr(self, name) is not None:
                whole(name, getattr(self, name), 1)

    @classmethod
    def of(cls, concepts: Any, **more: Any) -> "Selection":
        """From one concept's text or id, or a list of them."""
        given: list[Any] = (
            [concepts] if isinstance(concepts, str | Integral) else [] if concepts is None else [*concepts]
        )
        return cls([c for c in given if isinstance(c, str)], [c for c in given if not isinstance(c, str)], **more)


def filtered(found: list[ItemSequence], selection: Selection) -> list[ItemSequence]:
    """Those that are long enough."""
    empty = ", ".join([each.name for each in found if not len(each) and each.concept is None][:5])
    kept = [each for each in found if len(each) >= max(selection.min_length, 1)]
    if not kept:
        longest = max(map(len, found), default=0)
        if not longest:
            cause = f"{empty} holds no observations" if empty else "the source has no sequence with any observations"
            raise ExpeditionError(f"{cause}: give one with some events in it")
        why = f"the longest has {longest:,} items, so lower --min-length from {selection.min_length:,}"
        raise ExpeditionError(f"no sequence is left after filtering: {why}")
    if empty:
        notes.warning(f"Left out what holds no observations: {empty}.")
    return kept


def chosen_from_trial(trial: StoredTrial, selection: Selection) -> Iterator[ItemSequence]:
    lengths = trial.concepts["observations"] * trial.tracked
    ids = [id_ for name in selection.names for id_ in _named(trial, name, selection.fold)]
    ids += map(trial.id_of, selection.ids)
    if selection.top:
        ids += [id_ for id_ in np.argsort(-lengths, kind="stable")[: selection.top].tolist() if lengths[id_]]
    elif not ids and lengths.any():  # The longest always comes along, so that an error can name its length.
        ids = np.flatnonzero(lengths >= min(max(selection.min_length, 1), lengths.max())).tolist()
    return sequences_of(trial, list(dict.fromkeys(ids)))


def _named(trial: StoredTrial, name: str, fold: bool | None) -> list[int]:
    forms = logged_forms(trial, name, fold)
    if len(forms) > 1:
        notes.info(f"Took the forms {in_a_row(trial.texts[form] for form in forms)}; give an id for one alone.")
    return forms


def logged_forms(trial: StoredTrial, name: str, fold: bool | None) -> list[int]:
    """The most observed first."""
    forms = forms_of(trial, name) if is_folded(trial, fold) else []
    return [form for form in forms if trial.tracked[form] and trial.concepts["observations"][form]] or [
        one_form(trial, name)
    ]


def chosen_from(sequences: list[ItemSequence], selection: Selection) -> list[ItemSequence]:
    chosen = []
    for wanted in [*selection.names, *selection.ids]:
        if isinstance(wanted, str):
            spellings = (wanted, nfc(wanted), from_visible(wanted))
            named = [s for s in sequences if s.name in spellings or (s.concept is None and Path(s.name).name == wanted)]
        else:
            named = [s for s in sequences if s.concept == wanted]
        if not named:
            some = ", ".join(f"'{visible(s.name)}'" for s in sequences[:8])
            raise ExpeditionError(f"the source has no sequence '{visible(str(wanted))}'; it has {some}")
        chosen += named
    if selection.top:
        chosen += sorted(sequences, key=len, reverse=True)[: selection.top]
    return list(dict.fromkeys(chosen)) or sequences


def sequences_of(trial: StoredTrial, ids: Sequence[int] | Array) -> Iterator[ItemSequence]:
    texts = trial.texts
    seed = trial.manifest.settings.seed
    for id_, episodes, items in trial.observed(ids):
        yield ItemSequence(texts[id_], items, range(len(texts)), texts, episodes, concept=id_, trial=seed)
