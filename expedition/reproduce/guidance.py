"""The paper's open question: does it help to let the predictors steer interpretation?"""

import tempfile
from pathlib import Path

import numpy as np

from expedition.api.sweeping import sweep
from expedition.reproduce.cells import Cell, Measured, compared
from expedition.reproduce.lab import WORD_CORPORA, Lab, MissingData
from expedition.reproduce.report import Outcome
from expedition.support.compiled import Array

SEEDS = 3
WORD_EPISODES = 30_000
BITS_EPISODES = 100_000
# An EMA this slow never gives an edge that survives the discount of one use.
PREDICTORS = {"no edges": "ema:rate=1e-15", **{name: name for name in ("ema", "qs", "dyal", "auto")}}


def guidance(lab: Lab, outcome: Outcome, folder: Path) -> None:
    def report(data: str, measure: str, episodes: int, scores: Array) -> None:
        for predictor, values in zip(PREDICTORS, scores, strict=True):
            cell = Cell(outcome.name, data, predictor, "", measure, f"episodes={episodes}", "")
            outcome.cells.append(compared(cell, Measured(float(values.mean()), float(values.std(ddof=1)) / SEEDS**0.5)))

    try:
        f1 = {name: _scores(lab, f"words/{name}", "word_f1", WORD_EPISODES, True) for name in WORD_CORPORA}
        for name, scores in {"mean of the six": np.mean(list(f1.values()), axis=0), **f1}.items():
            report(name, "word_f1", WORD_EPISODES, scores)
    except MissingData as missing:
        outcome.skip(str(missing))
    try:
        bits = _scores(lab, "nsf", "bits_per_character", BITS_EPISODES, False)
        report("nsf abstracts, unseen", "bits_per_character", BITS_EPISODES, bits)
    except MissingData as missing:
        outcome.skip(str(missing))


def _scores(lab: Lab, data: str, measure: str, episodes: int, unspaced: bool) -> Array:
    """By predictor and seed, on a tenth of the lines that no trial sees."""
    with tempfile.TemporaryDirectory() as scratch:
        table = sweep(
            lab.path(data), vary={"predictor": PREDICTORS.values()}, interpreter="guided", remove_spaces=unspaced,
            episodes=episodes, held_out=0.1, trials=SEEDS, seed=lab.seed, jobs=lab.jobs, out=scratch,
        )  # fmt: skip
    return table[f"held_out_{measure}"].to_numpy().reshape(-1, SEEDS)
