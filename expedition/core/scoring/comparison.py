"""Which predictor is better on these sequences, and is the difference real?"""

from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.scores import Scoring, score
from expedition.core.sequence import ItemSequence, batches
from expedition.support.compiled import Array
from expedition.support.workers import Workers

TIE = 1e-12  # Losses closer than this differ only by rounding.
_TASK_STEPS = 500_000
_NAMING = ["sequence", "trial", "concept", "spec", "length"]


def score_all(sequences: list[ItemSequence], recipes: list[Recipe], scoring: Scoring, pool: Workers) -> pd.DataFrame:
    """A row for each sequence and recipe. `predictor` numbers the recipes, since two may share a spec."""
    steps = np.clip(sum(map(len, sequences)) // 8, _TASK_STEPS // 20, _TASK_STEPS)  # Several tasks for each core.
    tasks = ((batch, recipes, scoring) for batch in batches(sequences, int(steps) // len(recipes), 500))
    rows = [row for batch in pool.map(_score_batch, tasks) for row in batch]
    columns: dict[str, Any] = {name: [row.get(name, np.nan) for row in rows] for name in dict.fromkeys(chain(*rows))}
    for name in ("trial", "concept"):
        if any(value is not None for value in columns[name]):
            columns[name] = pd.array(columns[name], "Int64")
        else:
            del columns[name]
    return pd.DataFrame(columns)


def _score_batch(batch: list[ItemSequence], recipes: list[Recipe], scoring: Scoring) -> list[dict[str, Any]]:
    return [
        {
            "sequence": each.name,
            "trial": each.trial,
            "concept": each.concept,
            "predictor": i,
            "spec": recipe.spec,
            **row,
        }
        for each in batch
        for i, (recipe, row) in enumerate(zip(recipes, score(each, recipes, scoring), strict=True))
    ]


def summarise(table: pd.DataFrame) -> pd.DataFrame:
    """Means over sequences, their spread, and the first predictor's record against each of the others."""
    measures = [name for name in table if name not in [*_NAMING, "predictor"]]
    numbers = table["predictor"].to_numpy()
    first = table["log_loss"].to_numpy()[numbers == 0]
    rows = []
    for number in np.unique(numbers):
        own = {name: table[name][numbers == number] for name in ("spec", "length", *measures)}
        record = sign_test(first, own["log_loss"].to_numpy()) if number else (None, None, np.nan)
        row = {"spec": own["spec"].iloc[0]}
        for name in ("log_loss", "brier"):
            row |= {name: own[name].mean(), f"{name}_std": own[name].std()}
        row |= dict(zip(("wins", "losses", "p_value"), record, strict=True))
        row |= {name: own[name].mean() for name in measures if name not in row}
        rows.append({**row, "sequences": len(own["spec"]), "observations": int(own["length"].sum())})
    columns: dict[str, Any] = {name: [row[name] for row in rows] for name in rows[0]}
    return pd.DataFrame(columns | {name: pd.array(columns[name], "Int64") for name in ("wins", "losses")})


def wins_and_losses(first: Array, other: Array) -> tuple[int, int]:
    return int(np.sum(first < other - TIE)), int(np.sum(first > other + TIE))


def sign_test(first: Array, other: Array) -> tuple[int, int, float]:
    """The wins and losses of `first`, and the two-sided p-value. Ties count for neither."""
    from scipy.special import betainc  # which loads in a fifth of the time of scipy.stats

    wins, losses = wins_and_losses(first, other)
    tail = betainc(max(wins, losses), min(wins, losses) + 1, 0.5) if wins != losses else 0.5
    return wins, losses, min(2 * float(tail), 1.0)
