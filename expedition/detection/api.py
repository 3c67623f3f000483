"""Say what changed, and when, in anything that holds sequences."""

import functools
from collections import defaultdict
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from expedition.analysis.selection import Selection
from expedition.analysis.sources import gathered
from expedition.core.sequence import ItemSequence, batches
from expedition.detection.aspects import NO_CONTEXT, START, Found, Test, changes_in, not_before_first_sightings
from expedition.detection.causes import Causes
from expedition.detection.dated.report import changes_in_documents, documents_of, refuse_idle
from expedition.detection.evidence import THRESHOLD
from expedition.detection.hindsight import CONFIRMED, KEEPS_ALL
from expedition.detection.moments import confirmed, keep_apart, number_moments
from expedition.detection.outages import moment_at, with_passing_changes
from expedition.reading.logs.fields import with_telling_fields
from expedition.reading.options import Reading, given
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array, usual_jobs
from expedition.support.errors import ExpeditionError, notes, number
from expedition.support.workers import workers
from expedition.support.writing.files import PathLike
from expedition.support.writing.tables import table_path, write_table

_TASK_STEPS = 40_000
AT_START = "(start)"  # as a context: a case's first event
_ADVISED = (1.5, 2.0, 4.0)
# Each sequence's changes in time; and for those of a run, the likely cause of each.
Detected = tuple[list[Found], dict[ItemSequence, list[str | None]]]


class Asked(NamedTuple):
    sensitivity: float
    order: bool | None
    independent: bool
    churn: bool
    quiet: bool = False


