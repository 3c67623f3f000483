"""The paper's open questions: does steering by the predictors help, what do several rates add, and what do concepts?"""

import tempfile
from pathlib import Path

import numpy as np

from expedition.analysis.sources import characters_of
from expedition.api.runs import runs_of
from expedition.api.simulating import simulate
from expedition.api.sweeping import sweep
from expedition.core.sequence import ItemSequence
from expedition.forecasting.api import forecast
from expedition.forecasting.constants import MOST_SCORE, SLOW_RATE
from expedition.forecasting.forecaster import Forecaster
from expedition.forecasting.memory import LAST
from expedition.forecasting.tracks import scores, track
from expedition.reproduce.cells import Cell, Measured, compared
from expedition.reproduce.lab import LOGS, WORD_CORPORA, Lab, MissingData
from expedition.reproduce.report import Outcome
from expedition.support.compiled import Array

WORD_EPISODES = 30_000
BITS_EPISODES = 100_000
# An EMA this slow never gives an edge that survives the discount of one use.
PREDICTORS = {"no edges": "ema:rate=1e-15", **{name: name for name in ("ema", "qs", "dyal", "auto")}}
LINES = 30_000
EPISODES = 100_000
SEEDS = 3


def guidance(lab: Lab, outcome: Outcome, folder: Path) -> None:
    def report(data: str, measure: str, episodes: int, figures: Array) -> None:
        for predictor, values in zip(PREDICTORS, figures, strict=True):
            cell = Cell(outcome.name, data, predictor, "", measure, f"episodes={episodes}", "")
            outcome.cells.append(compared(cell, Measured(float(values.mean()), float(values.std(ddof=1)) / SEEDS**0.5)))

    try:
        f1 = {name: _held_out(lab, f"words/{name}", "word_f1", WORD_EPISODES, True) for name in WORD_CORPORA}
        for name, figures in {"mean of the six": np.mean(list(f1.values()), axis=0), **f1}.items():
            report(name, "word_f1", WORD_EPISODES, figures)
    except MissingData as missing:
        outcome.skip(str(missing))
    try:
        bits = _held_out(lab, "nsf", "bits_per_character", BITS_EPISODES, False)
        report("nsf abstracts, unseen", "bits_per_character", BITS_EPISODES, bits)
    except MissingData as missing:
        outcome.skip(str(missing))


def _held_out(lab: Lab, data: str, measure: str, episodes: int, unspaced: bool) -> Array:
    """By predictor and seed, on a tenth of the lines that no trial sees."""
    with tempfile.TemporaryDirectory() as scratch:
        table = sweep(
            lab.path(data), vary={"predictor": PREDICTORS.values()}, interpreter="guided", remove_spaces=unspaced,
            episodes=episodes, held_out=0.1, trials=SEEDS, seed=lab.seed, jobs=lab.jobs, out=scratch,
        )  # fmt: skip
    return table[f"held_out_{measure}"].to_numpy().reshape(-1, SEEDS)


def fast_rates(lab: Lab, outcome: Outcome, folder: Path) -> None:
    """Without them, the fast averages take the slow rate, and the vote for a context's last item is silenced."""
    for data in ("masquerade", *(f"process/{name}" for name in LOGS), "nsf"):
        try:
            text = data == "nsf"
            sequences = [characters_of(None, lab.lines(data)[:LINES], {})] if text else lab.sequences(data)
        except MissingData as missing:
            outcome.skip(str(missing))
            continue
        for name, fast in (("both rates", True), ("slow rate only", False)):
            found = [_scores(sequence, text, fast) for sequence in sequences]
            for measure in ("bits", "accuracy"):
                mean = float(np.mean([each[measure] for each in found]))
                outcome.cells.append(compared(Cell(outcome.name, data, name, "", measure, "", ""), Measured(mean)))


def _scores(sequence: ItemSequence, text: bool, fast: bool) -> dict[str, float]:
    engine = Forecaster(text=text).engine
    if not fast:
        engine.memory.totals["fast_rate"] = SLOW_RATE
        mixer = engine.memory.mixer
        mixer["score"][..., LAST] = -MOST_SCORE
        mixer["rate"][..., LAST] = 0
    return scores(track(engine, sequence, lambda _: None))


def concept_contexts(lab: Lab, outcome: Outcome, folder: Path) -> None:
    """A guided trial learns from the later half of a corpus, and a new forecaster then reads the earlier half."""
    for data in ("nsf", "lang/zh"):
        try:
            lines = lab.lines(data)
        except MissingData as missing:
            outcome.skip(str(missing))
            continue
        unseen = lines[: len(lines) // 2][:LINES]
        seen = lines[len(lines) // 2 :]
        with tempfile.TemporaryDirectory() as scratch:
            trials = simulate(
                lines=seen, out=scratch, episodes=EPISODES, seed=lab.seed, interpreter="guided", trials=SEEDS,
                jobs=lab.jobs,
            )  # fmt: skip
            bits = [forecast(lines=unseen, concepts=run).attrs["bits"] for run in runs_of(trials)]
        for name, measured in (
            ("no concepts", Measured(forecast(lines=unseen).attrs["bits"])),
            ("concepts", Measured(float(np.mean(bits)), float(np.std(bits, ddof=1)) / SEEDS**0.5)),
        ):
            outcome.cells.append(compared(Cell(outcome.name, f"{data}, unseen", name, "", "bits", "", ""), measured))
