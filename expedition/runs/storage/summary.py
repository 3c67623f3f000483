"""A run's summary figures, such as its log-loss, from the sums in its history table."""

from typing import Any

import numpy as np

from expedition.runs.storage.parquet import Array

WINDOW = 100  # episodes in a row of the history
LATEST = 10  # rows that count as "the latest episodes"
SAMPLE_LINES = 3  # kept at each round number of episodes
TOTALS = ("episode", "concepts", "observations", "characters", "bad_splits", "log_loss_sum", "brier_sum")
BITS = "bits_per_character"
BIT = 1024  # Bits are summed in whole 1/1024ths, so a row's sum is recovered exactly.


def totals_of(table: dict[str, Array], with_bits: bool) -> dict[str, Array]:
    """A line's end counts as a character. Format version 2 has no bits, which are then NaN."""
    totals = {name: table[name].astype(float) for name in TOTALS}
    sizes = totals["characters"] + np.diff(totals["episode"], prepend=0)
    return {**totals, "bits": np.rint(table.get(BITS, np.nan) * BIT * sizes)} if with_bits else totals


def ratios_of(totals: dict[str, Any], episodes: Any) -> dict[str, Any]:
    with np.errstate(invalid="ignore"):
        return {
            "log_loss": totals["log_loss_sum"] / totals["observations"],
            "brier": totals["brier_sum"] / totals["observations"],
            "bad_split_ratio": totals["bad_splits"] / totals["observations"],
            "characters_per_concept": totals["characters"] / (totals["observations"] + episodes),
            **({BITS: totals["bits"] / (BIT * (totals["characters"] + episodes))} if "bits" in totals else {}),
        }


def summarise(table: dict[str, Array]) -> dict[str, Any]:
    """Losses over the whole trial, and the splits and the code length over its latest episodes. None if undefined."""
    episodes = np.diff(table["episode"], prepend=0)
    totals = totals_of(table, BITS in table)
    overall = ratios_of({name: values.sum() for name, values in totals.items()}, episodes.sum())
    latest = ratios_of({name: values[-LATEST:].sum() for name, values in totals.items()}, episodes[-LATEST:].sum())
    ratios = {**latest, "log_loss": overall["log_loss"], "brier": overall["brier"]}
    return {
        "episodes": int(episodes.sum()),
        "concepts": int(table["concepts"].max(initial=0)),
        "observations": int(table["observations"].sum()),
        **{name: None if np.isnan(value) else float(value) for name, value in ratios.items()},
    }
