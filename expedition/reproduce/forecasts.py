"""Two of the paper's open questions, put to the forecaster: what do several rates add, and what do concepts?"""

import tempfile
from pathlib import Path

import numpy as np

from expedition.analysis.sources import characters_of
from expedition.api.runs import runs_of
from expedition.api.simulating import simulate
from expedition.core.sequence import ItemSequence
from expedition.forecasting.api import forecast
from expedition.forecasting.constants import MOST_SCORE, SLOW_RATE
from expedition.forecasting.forecaster import Forecaster
from expedition.forecasting.memory import LAST
from expedition.forecasting.tracks import scores, track
from expedition.reproduce.cells import Cell, Measured, compared
from expedition.reproduce.lab import LOGS, Lab, MissingData
from expedition.reproduce.report import Outcome

LINES = 30_000
EPISODES = 100_000
SEEDS = 3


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
