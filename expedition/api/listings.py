"""What the command line shows beside the results of its calls: a run at a glance, and its listings."""

from pathlib import Path
from typing import Any

from expedition.analysis.concordance import plain
from expedition.analysis.folding import folded
from expedition.analysis.kinds.naming import kinds_of
from expedition.analysis.listings import entry
from expedition.analysis.phrases import asked_phrases
from expedition.api.runs import Run
from expedition.support.errors import whole
from expedition.support.writing.files import output_path
from expedition.support.writing.tables import TABLE_SUFFIXES, data_frame, table_path, write_table
from expedition.views import summaries

figures = summaries.figures
figure_name = summaries.figure_name


def glance(run: Run) -> list[tuple[str, str]]:
    return summaries.glance(run.stored, run.summary())


def example(run: Run) -> str | None:
    """A concept with a sequence, to name in the suggested commands."""
    trial = run.stored
    choices = [*run.settings["track"], *summaries.longest_frequent(trial), *trial.texts]
    logged = (trial.concepts["observations"] > 0) & trial.tracked
    return next((text for text in choices if text in trial.ids and logged[trial.ids[text]]), None)


def longest_sequence(run: Run) -> int:
    return int((run.stored.concepts["observations"] * run.stored.tracked).max(initial=0))


def listing(run: Run, top: int | None, fold: bool | None) -> tuple[list[dict[str, Any]], int, int]:
    """The `top` most used concepts, or else all by id; and how many are in use, and how many are not."""
    trial = folded(run.stored, fold)
    ids = trial.nodes if top is None else trial.most_used(whole("top", top, 1))
    used = int(trial.in_use.sum())
    return [entry(trial, id_) for id_ in ids.tolist()], used, len(trial.nodes) - used


def phrase_listing(run: Run, top: int | None, fold: bool) -> tuple[list[dict[str, Any]], int]:
    """The `top` best phrases; and how many there are."""
    trial = folded(run.stored, fold)
    found = asked_phrases(trial)
    best = found[: None if top is None else whole("top", top, 1)]
    entries = [({"parts": []} if each.id is None else entry(trial, each.id)) | each._asdict() for each in best]
    return entries, len(found)


def write_listing(
    run: Run, top: int | None, phrases: bool, fold: bool | None, out: Path, force: bool
) -> dict[str, Any]:
    """Tables for a paper are folded as the terminal's are, and those for a program as JSON is."""
    path = output_path(out, TABLE_SUFFIXES, force)
    fold = fold if path.suffix.lower() in (".md", ".tex") or phrases else bool(fold)
    entries = phrase_listing(run, top, fold is not False)[0] if phrases else listing(run, top, fold)[0]
    known = run.stored.texts
    for own in entries:
        own["left"], own["right"] = [known[part] for part in own["parts"]] or [None, None]
    merit = ["merit"] if phrases else []
    recent = ["recent"] if run.stored.remembers else []
    columns = ["id", "text", *merit, "count", *recent, "episode", "left", "right"]
    write_table([data_frame(entries, columns)], path)
    return {"out": str(path), "concepts": len(entries)}


def kind_listing(
    run: Run, count: int | None, top: int, out: Path | None, force: bool
) -> tuple[list[dict[str, Any]], int]:
    """Each kind with its `top` most typical members; and how many concepts have one. `out` gets `Run.kinds`."""
    top = whole("top", top, 1)
    path = table_path(out, force)
    kinds = kinds_of(run.stored, count)
    if path:
        write_table([data_frame(kinds.table())], path)
    return kinds.listing(top), int(run.stored.in_use.sum())


def places(run: Run, text: str, before: str | None, after: str | None, top: int | None) -> tuple[list[Any], int]:
    """The rows of `Run.concordance`, without pandas; and how many there are in all."""
    found = run.counted.listing(text, before, after, top)
    return list(map(plain, found.rows)), found.total
