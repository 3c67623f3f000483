"""A sweep's figures: a row for each trial, and the comparison of its conditions. Its folder keeps both."""

import hashlib
import itertools
import json
import math
from collections import defaultdict
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expedition.analysis.distances import FIGURES, figures_of, measured_edges
from expedition.analysis.paired_tests import LEVEL, UNCLEAR, compared
from expedition.api.results import Results
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.texts import numbered
from expedition.runs.recorded import Makers
from expedition.runs.storage.manifest import HELD_OUT, Sweep, damaged, read_sweep
from expedition.runs.storage.settings import Settings
from expedition.support.errors import ExpeditionError, choice, once_each
from expedition.support.workers import Workers
from expedition.support.writing.files import whole_file
from expedition.support.writing.tables import write_table
from expedition.views.summaries import figure_name, splits_tell

Row = dict[str, Any]
HELD_OUT_FIGURES = ("held_out_bits_per_character", "held_out_word_f1")
_COMPARED = (
    *HELD_OUT_FIGURES,
    *FIGURES,
    "corpus_bits",
    "bits_per_character",
    "log_loss",
    "concepts",
    "characters_per_concept",
)
_OTHERS = ("character_bits", "brier", "bad_split_ratio", "observations", "examples_boundary_f1", "examples_word_f1")
DEVIATION = 1.5
DIFFERS = "†"
_SCORES = "held-out.json"  # by each trial's place and episodes. A folder holds no code to score a user's rule again.


def check_figures(sweep: Sweep, holds_out: bool, conditions: list[Settings]) -> None:
    """Before any trial is run."""
    if sweep.truth and any(own.order != "random" for own in conditions):
        raise ExpeditionError("a trial that reads in order has no truth to measure: leave out --truth")
    for name in sweep.figures:
        choice("figure", name, (*_COMPARED, *_OTHERS))
        if (name in HELD_OUT_FIGURES and not holds_out) or (name in FIGURES and not sweep.truth):
            raise ExpeditionError(f"the figure {name} needs {'--truth' if name in FIGURES else '--held-out'}: add that")


def scored(
    folder: Path, runs: Sequence[Results], conditions: list[Row], makers: list[Makers], pool: Workers
) -> list[Row]:
    """Score the finished trials as the sweep asks, and write the tables. The caller is the folder's writer."""
    sweep = _sweep(folder)
    corpus = _held_out(folder)
    if corpus or sweep.truth:
        known = _scores(folder)
        with once_each():
            for key, run, own in zip(_keys(runs), runs, makers, strict=True):
                known[key] = known.get(key) or _figures(run, own, corpus, sweep.truth, pool)
        with whole_file(folder / _SCORES) as unfinished:
            unfinished.write_text(json.dumps(known))
    rows = rows_of(folder, runs, conditions)
    varied = list(conditions[0])
    write_table([_with_labels(rows, varied)], folder / "trials.csv")
    comparison = comparison_of(rows, varied, sweep.figures)
    write_table([_with_labels(comparison, varied)], folder / "comparison.csv")
    for suffix in "md", "tex":
        write_table([_for_print(comparison, varied, runs[0].stored.events)], folder / f"comparison.{suffix}")
    return rows


def _figures(run: Results, makers: Makers, held_out: Corpus | None, truth: int, pool: Workers) -> Row:
    found = _held_out_figures(run.scores_on(held_out, makers.rule and makers.rule.make)) if held_out else {}
    if truth:
        found |= figures_of(measured_edges(run.stored, makers, [makers.predictor], truth, DEVIATION, pool), 0)
    return found


def as_table(rows: list[Row], varied: Iterable[str]) -> pd.DataFrame:
    """A setting that is None stays so."""
    with_none = [name for name in varied if any(row[name] is None for row in rows)]
    return pd.DataFrame(rows).assign(
        **{name: pd.Series([row[name] for row in rows], dtype=object) for name in with_none}
    )


def _with_labels(rows: list[Row], varied: list[str]) -> pd.DataFrame:
    return pd.DataFrame([row | {name: "None" for name in varied if row[name] is None} for row in rows])