def changes(
    sequences: Any,
    *,
    sensitivity: float = 1.0,
    order: bool | None = None,
    independent: bool = False,
    churn: bool = False,
    concept: str | int | Sequence[str | int] = (),
    min_length: int = 1,
    limit: int | None = None,
    since: Any = None,
    out: PathLike | None = None,
    force: bool = False,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """A row for each real change in an item's probability. Rows that began together share a `moment`.

    `sequences` is anything that `compare` takes, and the other parameters are the options of `expedition changes`.
    Steps count from 1: `step` is where the change began, and `detected` is where it became clear.
    For a run that read documents with `order_by`, a row is a period, or a change in a word's use or company.

    Examples
    --------
    >>> table = changes(list("ab" * 200 + "ac" * 200)).sort_values("item")
    >>> table[["item", "before", "after", "moment"]].round(1).values.tolist()
    [['b', 0.5, 0.0, 1], ['c', 0.0, 0.5, 1]]
    """
    selection = Selection.of(concept, min_length=min_length, limit=limit, fold=None)
    asked = Asked(sensitivity, order, independent, churn)
    if trial := documents_asked_about(sequences, selection, reading, asked, since):
        return changes_in_documents(trial, selection, sensitivity, since, out, force).table()
    return reported(sequences, selection, reading, asked, out, force)[0]


def documents_asked_about(
    source: Any, selection: Selection, reading: Reading, asked: Asked, since: Any = None
) -> StoredTrial | None:
    """With `churn`, even a run on documents is reported by its concepts' sequences."""
    trial = None if asked.churn else documents_of(source)
    if trial:
        lengths = {"min_length": selection.min_length != 1, "limit": selection.limit}
        refuse_idle({"order": asked.order, "independent": asked.independent, **lengths, **given(reading)})
    elif since is not None:
        raise ExpeditionError("--since is for the report on a run's dated documents: see `run --order-by`")
    return trial


def reported(
    source: Any, selection: Selection, reading: Reading, asked: Asked, out: PathLike | None, force: bool
) -> tuple[pd.DataFrame, Callable[[], float | None]]:
    """The table; and a function that gives the next sensitivity at which anything is found, if there is one."""
    path = table_path(out, force)
    search = searcher(source, selection, reading)
    table = _table(*search(asked))
    if path:
        write_table([as_text(table)], path)
        notes.info(f"Wrote {path}: changes {len(table):,}.")

    def finds_something(sensitivity: float) -> bool:
        found, _ = search(asked._replace(sensitivity=sensitivity, quiet=True))
        return any(own.rows["score"].any() for own in found)

    return table, lambda: next((each for each in _ADVISED if each > asked.sensitivity and finds_something(each)), None)


def searcher(source: Any, selection: Selection, reading: Reading) -> Callable[[Asked], Detected]:
    """Read the source once, since it may be standard input."""
    sequences, trials = gathered(source, selection, reading)
    return functools.partial(_detected, sequences, {} if reading.get("first_word") else trials)


def _detected(sequences: list[ItemSequence], trials: dict[ItemSequence, StoredTrial], asked: Asked) -> Detected:
    sensitivity, order, independent, churn, quiet = asked
    threshold = THRESHOLD / number("sensitivity", sensitivity, 0.01, 4)

    def evidence(values: ItemSequence) -> float:
        return float(search(values).rows["score"].sum())

    def search(each: ItemSequence) -> Found:
        each = with_telling_fields(each, evidence)
        ordered = bool(each.cases and not independent) if order is None else order
        own = changes_in(each, Test(threshold, independent, ordered))
        return own if each in trials else _in_moments(own, sensitivity, independent)

    with workers(usual_jobs()) as pool:
        tasks = ((batch,) for batch in batches(sequences, _TASK_STEPS, 500))
        found = [own for batch in pool.map(lambda batch: [*map(search, batch)], tasks) for own in batch]
    explain = functools.cache(Causes)
    causes = dict[ItemSequence, list[str | None]]()
    hidden = 0
    shown = []
    for own in found:
        kept: Array = np.ones(len(own.rows), np.bool_)
        if (trial := trials.get(own.sequence)) and len(own.rows):
            causes[own.sequence], churned = explain(trial).of_all(own.sequence, own.rows)
            kept = ~churned | churn | independent
        shown.append(np.flatnonzero(kept))
        hidden += len(kept) - len(shown[-1])
    together = defaultdict[object, list[tuple[Found, Array]]](list)
    count = 0
    for own, kept in zip(found, shown, strict=True):
        if len(kept):  # The sequences of one trial share their moments.
            together[trials.get(own.sequence, own.sequence)].append((own, kept))
    for owner, parts in together.items():
        if isinstance(owner, StoredTrial):
            number_moments(parts, by_episode=True, snap=not independent)
        for own, kept in parts:
            own.rows["moment"][kept] += count
        count = max(own.rows["moment"].max() for own, _ in parts)
    for place, (own, kept) in enumerate(zip(found, shown, strict=True)):
        if len(own.rows):
            if own.sequence in trials:
                not_before_first_sightings(own)
            kept = kept[np.lexsort((own.rows["detected"][kept], own.rows["start"][kept]))]
            found[place] = own._replace(rows=own.rows[kept])
        if own.sequence in trials:
            causes[own.sequence] = [causes[own.sequence][row] for row in kept]
    if hidden and not quiet:
        notes.info(
            f"Left out {hidden:,} change(s) that come of the trial's own learning or reading; --churn includes them."
        )
    return found, causes


def _in_moments(own: Found, sensitivity: float, independent: bool) -> Found:
    """The last steps for a stream that is not a trial's, and so has its moments to itself."""
    if sensitivity < KEEPS_ALL:
        own = confirmed(own, CONFIRMED / sensitivity)
    if len(own.rows):
        number_moments([(own, np.arange(len(own.rows)))], by_episode=False, snap=not independent)
    if not independent:
        own = with_passing_changes(own, sensitivity)
    not_before_first_sightings(own)
    if not independent:
        keep_apart(own.rows)
    return own


def as_text(table: pd.DataFrame) -> pd.DataFrame:
    """For a file or for JSON: items as text, and times in ISO 8601."""
    plain = table.assign(item=table["item"].map(str))
    for name in {"context", "case"}.intersection(table):
        plain[name] = table[name].astype("string")
    if "time" in table and table["time"].dtype.kind not in "iuf":
        plain["time"] = table["time"].map(lambda time: getattr(time, "isoformat", time.__str__)(), na_action="ignore")
    return plain


def _message_of(sequence: ItemSequence, row: Any) -> Any:
    """A real message of the row's template: the nearest to where it changed."""
    steps = np.flatnonzero(sequence.codes == row["item"])
    return sequence.message_at(steps[np.abs(steps - row["start"]).argmin()])


def _table(found: list[Found], causes: dict[ItemSequence, list[str | None]]) -> pd.DataFrame:
    changed = [own for own in found if len(own.rows)]
    rows = np.concatenate([own.rows for own in changed or found[:1]])

    def column(values: Callable[[ItemSequence, Array], Any]) -> list[Any]:
        return [value for own in changed for value in values(own.sequence, own.rows)]

    def objects(values: Callable[[ItemSequence, Array], Any]) -> pd.Series:
        return pd.Series(column(values), dtype=object)

    def at_start(name: str) -> list[Any]:
        return column(
            lambda each, own: [None] * len(own) if getattr(each, name) is None else getattr(each, name)[own["start"]]
        )

    def any_has(name: str) -> bool:
        return any(getattr(own.sequence, name) is not None for own in found)

    def spelled(each: ItemSequence, codes: Array) -> list[Any]:
        return [
            None if code == NO_CONTEXT else AT_START if code == START else each.spelled[code] for code in codes.tolist()
        ]

    table: dict[str, Any] = {
        "sequence": objects(lambda each, own: [each.name] * len(own)),
        "item": objects(lambda each, own: spelled(each, own["item"])),
        "step": rows["start"] + 1,
        "detected": rows["detected"] + 1,
        **{name: rows[name] for name in ("before", "after", "score")},
    }
    if any_has("times"):
        table["time"] = pd.Series(column(lambda each, own: map(each.time_at, own["start"])))
    if any_has("messages"):
        table["message"] = objects(lambda each, own: map(functools.partial(_message_of, each), own))
    if any_has("episodes"):
        table["episode"] = pd.array(at_start("episodes"), "Int64")
    for name in filter(any_has, ("trial", "concept")):
        table[name] = pd.array(column(lambda each, own, name=name: [getattr(each, name)] * len(own)), "Int64")  # type: ignore[misc]
    if causes:
        table["cause"] = objects(lambda each, own: causes.get(each, [None] * len(own)))
    table["moment"] = rows["moment"]
    if any(own.passing for own in changed):
        ended = {moment_at(own.rows, end): moment_at(own.rows, start) for own in changed for start, end in own.passing}
        table["ends"] = pd.array([ended.get(moment) for moment in rows["moment"].tolist()], "Int64")
    if any(own.ordered for own in found):
        table["context"] = objects(lambda each, own: spelled(each, own["context"]))
    if any_has("cases"):
        table["case"] = objects(lambda each, own: [each.case_at(step) for step in own["start"].tolist()])
    return pd.DataFrame(table)
