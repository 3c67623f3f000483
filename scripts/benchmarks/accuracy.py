"""How well predictors track: River's ADWIN beside DYAL, and `auto` beside the paper's."""

import time
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

import expedition
from expedition.evaluation.deviation import deviates, truth_of
from expedition.evaluation.replay import follow
from expedition.experiments.characters import running_losses
from expedition.experiments.figures import multi
from expedition.experiments.lab import Lab
from expedition.predictors import specs
from scripts.benchmarks.speed import Rows, scoring_seconds, seconds

RIVALS = ["dyal", "dyal:min_rate=0.01", "dyal:min_rate=0.02", "ema:rate=0.05"]


class Adwins:
    """An adaptive window for each item, over whether that item was the one observed."""

    def __init__(self) -> None:
        self._windows: dict[Hashable, Any] = {}

    def update(self, item: Hashable) -> None:
        from river.drift import ADWIN

        if item not in self._windows:
            self._windows[item] = ADWIN()
        for other, window in self._windows.items():
            window.update(float(other == item))

    def probability(self, item: Hashable) -> float:
        return self._windows[item].estimation if item in self._windows else 0.0


def adwin(lab: Lab) -> Rows:
    """Raw estimates of the item 1, on 100 streams each. All are driven from Python, a call at a time."""
    makers: dict[str, Any] = {"ADWIN": Adwins, **{spec: specs.recipe(spec).make for spec in ("dyal", "auto")}}
    changing = [f"{kind} min_observations={least}" for kind in ("oscillating", "uniform") for least in (10, 50)]
    spent, steps = dict.fromkeys(makers, 0.0), 0
    yield ["deviation rate at 1.5", *makers]
    for stream in ["stationary", *changing]:
        rates: dict[str, list[float]] = {name: [] for name in makers}
        for sequence in lab.sequences(f"{stream} sequences=100"):
            items, truth, steps = sequence.codes.tolist(), truth_of(sequence), steps + len(sequence)
            for name, make in makers.items():
                model, estimates, started = make(), [], time.perf_counter()
                for item in items:
                    estimates.append(model.probability(1))
                    model.update(item)
                spent[name] += time.perf_counter() - started
                rates[name].append(deviates(np.array(estimates), truth.probabilities[:, 1], 1.5).mean())
        yield [stream, *(f"{np.mean(own):.3f}" for own in rates.values())]
    yield ["an observation, by calls", *(f"{taken / steps * 1e9:,.0f} ns" for taken in spent.values())]
    codes = np.concatenate([sequence.codes for sequence in lab.sequences("stationary sequences=100")])

    def as_array(name: str) -> None:
        follow(makers[name](), codes, (), np.ones((len(codes), 1), np.int32), None)

    whole = [seconds(partial(as_array, name)) for name in ("dyal", "auto")]
    yield ["an observation, as an array", "", *(f"{taken / len(codes) * 1e9:,.0f} ns" for taken in whole)]


def auto(lab: Lab) -> Rows:
    """`auto` was tuned on the 1st, 3rd, 5th... sequence of each real data set, and on other synthetic seeds."""
    every = ["auto", *RIVALS]

    def row(name: str, values: Any, digits: int = 3) -> list[str]:
        return [name, *(f"{value:.{digits}f}" for value in values)]

    yield ["", *every]
    for data in ("expedition", "masquerade"):
        for half, rows in (
            ("all", slice(None)),
            ("tuning half", slice(0, None, 2)),
            ("held-out half", slice(1, None, 2)),
        ):
            yield row(f"{data}, {half}", (lab.losses(data, spec)[rows].mean() for spec in every))
        for half, rows in (("all", slice(None)), ("held-out half", slice(1, None, 2))):
            yield row(f"{data}, {half}: Brier", (lab.scores(data, spec)["brier"][rows].mean() for spec in every), 4)
        for count in (0, 1, 3):
            yield row(
                f"{data}, noise count {count}",
                (lab.losses(data, spec, noise_count=count).mean() for spec in every),
            )
    for least in (10, 50):
        for recycle in (0, 1):
            scores = [lab.scores(multi(least, recycle), spec) for spec in every]
            name = f"multi, O_min {least}, {('new', 'recycled')[recycle]}: over optimal"
            yield row(name, ((own["log_loss"] - own["optimal_loss"]).mean() for own in scores))
    yield row("NSF characters at 300,000", (running_losses(lab, spec, 300_000, 5)[:, -1].mean() for spec in every))
    random, zipf = np.random.default_rng(0), 1 / np.arange(1, 51)
    hard = {
        "100 draws from 50 Zipf items": random.choice(50, (200, 100), p=zipf / zipf.sum()),
        "200 equally likely items": random.integers(200, size=(5, 20_000)),
        "20 items in a fixed cycle": np.arange(6_000).reshape(1, -1) % 20,
    }
    for name, streams in hard.items():
        yield row(name, expedition.compare(streams.tolist(), every)["log_loss"])
    for stream in ("stationary", "stationary probability=0.015", multi(50, 0).removesuffix(" sequences=50")):
        measure = "deviation_any" if stream.startswith("multi") else "deviation_single"
        rates = (lab.scores(f"{stream} sequences=50", spec, deviation=1.5)[measure].mean() for spec in every)
        yield row(f"{stream}: {measure}", rates)
    for data in ("expedition", "masquerade", multi(10, 0)):
        times = [scoring_seconds(lab.sequences(data), spec) for spec in every]
        yield row(f"{data.split()[0]}: time over DYAL's", (taken / times[1] for taken in times), 1)
