"""How well our predictors track, beside the paper's and River's ADWIN."""

import time
from collections.abc import Hashable
from functools import partial
from typing import Any

import numpy as np

import expedition
from expedition.core.predictors import specs
from expedition.core.scoring.deviation import deviates, truth_of
from expedition.core.scoring.replay import follow, follow_interval
from expedition.core.sequence import ItemSequence, Period
from expedition.reproduce.figures import multi
from expedition.reproduce.measures import running_losses
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows, in_turns

EVERY = ["bayes", "bayes:cautious=1", "auto", "dyal", "dyal:min_rate=0.01", "dyal:min_rate=0.02", "ema:rate=0.05"]
BINARY = ["stationary", *(f"{kind} min_observations={k}" for kind in ("oscillating", "uniform") for k in (10, 50))]
RAW: Any = {"deviation": 1.5, "raw_deviation": True}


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


def row(name: str, values: Any, digits: int = 3) -> list[str]:
    return [name, *(f"{value:.{digits}f}" for value in values)]


def binary_streams(lab: Lab) -> Rows:
    """Raw estimates of the item 1, on 100 streams each. All are driven from Python, a call at a time."""
    makers: dict[str, Any] = {spec: specs.recipe(spec).make for spec in EVERY[:4]} | {"ADWIN": Adwins}
    spent, steps = dict.fromkeys(makers, 0.0), 0
    yield ["deviation rate at 1.5", *makers]
    for stream in BINARY:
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
        yield row(stream, map(np.mean, rates.values()))
    yield ["an observation, by calls", *(f"{taken / steps * 1e9:,.0f} ns" for taken in spent.values())]


def intervals(lab: Lab) -> Rows:
    """At about 100 evenly spaced steps of each stream: the item 1, or in `multi` each item that is salient then."""
    yield ["90% intervals", "hold the truth", "mean width"]
    for stream in [*(f"{each} sequences=100" for each in BINARY), multi(10, 0), multi(10, 1), multi(50, 0)]:
        rows: list[Any] = []
        for sequence in lab.sequences(stream):
            truth = truth_of(sequence)
            if truth.target:
                steps, bounds = follow_interval(expedition.Bayes(), sequence.codes, 1, 103)
                rows += zip(*bounds.T, truth.probabilities[steps, 1], strict=True)
                continue
            model = expedition.Bayes()
            for step in range(0, len(sequence), 197):
                salient = zip(truth.codes[step].tolist(), truth.probabilities[step], strict=True)
                rows += [(*model.interval(code), p) for code, p in salient if code >= 0]
                model.update_many(sequence.codes[step : step + 197].tolist())
        low, high, truths = np.array(rows).T
        held = np.mean((low <= truths) & (truths <= high))
        yield [stream.split(" sequences")[0], f"{held:.1%}", f"{np.mean(high - low):.3f}"]


def small_changes(lab: Lab) -> Rows:
    """On other seeds than those that chose the constants."""
    random = np.random.default_rng(29)
    kinds: dict[str, Any] = {
        **{
            f"six steady stretches of {n:,}": lambda n=n: np.repeat(random.uniform(0.05, 0.6, 6), n)
            for n in (200, 700, 2000)
        },
        "a slow drift": lambda: np.linspace(random.uniform(0.05, 0.6), random.uniform(0.05, 0.6), 6000),
        "0.02 and 0.08 in turn, among 20 steady items": lambda: np.tile(np.repeat([0.02, 0.08], 1500), 3),
    }
    yield ["90% intervals", "hold the truth", "mean width"]
    for name, make in kinds.items():
        rows: list[Any] = []
        for _ in range(100):
            truth = make()
            others = 2 + random.integers(20 if "among" in name else 1, size=len(truth))
            codes = np.where(random.random(len(truth)) < truth, 1, others)
            steps, bounds = follow_interval(model := expedition.Bayes(), codes, 1, 103)
            rows += zip(*bounds.T, truth[steps], strict=True)
        low, high, truths = np.array(rows).T
        yield [name, f"{np.mean((low <= truths) & (truths <= high)):.1%}", f"{np.mean(high - low):.3f}"]
    stream = codes.tolist()
    calls = [lambda method=method: list(map(method, stream)) for method in (model.interval, model.update)]
    asking, updating = in_turns(list(calls), 5)
    yield ["a call, over one of `update`", f"{asking / updating:.1f}", ""]