def _for_print(comparison: list[Row], varied: list[str], events: bool) -> pd.DataFrame:
    """A row for each condition, and a column for each figure, with as many digits as its errors bear."""
    table = defaultdict[tuple[str, ...], dict[str, str]](dict)
    for figure, own in itertools.groupby(comparison, lambda row: row["figure"]):
        rows = list(own)
        unit = max(row["standard_error"] or 0 for row in rows) or max(abs(row["mean"]) for row in rows) / 100 or 1
        places = min(max(1 - math.floor(math.log10(unit)), 0), 4)
        for row in rows:
            error = "" if row["standard_error"] is None else f" ± {row['standard_error']:.{places}f}"
            mark = DIFFERS * (row["verdict"] not in (None, UNCLEAR))
            heading = figure_name(figure, events)
            table[tuple(str(row[name]) for name in varied)][heading] = f"{row['mean']:.{places}f}{error}{mark}"
    printed = pd.DataFrame([dict(zip(varied, settings, strict=True)) | cells for settings, cells in table.items()])
    printed.attrs["caption"] = f"Mean ± standard error. {DIFFERS} differs from the first row (Holm, p < {LEVEL})."
    return printed


def _sweep(folder: Path) -> Sweep:
    sweep = read_sweep(folder)
    assert sweep is not None
    return sweep


def rows_of(folder: Path, runs: Sequence[Results], conditions: list[Row]) -> list[Row]:
    sweep = _sweep(folder)
    scores = [_scores(folder).get(key) for key in _keys(runs)] if sweep.held_out or sweep.truth else [{}] * len(runs)
    if None in scores or not all(run.stored.manifest.finished for run in runs):
        raise ExpeditionError(f"the sweep {folder} is not finished: resume it first")
    rows = [
        {**own, "seed": run.settings["seed"], **run.summary(), **(score or {}), **own}
        for run, own, score in zip(runs, conditions, scores, strict=True)
    ]
    names = dict.fromkeys(
        name for row in rows for name, value in row.items() if value is not None or name in conditions[0]
    )
    return [{name: row.get(name) for name in names} for row in rows]


def comparison_of(rows: list[Row], varied: list[str], asked: list[str]) -> list[Row]:
    seeds = len({row["seed"] for row in rows})
    telling = ["bad_split_ratio"] * any(splits_tell(row.get("bad_split_ratio")) for row in rows)
    names = [name for name in asked or (*_COMPARED, *telling) if name in rows[0]]
    if not names:
        raise ExpeditionError(f"these trials do not have {', '.join(asked)}: trials.csv has the figures that they do")
    figures = {name: np.array([row[name] for row in rows], float).reshape(-1, seeds) for name in names}
    table = []
    for row in compared(figures):
        settings = {name: rows[seeds * row["condition"]][name] for name in varied}
        numbers = {name: _plain(value) for name, value in row.items() if name != "condition"}
        table.append({"figure": row["figure"], **settings, **numbers})
    return [row for row in table if row["mean"] is not None]


def summary_of(folder: Path, runs: Sequence[Results], conditions: list[Row]) -> dict[str, Any]:
    rows = rows_of(folder, runs, conditions)
    varied = list(conditions[0])
    return {"varied": varied, "comparison": comparison_of(rows, varied, _sweep(folder).figures), "trials": rows}


def _plain(value: Any) -> Any:
    return (None if np.isnan(value) else float(value)) if isinstance(value, float) else value


def _held_out_figures(scores: Row) -> Row:
    word_f1 = None if scores["answer_is_given"] else scores["word_f1"]
    return dict(zip(HELD_OUT_FIGURES, (scores["bits_per_character"], word_f1), strict=True))


def _keys(runs: Sequence[Results]) -> list[str]:
    return [f"{place} {run.episodes}" for place, run in enumerate(runs)]


def _scores(folder: Path) -> dict[str, Row]:
    try:
        return dict(json.loads((folder / _SCORES).read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _held_out(folder: Path) -> Corpus | None:
    sweep = read_sweep(folder)
    if not (sweep and sweep.held_out):
        return None
    content = (folder / HELD_OUT).read_bytes() if (folder / HELD_OUT).exists() else b""
    if hashlib.sha256(content).hexdigest() != sweep.held_out:
        raise damaged(folder / HELD_OUT, "its hash is not the one in the manifest")
    return Corpus.of(numbered([content.decode().split("\n")[:-1]]), HELD_OUT)
