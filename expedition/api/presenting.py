"""What the command line shows beside the results of its calls: a run at a glance, and files for the plots."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from expedition.api.runs import Run
from expedition.errors import whole
from expedition.views import summaries

figures = summaries.figures


def glance(run: Run) -> list[tuple[str, str]]:
    return summaries.glance(run.stored)


def example(run: Run) -> str | None:
    """A concept with a sequence, to name in the suggested commands."""
    trial = run.stored
    choices = [*run.settings["track"], *summaries.longest_frequent(trial), *trial.texts]
    logged = (trial.concepts["observations"] > 0) & trial.tracked
    return next((text for text in choices if text in trial.ids and logged[trial.ids[text]]), None)


def longest_sequence(run: Run) -> int:
    return int((run.stored.concepts["observations"] * run.stored.tracked).max(initial=0))


def in_use(run: Run) -> int:
    return int(run.stored.in_use.sum())


def listing(run: Run, top: int | None) -> list[dict[str, Any]]:
    """The `top` most used concepts, or else all by id."""
    from expedition.views.listings import entry

    ids = run.stored.concepts["id"] if top is None else run.stored.most_used(whole("top", top, 1))
    return [entry(run.stored, id_) for id_ in ids.tolist()]


def texts(run: Run) -> list[str]:
    return run.stored.texts


@contextlib.contextmanager
def picture(
    out: Path, force: bool, rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None
) -> Iterator[list[Any]]:
    from expedition.views import pictures

    with pictures.picture(out, force, rows, columns, size) as axes:
        yield axes
