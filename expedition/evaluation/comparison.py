"""Which predictor is better on these sequences, and is the difference real?"""

from typing import Any

import numpy as np
import pandas as pd

from expedition.compiled import Array
from expedition.evaluation.scoring import Scoring, score
from expedition.predictors.specs import Recipe
from expedition.sequences.sequence import ItemSequence, batches
from expedition.workers import Workers

TIE = 1e-12  # Losses closer than this differ only by rounding.
_TASK_STEPS = 500_000
_NAMING = ["sequence", "trial", "concept", "spec", "length"]


def score_all(sequences: list[ItemSequence], recipes: list[Recipe], scoring: Scoring, pool: Workers) -> pd.DataFrame:
    """A row for each sequence and recipe. `predictor` numbers the recipes, since two may share a spec."""
    tasks = ((batch, recipes, scoring) for batch in batches(sequences, _TASK_STEPS // len(recipes), 500))
    table = pd.DataFrame([row for batch in pool.map(_score_batch, tasks) for row in batch])
    table = table.drop(columns=[name for name in ("trial", "concept") if table[name].isna().all()])
    return table.astype({name: "Int64" for name in ("trial", "concept") if name in table})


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
    first, rows = table.loc[table["predictor"] == 0, "log_loss"].to_numpy(), []
    for number, own in table.groupby("predictor"):
        row = {"spec": own["spec"].iloc[0], **own[measures].mean()}
        row |= {"log_loss_std": own["log_loss"].std(), "brier_std": own["brier"].std()}
        row |= (
            dict(zip(("wins", "losses", "p_value"), sign_test(first, own["log_loss"].to_numpy()), strict=True))
            if number
            else {}
        )
        rows.append({**row, "sequences": len(own), "observations": int(own["length"].sum())})
    leading = ["spec", "log_loss", "log_loss_std", "brier", "brier_std", "wins", "losses", "p_value"]
    summary = pd.DataFrame(rows, columns=list(dict.fromkeys([*leading, *rows[0]])))
    return summary.astype({"wins": "Int64", "losses": "Int64", "p_value": float})


def wins_and_losses(first: Array, other: Array) -> tuple[int, int]:
    return int(np.sum(first < other - TIE)), int(np.sum(first > other + TIE))


def sign_test(first: Array, other: Array) -> tuple[int, int, float]:
    """The wins and losses of `first`, and the two-sided p-value. Ties count for neither."""
    from scipy.stats import binomtest

    wins, losses = wins_and_losses(first, other)
    return wins, losses, float(binomtest(wins, wins + losses).pvalue) if wins + losses else 1.0
