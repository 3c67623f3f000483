"""`changes` for a run that read documents with --order-by."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from expedition.analysis.index import Item
from expedition.analysis.selection import Selection, trials_in
from expedition.detection.dated.findings import COMPANY, PERIOD, USE, Findings, Row, leading_companies, leading_uses
from expedition.reading.arrange.documents import ordering_of
from expedition.reading.find.folders import Paths
from expedition.reading.options import flag
from expedition.runs.storage.settings import DATED
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.time_labels import labels_of_times, times_of_labels
from expedition.support.writing.tables import table_path, write_table

_OF_COMPANY = [f"{what}_{side}" for side in ("before", "after") for what in ("neighbours", "line", "time", "source")]
_TIMES = ("time", "until", "time_before", "time_after")


class Report(NamedTuple):
    """What a screen shows, with times as text."""

    documents: int
    span: list[str]  # the first date and the last; or the groups
    dated: bool
    judged: bool
    periods: list[Row]
    uses: list[list[Row]]  # for each item
    companies: list[Row]
    totals: dict[str, int]  # of the items, by their kind of change


def documents_of(source: Any) -> StoredTrial | None:
    """The trial of a source that is a run on documents."""
    sources = list(source) if isinstance(source, Paths | list | tuple) else [source]
    for each in sources[:100]:
        trials = trials_in(each)
        first = next(trials, None)
        if first and first.manifest.settings.documents:
            if len(sources) > 1:
                raise ExpeditionError("a run on documents is reported by itself: give `changes` that one alone")
            if next(trials, None):
                notes.info(f"Every trial read the same documents, so this is the report of {first.folder}.")
            return first
    return None


def refuse_idle(options: dict[str, Any]) -> None:
    """`options` are those for streams of events, each with a true value if it was given."""
    for name in (name for name, value in options.items() if value):
        raise ExpeditionError(f"{flag(name)} does not apply to a run on documents: leave it out")


def items_named(findings: Findings, selection: Selection) -> list[Item]:
    trial = findings.text.trial
    names = [*selection.names, *(trial.texts[trial.id_of(id_)] for id_ in selection.ids)]
    return list(dict.fromkeys(map(findings.item_named, names)))


class Changes:
    def __init__(self, trial: StoredTrial, selection: Selection, sensitivity: float, since: Any) -> None:
        earliest = None if since is None else _time_of(since, trial)
        self._findings = findings = Findings(trial, sensitivity)
        self._only = items_named(findings, selection)
        earliest = None if earliest is None else _comparable(earliest, findings.text.times)
        self._rows = [row for row in findings.rows(self._only) if earliest is None or row["time"] >= earliest]

    def table(self, as_text: bool = False) -> pd.DataFrame:
        """For a file or for JSON, dates are text."""
        text = self._findings.text
        own = ["until"] if text.dated else ["group"]
        columns = ["change", "item", "time", *own, "score", "before", "after", *_OF_COMPANY]
        is_date = text.times.dtype.kind == "M"
        table = pd.DataFrame(map(_written, self._rows) if as_text and is_date else self._rows, columns=columns)
        if not text.dated:
            return table.rename(columns={"time_before": "group_before", "time_after": "group_after"})
        kind = {"M": object if as_text else text.times.dtype, "i": "Int64", "f": float}[text.times.dtype.kind]
        times = {name: pd.Series(table[name].tolist(), dtype=kind) for name in _TIMES}
        return table.assign(**times).astype(dict.fromkeys(("score", "before", "after"), float))

    def report(self, top: int) -> Report:
        """`top` words whose company changed, and twice as many whose use did. Words that were named get every row."""
        text = self._findings.text
        periods, uses, companies = (
            [row for row in self._rows if row["change"] == own] for own in (PERIOD, USE, COMPANY)
        )
        items = [[row] for row in uses] if self._only else leading_uses(uses, 2 * top)
        shifts = companies if self._only else leading_companies(companies, items, top)
        span = labels_of_times(text.times[[0, -1]]) if text.dated else list(dict.fromkeys(text.times))
        totals = {USE: len({row["words"] for row in uses}), COMPANY: len(companies)}
        shown = [*map(_written, periods)], [[*map(_written, own)] for own in items], [*map(_written, shifts)]
        return Report(len(text.times), span, text.dated, self._findings.can_judge, *shown, totals)


def changes_in_documents(
    trial: StoredTrial, selection: Selection, sensitivity: float, since: Any, out: Any, force: bool
) -> Changes:
    path = table_path(out, force)
    found = Changes(trial, selection, sensitivity, since)
    if path:
        write_table([table := found.table(as_text=True)], path)
        notes.info(f"Wrote {path}: changes {len(table):,}.")
    return found


def _written(row: Row) -> Row:
    times = [name for name in _TIMES if isinstance(row.get(name), np.generic)]
    return row | {name: labels_of_times(np.array([row[name]]))[0] for name in times}


def _time_of(since: Any, trial: StoredTrial) -> Any:
    if trial.manifest.settings.documents != DATED:
        raise ExpeditionError(f"--since needs dates, and the documents of {trial.folder} are in groups")
    ordering = ordering_of([str(since)], "--since")
    if not ordering.dated:
        raise ExpeditionError(f"--since takes a date such as 1999 or 1999-12-31, and not {str(since)!r}")
    return times_of_labels(ordering.labels)[0]


def _comparable(time: Any, times: np.ndarray) -> Any:
    """A year among full dates is its first day. A full date among years is its year."""
    if (time.dtype.kind == "M") == (times.dtype.kind == "M"):
        return time
    if time.dtype.kind == "i" and 1000 <= time <= 9999:
        return np.datetime64(str(time), "us")
    if time.dtype.kind == "M" and times.min() >= 1000 and times.max() <= 9999:
        return time.item().year
    raise ExpeditionError(f"--since must be written as the run's times are, such as {labels_of_times(times[-1:])[0]}")
