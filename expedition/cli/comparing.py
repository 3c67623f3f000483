"""The commands that compare predictors."""

import contextlib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Unpack

from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.printing import print_json, print_table, progress_bar, records, wrote
from expedition.reading.find.folders import Paths
from expedition.reading.options import Reading
from expedition.support.showing.visible import printable

if TYPE_CHECKING:
    import pandas as pd

_EXTRA_COLUMNS = {
    "log_loss_before_stop": "before stop",
    "log_loss_after_stop": "after stop",
    "deviation_single": "dev. single",
    "deviation_observed": "dev. observed",
    "deviation_any": "dev. any",
    "deviation_edges": "dev. edges",
    "deviation_edges_error": "error",
    "deviation_uses": "dev. uses",
    "deviation_uses_error": "error",
}


def compare(
    sources: options.Sources,
    predictors: options.Predictors = None,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    noise_count: options.NoiseCount = 2,
    noise_window: options.NoiseWindow = None,
    min_probability: options.MinProbability = 0.01,
    stop_learning: Annotated[
        float | None, Option(help="Stop learning after this many items; under 1, a share of each sequence.")
    ] = None,
    repeat: options.Repeat = 1,
    deviation: options.Deviation = 1.5,
    raw_deviation: Annotated[bool, Option("--raw-deviation", help="Judge estimates before filter-and-cap.")] = False,
    truth: options.Truth = False,
    out: Annotated[Path | None, Option(help="Save the per-sequence table: .csv, .jsonl or .parquet.")] = None,
    jobs: options.UsualJobs = None,
    scheduler: options.Scheduler = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Score predictors on sequences, with a sign test."""
    from expedition.api.comparing import DEFAULT_PREDICTORS

    with progress_bar("measuring the truth") if truth else contextlib.nullcontext() as progress:
        table = expedition.compare(
            Paths(sources), predictors or DEFAULT_PREDICTORS, min_length=min_length, limit=limit,
            noise_count=noise_count, noise_window=noise_window, min_probability=min_probability,
            stop_learning=stop_learning, repeat=repeat, deviation=deviation, raw_deviation=raw_deviation, truth=truth,
            out=out, force=force, jobs=jobs, scheduler=scheduler, progress=progress, **reading,
        )  # fmt: skip
    (print_json if json else _print_comparison)(_comparison(table))


def _comparison(summary: "pd.DataFrame") -> dict[str, Any]:
    rows = records(summary)
    shared = {
        key: rows[0][key] for key in ("sequences", "observations", "noise_share", "optimal_loss") if key in rows[0]
    }
    rows[0] = {key: value for key, value in rows[0].items() if key not in ("wins", "losses", "p_value")}
    return {**shared, "predictors": rows}


def _print_comparison(result: dict[str, Any]) -> None:
    def shown(value: float | None) -> str:
        return "" if value is None else f"{value:.3f}"

    rows = result["predictors"]
    optimum = f"; optimal loss {result['optimal_loss']:.3f}" if "optimal_loss" in result else ""
    print(
        f"{result['sequences']:,} sequence(s), {result['observations']:,} observations, "
        f"{result['noise_share']:.1%} of a sequence marked noise{optimum}\n"
    )
    extras = [key for key in _EXTRA_COLUMNS if key in rows[0]]
    table = [["predictor", "log-loss", "sd", "Brier", "sd", *map(_EXTRA_COLUMNS.__getitem__, extras)]]
    table[0] += ["first wins", "first loses", "p-value"] * (len(rows) > 1)
    for row in rows:
        cells = [shown(row[key]) for key in ("log_loss", "log_loss_std", "brier", "brier_std", *extras)]
        record = [""] * 3
        if row.get("wins") is not None:
            record = [f"{row['wins']:,}", f"{row['losses']:,}", f"{row['p_value']:.2g}"]
        table.append([printable(row["spec"]), *cells, *record * (len(rows) > 1)])
    print_table(table, "<" + ">" * len(table[0]))


def synth(
    kind: Annotated[str, Argument(help="stationary, oscillating, uniform or multi.")],
    out: options.Sequences,
    sequences: Annotated[int, Option(help="How many to make.")] = 50,
    length: Annotated[
        int, Option(help="Items in each; a multi stream runs on to the end of its last period.")
    ] = 10_000,
    seed: options.Seed = 0,
    probability: Annotated[float, Option(help="stationary: the probability of the item 1.")] = 0.1,
    low: Annotated[float, Option(help="oscillating: the lower probability.")] = 0.025,
    high: Annotated[float, Option(help="oscillating: the higher probability.")] = 0.25,
    min_observations: Annotated[int, Option(help="O_min: sightings of each salient item before a change.")] = 10,
    min_period: Annotated[
        int | None, Option(help="L_min: the shortest period. Default: 0; oscillating, O_min / low.")
    ] = None,
    max_probability: Annotated[float, Option(help="multi: P_max, the most that one item gets.")] = 1.0,
    recycle: Annotated[bool, Option("--recycle", help="multi: reuse items at each change, not new ones.")] = False,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Make synthetic streams, with their true distributions."""
    written = expedition.synth(
        kind, out, sequences=sequences, length=length, seed=seed, probability=probability, low=low, high=high,
        min_observations=min_observations, min_period=min_period, max_probability=max_probability, recycle=recycle,
        force=force,
    )  # fmt: skip
    wrote(dict(written), json)


def reproduce(
    names: Annotated[list[str] | None, Argument(metavar="[NAME]...", help="See --list. Default: all.")] = None,
    data: Annotated[Path | None, Option(envvar="EXPEDITION_DATA", help="The folder of data sets.")] = None,
    out: Annotated[Path | None, Option(help="The folder for the report. Default: a new one under runs/.")] = None,
    list_: Annotated[bool, Option("--list", help="Only list the experiments.")] = False,
    seed: options.Seed = 0,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    json: options.Json = False,
) -> None:
    """Reproduce the paper's tables and figures."""
    from expedition.reproduce import catalogue, report

    if list_:
        listed = [{"name": each.name, "title": each.title} for each in catalogue.EXPERIMENTS]
        print_json(listed) if json else print_table([list(entry.values()) for entry in listed], "<<")
        return
    outcomes = []
    for outcome in catalogue.reproduce(names or [], data, out, seed, jobs, scheduler):
        outcomes.append(outcome)
        if not json:
            print(report.markdown(outcome), flush=True)
    if json:
        print_json({"experiments": [report.as_json(outcome) for outcome in outcomes]})
    else:
        print(report.overview(outcomes))
