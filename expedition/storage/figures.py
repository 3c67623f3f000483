"""The figures that the history table's sums give."""

from typing import Any

import numpy as np

from expedition.storage.parquet import Array

WINDOW = 100  # episodes in a row of the history
LATEST = 10  # rows that count as "the latest episodes"
SAMPLE_LINES = 3  # kept at each round number of episodes
TOTALS = ("episode", "concepts", "observations", "characters", "bad_splits", "log_loss_sum", "brier_sum")


def ratios_of(totals: dict[str, Any], episodes: Any) -> dict[str, Any]:
    with np.errstate(invalid="ignore"):
        return {
            "log_loss": totals["log_loss_sum"] / totals["observations"],
            "brier": totals["brier_sum"] / totals["observations"],
            "bad_split_ratio": totals["bad_splits"] / totals["observations"],
            "characters_per_concept": totals["characters"] / (totals["observations"] + episodes),
        }


def summarise(table: dict[str, Array]) -> dict[str, Any]:
    """Losses over the whole trial, and the quality of splits over its latest episodes. None if undefined."""
    episodes = np.diff(table["episode"], prepend=0)
    overall = ratios_of({name: table[name].sum() for name in TOTALS}, episodes.sum())
    latest = ratios_of({name: table[name][-LATEST:].sum() for name in TOTALS}, episodes[-LATEST:].sum())
    ratios = {**latest, "log_loss": overall["log_loss"], "brier": overall["brier"]}
    return {
        "episodes": int(episodes.sum()),
        "concepts": int(table["concepts"].max(initial=0)),
        "observations": int(table["observations"].sum()),
        **{name: None if np.isnan(value) else float(value) for name, value in ratios.items()},
    }