def many_items(lab: Lab) -> Rows:
    """Ours were tuned on the 1st, 3rd, 5th... sequence of each real data set, and on other synthetic seeds."""
    yield ["", *EVERY]
    for data in ("expedition", "masquerade"):
        held_out = slice(1, None, 2)
        yield row(f"{data}, held-out half", (lab.losses(data, spec)[held_out].mean() for spec in EVERY))
        yield row(f"{data}, all", (lab.losses(data, spec).mean() for spec in EVERY))
        yield row(f"{data}, held out: Brier", (lab.scores(data, spec)["brier"][held_out].mean() for spec in EVERY), 4)
        for count in (0, 3):
            losses = (lab.losses(data, spec, noise_count=count)[held_out].mean() for spec in EVERY)
            yield row(f"{data}, held out: noise count {count}", losses)
    yield row("NSF characters at 300,000", (running_losses(lab, spec, 300_000, 5)[:, -1].mean() for spec in EVERY))
    for measure in ("over optimal", "deviation_observed", "deviation_any"):
        for least, recycle in ((10, 0), (10, 1), (50, 0), (50, 1)):
            scores = [lab.scores(multi(least, recycle), spec, **RAW) for spec in EVERY]
            values = ((own[measure] if measure in own else own["log_loss"] - own["optimal_loss"]) for own in scores)
            yield row(f"multi {least}, {('new', 'recycled')[recycle]}: {measure}", (own.mean() for own in values))
    for data in ("expedition", "masquerade", multi(10, 0), "oscillating sequences=100"):
        times = in_turns([partial(expedition.compare, lab.sequences(data), spec, jobs=1) for spec in EVERY], 5)
        yield row(f"{data.split()[0]}: time over DYAL's", (taken / times[EVERY.index("dyal")] for taken in times), 1)


def one_mover(random: np.random.Generator) -> ItemSequence:
    """Among 20 steady items, the item 0 goes between 0.02 and 0.08 every 1,000 steps."""
    shares = [[p, *[(1 - p) / 20] * 20] for p in (0.02, 0.08) * 5]
    codes = np.concatenate([random.choice(21, 1_000, p=own) for own in shares]).astype(np.int32)
    truth = [Period(1_000 * k, dict(enumerate(own))) for k, own in enumerate(shares)]
    return ItemSequence("one mover", codes, range(21), truth=truth)


def hard_streams(lab: Lab) -> Rows:
    random, zipf = np.random.default_rng(0), 1 / np.arange(1, 51)
    hard = {
        "100 draws from 50 Zipf items": random.choice(50, (200, 100), p=zipf / zipf.sum()),
        "200 equally likely items": random.integers(200, size=(5, 20_000)),
        "20 items in a fixed cycle": np.arange(6_000).reshape(1, -1) % 20,
    }
    yield ["", *EVERY]
    for name, streams in hard.items():
        yield row(f"{name}: log-loss", expedition.compare(streams.tolist(), EVERY)["log_loss"])
    rare = (lab.scores("stationary probability=0.015 sequences=50", spec, **RAW) for spec in EVERY)
    yield row("one steady item at 0.015: deviation rate", (own["deviation_single"].mean() for own in rare))
    movers = [one_mover(random) for _ in range(30)]

    def deviation(spec: str, sequence: ItemSequence) -> float:
        estimates = follow(specs.recipe(spec).make(), sequence.codes, (), np.zeros((len(sequence), 1)), None)
        return float(deviates(estimates[:, 0], truth_of(sequence).probabilities[:, 0], 1.5).mean())

    yield row("one mover among 20: its deviation rate", (np.mean([deviation(s, m) for m in movers]) for s in EVERY))
