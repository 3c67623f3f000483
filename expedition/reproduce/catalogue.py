"""Every experiment by name, and the loop that runs them."""

import math
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

from expedition import plot
from expedition.api.simulating import simulate
from expedition.reproduce import report
from expedition.reproduce.cells import Cell, Measured, cells_of, compared
from expedition.reproduce.figures import FIGURES, Panel
from expedition.reproduce.lab import Lab, MissingData
from expedition.reproduce.measures import measure
from expedition.reproduce.questions import concept_contexts, fast_rates, guidance
from expedition.reproduce.report import Outcome
from expedition.runs.storage.folder import check_unused, new_folder
from expedition.support.errors import ExpeditionError, choice, notes, whole
from expedition.support.pictures import canvas
from expedition.support.workers import workers

TABLES = {
    "ema_convergences": "How soon EMA converges, and how often it strays afterwards",
    "plain_counting": "Deviation of plain counting",
    "stat_devs": "One item, stationary",
    "devs_non1": "One item, oscillating or uniform",
    "devs_multi_non_v3": "Many items",
    "box1": "DYAL against Box",
    "exped_seqs_etc": "The lengths of the author's sequences",
    "exped1": "Losses on the author's sequences",
    "loss_wins_expedition": "DYAL's wins on the author's sequences",
    "exped_sensitivity": "DYAL's other losses on them, from the paper's text",
    "exped_chars": "NSF characters, early",
    "exped_chars_dyal": "NSF characters, at 300,000",
    "unix1": "The Unix data sets",
    "qu_on_unix": "Losses on Unix commands",
    "unix_pairing": "Wins and noise on Unix commands, from the paper's text",
    "devs_nonst_other_paparams": "One item, with other parameters",
    "devs_non_1000ticks": "One item, with periods of 1,000 or more",
    "devs_multi_non2": "Many items, none above 0.1",
    "nwins_multi_non1": "DYAL's wins with no item above 0.1",
}
SPLIT_EPISODES = 1_000_000
SPLIT_MIN_COUNT = 100


class Experiment(NamedTuple):
    name: str
    title: str
    run: Callable[[Lab, Outcome, Path], None]


def _table(cells: Callable[[], list[Cell]], lab: Lab, outcome: Outcome, folder: Path) -> None:
    for cell in cells():
        try:
            outcome.cells.append(compared(cell, measure(cell, lab)))
        except MissingData as missing:
            outcome.skip(str(missing))


def _figure(panels: list[Panel], lab: Lab, outcome: Outcome, folder: Path) -> None:
    columns = 3 if len(panels) == 3 else min(len(panels), 2)
    figure, axes = canvas.panels(math.ceil(len(panels) / columns), columns)
    drawn = 0
    for panel in panels:
        try:
            panel(lab, axes[drawn])
            drawn += 1
        except MissingData as missing:
            outcome.skip(str(missing))
    for unused in axes[drawn:]:
        unused.remove()
    if drawn:
        outcome.figure = folder / f"{outcome.name}.png"
        canvas.save(figure, outcome.figure, trim=True)


def _own_cells() -> list[Cell]:
    """The paper's comparison, on other sequences. Wins depend on how many there are, so get no verdict."""
    wins = [cell._replace(printed="") for cell in cells_of("loss_wins_expedition") if cell.options == "noise_count=2"]
    sizes = [cell._replace(printed="") for cell in cells_of("exped_seqs_etc")]
    return [cell._replace(data="own") for cell in [*sizes, *cells_of("exped1"), *wins]]


def _bad_splits(lab: Lab, outcome: Outcome, folder: Path) -> None:
    """The paper says "from around 75% to below 30%" and gives no settings, so there is no verdict."""
    figure, axes = canvas.panels(1, 2)
    for interpreter in ("search", "shortest"):
        with tempfile.TemporaryDirectory() as scratch:
            run = simulate(
                lab.path("nsf"), out=scratch, episodes=SPLIT_EPISODES, seed=lab.seed, interpreter=interpreter,
                min_count=SPLIT_MIN_COUNT, track_ids=[0],
            )  # fmt: skip
            history = run.history
            for ax, metric in zip(axes, ("bad_split_ratio", "characters_per_concept"), strict=True):
                plot.history(run, metric, label=interpreter, ax=ax)
        for end in (1_000, min(30_000, SPLIT_EPISODES), SPLIT_EPISODES):
            ratios = history.loc[history["episode"].between(end - 999, end), "bad_split_ratio"]
            cell = Cell(outcome.name, f"nsf {interpreter}", "", "", "bad_split_ratio", f"episode={end}", "")
            outcome.cells.append(compared(cell, Measured(ratios.mean(), ratios.sem())))
    outcome.figure = folder / f"{outcome.name}.png"
    canvas.save(figure, outcome.figure)


EXPERIMENTS = [
    *(Experiment(name, title, partial(_table, partial(cells_of, name))) for name, title in TABLES.items()),
    *(Experiment(name, f"Figure: {title}", partial(_figure, panels)) for name, (title, panels) in FIGURES.items()),
    Experiment("own_trials", "The comparison on sequences from our own four trials", partial(_table, _own_cells)),
    Experiment("bad_splits", "The fall of bad splits under the paper's interpreters", _bad_splits),
    Experiment("guidance", "Words and code length with no edges, and with each predictor's", guidance),
    Experiment("fast_rates", "What the forecaster's fast averages add", fast_rates),
    Experiment("concept_contexts", "What learned concepts add to the forecaster, on unseen text", concept_contexts),
]


def reproduce(
    names: Sequence[str], data: Path | None, out: Path | None, seed: int, jobs: int, scheduler: str | None
) -> Iterator[Outcome]:
    """Run the named experiments, or all. The report in `out` is brought up to date after each."""
    known = {experiment.name: experiment for experiment in EXPERIMENTS}
    labels = dict.fromkeys(name.removeprefix("tab:").removeprefix("fig:") for name in names)
    chosen = [known[choice("experiment", label, known)] for label in labels] or EXPERIMENTS
    data = data and data.expanduser()
    out = out and out.expanduser()
    if data is not None and not data.is_dir():
        raise ExpeditionError(f"--data {data} is not a folder: give the one that holds the data sets")
    if out is not None:
        check_unused(out)
    with workers(jobs, scheduler) as pool:
        lab = Lab(data, whole("seed", seed, 0), pool, jobs)
        outcomes = []
        folder = out or new_folder("reproduce")
        for experiment in chosen:
            started = time.monotonic()
            outcome = Outcome(experiment.name, experiment.title)
            try:
                experiment.run(lab, outcome, folder)
            except MissingData as missing:
                outcome.skip(str(missing))
            notes.info(f"{experiment.name}: {outcome.status} ({time.monotonic() - started:.1f} s)")
            outcomes.append(outcome)
            report.write(outcomes, folder)
            yield outcome
    notes.info(f"The report is {folder / 'report.md'}.")
