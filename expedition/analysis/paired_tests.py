"""Conditions that were run with the same seeds, each set against the first."""

from typing import Any

import numpy as np

from expedition.core.scoring.comparison import TIE
from expedition.support.compiled import Array

LEVEL = 0.05  # the chance that a whole table claims any difference that is not there
UNCLEAR = "no clear difference"


def compared(figures: dict[str, Array]) -> list[dict[str, Any]]:
    """A row for each figure and condition. Each figure has a row for each condition, and a column for each seed.

    The test is a paired t-test. Its p-values are raised by Holm's method, for the number of tests in the table.
    """
    rows = list[dict[str, Any]]()
    for figure, values in figures.items():
        for condition, own in enumerate(values):
            row = {"figure": figure, "condition": condition, "mean": own.mean(), "standard_error": _error(own)}
            differences = own - values[0] if condition else np.full(len(own), np.nan)
            row |= {"difference": differences.mean(), "difference_error": _error(differences)}
            rows.append(row | {"p_value": _p_value(differences), "verdict": None})
    tested = sorted((row for row in rows if not np.isnan(row["p_value"])), key=lambda row: row["p_value"])
    highest = 0.0
    for rank, row in enumerate(tested):
        row["p_value"] = highest = max(highest, min((len(tested) - rank) * row["p_value"], 1.0))
        row["verdict"] = UNCLEAR if highest >= LEVEL else "higher" if row["difference"] > 0 else "lower"
    return rows


def _error(values: Array) -> float:
    return float(values.std(ddof=1) / np.sqrt(len(values))) if len(values) > 1 else np.nan


def _p_value(differences: Array) -> float:
    from scipy.special import stdtr

    mean, error = abs(differences.mean()), _error(differences)
    if np.isnan(error):
        return np.nan
    if error < TIE:  # The seed plays no part; but two seeds may also agree by luck.
        return float(mean < TIE or len(differences) < 3)
    return float(2 * stdtr(len(differences) - 1, -mean / error))
