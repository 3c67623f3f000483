"""Print a sweep's one table."""

import math
from typing import Any

from expedition.cli.printing import brief, print_json, print_table
from expedition.support.showing import shell


def print_comparison(sweep: Any, json: bool) -> None:
    from expedition.api.listings import figure_name

    summary = sweep.summary()
    if json:
        print_json(summary)
        return
    varied = summary["varied"]
    rows = [["", *(name.replace("_", "-") for name in varied), "mean", "error", "against the first", "error", ""]]
    latest = None
    for row in summary["comparison"]:
        places = _places([own for own in summary["comparison"] if own["figure"] == row["figure"]])
        numbers = [
            "" if row[key] is None else f"{row[key]:{sign},.{places}f}"
            for key, sign in (("mean", ""), ("standard_error", ""), ("difference", "+"), ("difference_error", ""))
        ]
        title = figure_name(row["figure"], sweep[0].settings["events"]) * (row["figure"] != latest)
        rows.append([title, *(brief(row[name], 60) for name in varied), *numbers, row["verdict"] or ""])
        latest = row["figure"]
    print_table(rows, "<" * (1 + len(varied)) + ">>>><")
    if (seeds := len({row["seed"] for row in summary["trials"]})) > 1:
        print(f"\nMeans of {seeds} seeds, with their standard errors. Differences are taken seed by seed.")
    else:
        print("\nOne seed shows no difference: give --trials 5 or more.")
    print(f"The tables are in {sweep.path}, as trials.csv and as comparison.csv, .md and .tex.\n\nTry next:")
    for name in "sweep", "history":
        print(" ", shell.command("plot", name, sweep.path, "--out", sweep.path / f"{name}.pdf"))


def _places(rows: list[dict[str, Any]]) -> int:
    largest = max(abs(row["mean"]) for row in rows)
    return min(max(4 - math.floor(math.log10(largest or 1)), 0), 4)
