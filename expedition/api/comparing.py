"""Compare predictors on anything that holds sequences."""

import os
from collections.abc import Sequence
from typing import Any, Unpack

import pandas as pd

from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.core.predictors import specs
from expedition.core.predictors.specs import PredictorLike
from expedition.core.scoring.comparison import score_all, summarise
from expedition.core.scoring.scores import Scoring
from expedition.reading.options import Reading
from expedition.support.compiled import usual_jobs
from expedition.support.errors import notes
from expedition.support.workers import workers
from expedition.support.writing.files import output_path
from expedition.support.writing.tables import TABLE_SUFFIXES, write_table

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
    per_sequence: bool = False,
    out: str | os.PathLike[str] | None = None,
    force: bool = False,
    jobs: int | None = None,
    scheduler: str | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """Score each predictor on each sequence, and return a row for each predictor.

    `sequences` is a path, a `Run`, a table, a list of items, or a list or dict of those. The other
    parameters are the options of `expedition compare`. `wins`, `losses` and `p_value` are those of the
    first predictor against the row's. With `per_sequence`, there is a row for each sequence and predictor,
    which is also the table that `out` saves.

    Examples
    --------
    >>> table = compare([list("ab" * 200), list("aab" * 200)], ["dyal", "ema:rate=0.001"])
    >>> int(table.wins[1]), int(table.losses[1]), float(table.p_value[1])
    (2, 0, 0.5)
    """
    path = None if out is None else output_path(out, TABLE_SUFFIXES, force)
    scoring = Scoring(noise_count, noise_window, min_probability, stop_learning, repeat, deviation, raw_deviation)
    recipes = specs.all_recipes(predictors, min_probability)
    selection = Selection(min_length=min_length, limit=limit)
    if jobs is None:  # A user's own predictor may not be fit for threads, and a forecaster takes much memory.
        jobs = usual_jobs() if all(specs.is_compiled(recipe.make()) for recipe in recipes) else 1
    with workers(jobs, scheduler) as pool:
        table = score_all(gather(sequences, selection, reading), recipes, scoring, pool)
    if path:
        write_table([table], path)
        notes.info(f"Wrote {path}: rows {len(table):,}.")
    return table if per_sequence else summarise(table)
