"""The paper's open question: does it help to let the predictors steer interpretation?"""

import io
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from expedition.api.runs import runs_of
from expedition.api.simulating import simulate
from expedition.experiments.cells import Cell, Measured, compared
from expedition.experiments.lab import WORD_CORPORA, Lab, MissingData
from expedition.experiments.report import Outcome

SEEDS = 3
WORD_EPISODES = 30_000
BITS_EPISODES = 100_000
SCORED_LINES = 2_000
# An EMA this slow never gives an edge that survives the discount of one use.
PREDICTORS = {"no edges": "ema:rate=1e-15", **{name: name for name in ("ema", "qs", "dyal", "auto")}}


def guidance(lab: Lab, outcome: Outcome, folder: Path) -> None:
    for measure in (_word_f1, _bits):
        try:
            rows = measure(lab)
        except MissingData as missing:
            outcome.skip(str(missing))
            continue
        for (data, name, episodes), by_predictor in rows.items():
            for predictor, values in zip(PREDICTORS, by_predictor, strict=True):
                cell = Cell(outcome.name, data, predictor, "", name, f"episodes={episodes}", "")
                error = float(np.std(values, ddof=1)) / len(values) ** 0.5
                outcome.cells.append(compared(cell, Measured(float(np.mean(values)), error)))


Rows = dict[tuple[str, str, int], Any]  # data, measure and episodes: a value for each predictor and seed


def _word_f1(lab: Lab) -> Rows:
    rows = {}
    for name in WORD_CORPORA:
        lines = lab.lines(f"words/{name}")
        scored = lines[:: max(len(lines) // SCORED_LINES, 1)]
        rows[name, "word_f1", WORD_EPISODES] = _scores(lab, lines, scored, "word_f1", WORD_EPISODES, True)
    return {("mean of the six", "word_f1", WORD_EPISODES): np.mean(list(rows.values()), axis=0), **rows}


def _bits(lab: Lab) -> Rows:
    seen, unseen = lab.split_nsf()
    measure = "bits_per_character"
    return {
        ("nsf abstracts, unseen", measure, BITS_EPISODES): _scores(lab, seen, unseen, measure, BITS_EPISODES, False)
    }


def _scores(lab: Lab, lines: list[str], scored: list[str], measure: str, episodes: int, unspaced: bool) -> Any:
    scores = []
    for spec in PREDICTORS.values():
        with tempfile.TemporaryDirectory() as scratch:
            trials = simulate(
                lines=lines, out=scratch, episodes=episodes, seed=lab.seed, predictor=spec, interpreter="guided",
                remove_spaces=unspaced, trials=SEEDS, jobs=lab.jobs,
            )  # fmt: skip
            scores.append([run.evaluate(io.StringIO("\n".join(scored)))[measure] for run in runs_of(trials)])
    return np.array(scores)
