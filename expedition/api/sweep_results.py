"""A sweep's figures: a row for each trial, and the comparison of its conditions. Its folder keeps both."""

import hashlib
import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expedition.analysis.paired_tests import compared
from expedition.api.results import Results
from expedition.learners.rules.rule import RuleMaker
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.texts import numbered
from expedition.runs.storage.manifest import HELD_OUT, damaged, read_sweep
from expedition.support.errors import ExpeditionError, once_each
from expedition.support.writing.files import whole_file
from expedition.support.writing.tables import write_table
from expedition.views.summaries import splits_tell

Row = dict[str, Any]
HELD_OUT_FIGURES = ("held_out_bits_per_character", "held_out_word_f1")
_COMPARED = (*HELD_OUT_FIGURES, "bits_per_character", "log_loss", "concepts", "characters_per_concept")
_SCORES = "held-out.json"  # by each trial's place and episodes. A folder holds no code to score a user's rule again.


def scored(folder: Path, runs: Sequence[Results], conditions: list[Row], rules: list[RuleMaker | None]) -> list[Row]:
    """Score the finished trials on any held-out text, and write the tables. The caller is the folder's writer."""
    if corpus := _held_out(folder):
        known = _scores(folder)
        with once_each():
            for key, run, rule in zip(_keys(runs), runs, rules, strict=True):
                known[key] = known.get(key) or _held_out_figures(run.scores_on(corpus, rule and rule.make))
        with whole_file(folder / _SCORES) as unfinished:
            unfinished.write_text(json.dumps(known))
    rows = rows_of(folder, runs, conditions)
    write_table([pd.DataFrame(rows)], folder / "trials.csv")
    comparison = pd.DataFrame(comparison_of(rows, list(conditions[0])))
    for suffix in "csv", "md", "tex":
        write_table([comparison], folder / f"comparison.{suffix}")
    return rows


def rows_of(folder: Path, runs: Sequence[Results], conditions: list[Row]) -> list[Row]:
    sweep = read_sweep(folder)
    assert sweep is not None
    scores = [_scores(folder).get(key) for key in _keys(runs)] if sweep.held_out else [{}] * len(runs)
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


def comparison_of(rows: list[Row], varied: list[str]) -> list[Row]:
    seeds = len({row["seed"] for row in rows})
    telling = ["bad_split_ratio"] * any(splits_tell(row.get("bad_split_ratio")) for row in rows)
    names = [name for name in (*_COMPARED, *telling) if name in rows[0]]
    figures = {name: np.array([row[name] for row in rows], float).reshape(-1, seeds) for name in names}
    table = []
    for row in compared(figures):
        settings = {name: rows[seeds * row["condition"]][name] for name in varied}
        numbers = {name: _plain(value) for name, value in row.items() if name != "condition"}
        table.append({"figure": row["figure"], **settings, **numbers})
    return [row for row in table if row["mean"] is not None]


def summary_of(folder: Path, runs: Sequence[Results], conditions: list[Row]) -> dict[str, Any]:
    rows = rows_of(folder, runs, conditions)
    return {"varied": list(conditions[0]), "comparison": comparison_of(rows, list(conditions[0])), "trials": rows}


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
