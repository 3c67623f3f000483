"""Compare predictors on anything that holds sequences."""

import itertools
from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from expedition.analysis.distances import FIGURES, STOPS, by_concept, measured_edges, with_figures
from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.analysis.truth import LINES
from expedition.api.definition import InterpreterLike
from expedition.api.driver import Progress
from expedition.api.results import Results
from expedition.api.runs import runs_among
from expedition.core.predictors import specs
from expedition.core.predictors.specs import PredictorLike, Recipe
from expedition.core.scoring.comparison import score_all, summarise
from expedition.core.scoring.scores import Scoring
from expedition.reading.options import Reading
from expedition.support.compiled import usual_jobs
from expedition.support.errors import ExpeditionError, notes
from expedition.support.workers import Workers, workers
from expedition.support.writing.files import PathLike
from expedition.support.writing.tables import table_path, write_table

DEFAULT_PREDICTORS = ("dyal", "ema", "harmonic", "qs", "box")


def compare(
    sequences: Any,
    predictors: PredictorLike | Sequence[PredictorLike] = DEFAULT_PREDICTORS,
    *,
    min_length: int = 1,
    limit: int | None = None,
    noise_count: int = 2,
    noise_window: int | None = None,
    min_probability: float = 0.01,
    stop_learning: float | None = None,
    repeat: int = 1,
    deviation: float = 1.5,
    raw_deviation: bool = False,
    truth: bool | int = False,
    interpreter: InterpreterLike = None,
    per_sequence: bool = False,
    out: PathLike | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Score each predictor on each sequence, and return a row for each predictor.

    `sequences` is a path, a `Run`, a table, a list of items, or a list or dict of those. The other
    parameters are the options of `expedition compare`. `wins`, `losses` and `p_value` are those of the
    first predictor against the row's. With `per_sequence`, there is a row for each sequence and predictor,
    which is also the table that `out` saves.

    For runs, `truth` adds how far each predictor is from what really follows each concept. A number says how many
    lines to draw at each stop. Pass again an `interpreter` that is your own.

    Examples
    --------
    >>> table = compare([list("ab" * 200), list("aab" * 200)], ["dyal", "ema:rate=0.001"])
    >>> int(table.wins[1]), int(table.losses[1]), float(table.p_value[1])
    (2, 0, 0.5)
    """
    path = table_path(out, force)
    scoring = Scoring(noise_count, noise_window, min_probability, stop_learning, repeat, deviation, raw_deviation)
    recipes = specs.all_recipes(predictors, min_probability)
    selection = Selection(min_length=min_length, limit=limit)
    runs = runs_among(sequences, "--truth") if truth else []
    if runs and (limit or stop_learning is not None or repeat != 1):
        raise ExpeditionError("--truth follows the trial as it was: leave out --limit, --stop-learning and --repeat")
    with workers(jobs_for(recipes, runs) if jobs is None else jobs, scheduler) as pool:
        edges = distances(runs, recipes, truth, deviation, interpreter, pool, progress)
        table = score_all(gather(sequences, selection, reading), recipes, scoring, pool)
    if edges:
        table = table.merge(by_concept(edges, len(recipes)), "left", ["trial", "concept", "predictor"])
    if path:
        write_table([table], path)
        notes.info(f"Wrote {path}: rows {len(table):,}.")
    if per_sequence:
        return table
    return with_figures(summarise(table.drop(columns=FIGURES[0])), edges) if edges else summarise(table)


def jobs_for(recipes: list[Recipe], runs: Sequence[Results]) -> int:
    """A user's own code may not be fit for threads, and a forecaster takes much memory."""
    are_ours = not any(run.stored.manifest.settings.own_interpreter for run in runs)
    return usual_jobs() if are_ours and all(specs.is_compiled(recipe.make()) for recipe in recipes) else 1


def distances(
    runs: Sequence[Results],
    recipes: list[Recipe],
    truth: bool | int,
    ratio: float,
    interpreter: InterpreterLike,
    pool: Workers,
    progress: Progress | None,
) -> list[pd.DataFrame]:
    """For each run, the table of `measured_edges`, with its seed as `trial`."""
    steps = itertools.count(1)
    planned = len(runs) * (STOPS + len(recipes))

    def done(_: int) -> None:
        if progress:
            progress(next(steps), planned)

    tables = []
    for run in runs:
        makers = run.makers(None, interpreter, "expedition.compare", learns=False)
        edges = measured_edges(run.stored, makers, recipes, LINES if truth is True else truth, ratio, pool, done)
        tables.append(edges.assign(trial=run.settings["seed"]))
    return tables
