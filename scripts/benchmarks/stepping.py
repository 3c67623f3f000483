"""What it costs to step a trial, to give it a rule in plain Python, and to look up a run's text."""

import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import expedition
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import COMMAND, Rows, in_turns, seconds
from tests.reference import predictors as plain
from tests.reference import rules
from tests.reference import trial as plain_trial

EPISODES = 10_000
STRETCH = 100_000


def _step(trial: expedition.Trial, count: int) -> None:
    """With the predictors' share of the work, which waits until someone asks."""
    for _ in range(count):
        trial.step()
    trial.predict("e")


def steps(lab: Lab) -> Rows:
    lines = lab.nsf.take(np.arange(len(lab.nsf))).decode().split("\n")[:-1]
    usual = expedition.Trial(lines=lines)
    longest = expedition.Trial(lines=lines, interpreter=rules.Longest)
    works = {
        "the plain version in the tests": lambda: plain_trial.Trial(lines, EPISODES, plain.Dyal),
        "step() under search": lambda: _step(usual.copy(), EPISODES),
        "step() with the longest-match rule": lambda: _step(longest.copy(), EPISODES),
    }
    times = in_turns(list(works.values()), 3)
    yield [f"an episode, of the first {EPISODES:,}", "time", "times faster than the plain version"]
    for name, taken in zip(works, times, strict=True):
        yield [name, f"{taken / EPISODES * 1e6:,.0f} µs", f"{times[0] / taken:.1f}"]


def advancing(lab: Lab) -> Rows:
    def simulate() -> None:
        with tempfile.TemporaryDirectory() as folder:
            expedition.simulate(lab.path("nsf"), episodes=STRETCH, out=folder)

    ours, theirs = in_turns([lambda: expedition.Trial(lab.path("nsf")).advance(STRETCH), simulate], 3)
    yield [f"advance({STRETCH:,})", "simulate", "ratio"]
    yield [f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"]


def many_steps(lab: Lab) -> Rows:
    trial = expedition.Trial(lab.path("nsf"))
    _step(trial.copy(), 10)
    times = [seconds(partial(_step, trial, STRETCH), 1) / STRETCH for _ in range(10)]
    yield [f"a step, of the first {STRETCH:,}", "of a million", "ratio"]
    yield [f"{times[0] * 1e6:.0f} µs", f"{np.mean(times) * 1e6:.0f} µs", f"{np.mean(times) / times[0]:.2f}"]


def sweeping(lab: Lab) -> Rows:
    def command(name: str, *options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            subprocess.run(
                [*COMMAND, name, str(lab.path("nsf")), "--out", folder, *options], check=True, capture_output=True
            )

    sweep = partial(command, "sweep", "--vary", "min-count=480/500/520", "--trials", "4")
    ours, theirs = in_turns([sweep, partial(command, "run", "--trials", "12")], 5)
    yield ["a sweep of 12 trials", "run --trials 12", "ratio"]
    yield [f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}"]


def lookups(lab: Lab) -> Rows:
    commands = [["concepts"], ["concordance", "research"], ["show", " research"]]
    with tempfile.TemporaryDirectory() as folder:
        expedition.simulate(lab.path("nsf"), episodes=1_000_000, out=folder)
        calls = [[*COMMAND, name, folder, *rest] for name, *rest in commands]
        times = in_turns([partial(subprocess.run, call, check=True, capture_output=True) for call in calls], 5)
        sizes = {name: _size(Path(folder) / name) for name in ("", "lines")}
    yield ["on a million episodes", "measured", "ratio"]
    for (name, *_), taken in zip(commands, times, strict=True):
        yield [name, f"{taken:.2f} s", f"{taken / times[0]:.2f}"]
    whole = sizes[""]
    yield [
        "the folder, against one without its lines",
        f"{whole / 1e6:.0f} MB",
        f"{whole / (whole - sizes['lines']):.2f}",
    ]


def _size(folder: Path) -> int:
    return sum(path.stat().st_size for path in folder.rglob("*") if path.is_file())
