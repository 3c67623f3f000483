"""The paper's figures that plot results. A figure is a list of panels, and a panel draws on one `Axes`."""

from collections.abc import Callable
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from expedition import plot
from expedition.analysis.rates import trace
from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.scoring.capping import cap_all
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.replay import STEP
from expedition.core.sequence import ItemSequence
from expedition.core.synthetic import Generator
from expedition.reproduce.lab import Lab
from expedition.reproduce.measures import running_losses
from expedition.views.pictures import charts

Panel = Callable[[Lab, Axes], object]

RATES = "0.0001/0.0003/0.001/0.003/0.01/0.02/0.05/0.1/0.2"
BY_RATE = [f"dyal:min_rate={RATES}", f"harmonic:min_rate={RATES}", f"ema:rate={RATES}"]
THRESHOLDS = "threshold=1/2/3/5/7/10/15/20"
STATIONARY = Generator("stationary")
OSCILLATING = Generator("oscillating", length=20_000, min_observations=50)


def multi(min_observations: int, recycle: int) -> str:
    return f"multi min_observations={min_observations} recycle={recycle} sequences=50"


def lowest_loss(lab: Lab, ax: Axes) -> None:
    for items in (1, 2, 5, 10, 50):
        masses = np.linspace(0, 1, 201)
        losses = []
        for mass in masses:
            p = mass / items if mass / items > MIN_PROBABILITY else 0.0  # Below that, an item is noise.
            kept = cap_all(np.full(items, p), MIN_PROBABILITY)
            steps = np.array([(kept[0], 1 - kept.sum(), 0), (0, 1 - kept.sum(), 0)], STEP)
            losses.append(log_losses(steps, np.array([False, True]), MIN_PROBABILITY) @ [items * p, 1 - items * p])
        ax.plot(masses, losses, label=f"{items} salient item(s)")
    ax.set(xlabel="total probability of the equally likely salient items", ylabel="loss of predicting the truth")
    ax.legend(fontsize=9)


def estimates(generator: Generator, predictors: list[str], lab: Lab, ax: Axes) -> None:
    plot.estimates(generator.sequence(0, lab.seed), predictors, item=1, ax=ax)


def rate_spikes(close_up: bool, lab: Lab, ax: Axes) -> None:
    sequence = OSCILLATING.sequence(0, lab.seed)
    recipe = specs.recipe("dyal:min_rate=0.001")
    plot.estimates(sequence, recipe.spec, item=1, ax=ax)
    points, resets = trace(recipe, sequence.codes, len(sequence))
    ax.plot(points["step"], points["max_rate"], color="C1", lw=1, label="maximum rate")
    ax.scatter(resets["step"], np.full(len(resets), 0.004), s=12, color="C3", zorder=4, label="resets")
    ax.set(ylabel="probability, or rate", ylim=(0, 0.6))
    if close_up:
        rise = next(start for start, truth in sequence.truth[1:] if truth[1] == OSCILLATING.high)
        ax.set(xlim=(rise - 50, rise + 250), title="A close-up of one rise")
    ax.legend(ncols=2, fontsize=9)


def sweep(title: str, data: str, predictors: list[str], lab: Lab, ax: Axes, lengths: range = range(2**62)) -> None:
    recipes = specs.all_recipes(predictors)
    chosen = [len(each) in lengths for each in lab.sequences(data)]
    charts.draw_sweep(ax, recipes, [lab.losses(data, recipe.spec)[chosen].mean() for recipe in recipes])
    ax.set_title(f"{title} ({sum(chosen)} sequences)", fontsize=11)


def concept_rates(text: str, lab: Lab, ax: Axes) -> None:
    sequences = lab.sequences("expedition")
    plot.rates(max([s for s in sequences if s.name == text] or sequences, key=len), ax=ax)


def repeated(data: str, rank: int, times: int, spec: str, lab: Lab, ax: Axes) -> None:
    """The `rank`-th shortest sequence, end to end several times. Equal lengths are ranked by distinct items."""
    ranked: list[ItemSequence] = sorted(lab.sequences(data), key=lambda s: (len(s), len(np.unique(s.codes))))
    plot.rates(ranked[min(rank, len(ranked)) - 1], predictor=spec, repeat=times, ax=ax)


def loss_over_time(noise_count: int, steps: int, predictors: list[str], lab: Lab, ax: Axes) -> None:
    at = np.linspace(steps / 30, steps, 30).astype(int)
    for spec in predictors:
        ax.plot(at, running_losses(lab, spec, steps, 5, noise_count).mean(axis=0)[at - 1], label=spec)
    ax.set(
        xlabel="observations",
        ylabel="mean log-loss so far",
        title=f"NSF characters, noise count {noise_count}",
    )
    ax.legend(fontsize=8)


def stopped_characters(lab: Lab, ax: Axes) -> None:
    at = np.array([10_000, 20_000, 40_000, 80_000, 160_000])
    for spec, stops in (("dyal", [None, 10_000]), ("ema:rate=0.001", [None, 10_000, 20_000, 40_000])):
        for stop in stops:
            losses = running_losses(lab, spec, at[-1], 5, stop=stop).mean(axis=0)[at - 1]
            ax.plot(
                at,
                losses,
                "o--" if stop else "o-",
                ms=3,
                label=spec + (f", stopped at {stop:,}" if stop else ""),
            )
    ax.set(xlabel="observations", ylabel="mean log-loss so far", title="NSF characters", xticks=at[[0, 2, 3, 4]])
    ax.legend(fontsize=8)


def stopped_halfway(data: str, lab: Lab, ax: Axes) -> None:
    for colour, spec in enumerate(("dyal:min_rate=0.05", "ema:rate=0.05")):
        stopped = lab.scores(data, spec, stop_learning=0.5)
        half = stopped["log_loss_before_stop"].mean()
        places = ["halfway", "at the end"]
        ax.plot(places, [half, lab.losses(data, spec).mean()], f"C{colour}o-", label=spec)
        ax.plot(places, [half, stopped["log_loss"].mean()], f"C{colour}o--", label=f"{spec}, stopped halfway")
    ax.set(ylabel="mean log-loss so far", title=data.title())
    ax.legend(fontsize=8)


LONG = range(5_001, 2**62)
SHORT = range(1_000)
_UNIX = ("scientists", "masquerade")
FIGURES: dict[str, tuple[str, list[Panel]]] = {
    "lowest_loss": ("The lowest achievable loss", [lowest_loss]),
    "ema_convergence": (
        "EMA's convergence, static and harmonic",
        [
            partial(estimates, STATIONARY, predictors)
            for predictors in (["ema:rate=0.01/0.001"], ["harmonic:min_rate=0.001", "ema:rate=0.001"])
        ],
    ),
    "binary_nonstationary": (
        "Estimates and rates on an oscillating stream",
        [
            *(partial(estimates, OSCILLATING, [f"ema:rate={r}", f"dyal:min_rate={r}"]) for r in (0.001, 0.01)),
            *(partial(estimates, OSCILLATING, [spec]) for spec in ("dyal:min_rate=0.01/0.001", "qs:capacity=5/10")),
            *(partial(rate_spikes, close_up) for close_up in (False, True)),
        ],
    ),
    "loss_vs_rate1": (
        "Loss against rate, on multi-item streams",
        [
            partial(sweep, f"{('New', 'Recycled')[recycle]} items, O_min {least}", multi(least, recycle), BY_RATE)
            for least, recycle in ((50, 0), (50, 1), (10, 0))
        ],
    ),
    "loss_vs_params_expedition": (
        "Loss against rate and threshold, on the author's sequences",
        [
            partial(sweep, "Expedition", "expedition", predictors)
            for predictors in (BY_RATE, [f"dyal:{THRESHOLDS},min_rate=0.001/0.02"])
        ],
    ),
    "long_vs_short": (
        "Longer against shorter sequences",
        [
            *(
                partial(sweep, title, "expedition", [spec], lengths=lengths)
                for spec in (BY_RATE[0], "qs:capacity=2/3/5/7/10")
                for title, lengths in (("Above 5,000 items", LONG), ("Below 1,000 items", SHORT))
            ),
            partial(
                sweep,
                "Above 5,000 items",
                "expedition",
                [f"dyal:{THRESHOLDS},min_rate=0.001/0.02"],
                lengths=LONG,
            ),
        ],
    ),
    "evolution_2_seqs": (
        "Rates and out-degree of two concepts",
        [partial(concept_rates, text) for text in ("ten", "l")],
    ),
    "loss_vs_time_expedition": (
        "Loss over time, at the character level",
        [
            partial(loss_over_time, count, steps, [*dyals, "qs:capacity=10", "ema", "ema:rate=0.001", "harmonic"])
            for count, steps, dyals in (
                (2, 300_000, ["dyal", "dyal:min_rate=0.0001"]),
                (5, 10_000, ["dyal", "dyal:min_rate=0.01"]),
            )
        ],
    ),
    "loss_vs_rate_unix1": (
        "Loss against rate, on Unix commands",
        [partial(sweep, data.title(), data, BY_RATE) for data in _UNIX],
    ),
    "syn_binom_thrsh": (
        "DYAL's threshold and capacity, on multi-item streams",
        [
            partial(sweep, f"{('New', 'Recycled')[recycle]} items, O_min 50", multi(50, recycle), [spec])
            for spec in (
                f"dyal:{THRESHOLDS},min_rate=0.001/0.01",
                "dyal:capacity=2/3/4/5/7/10,min_rate=0.001/0.01",
            )
            for recycle in (0, 1)
        ],
    ),
    "nonstat_evid": (
        "Stopping the learning",
        [stopped_characters, *(partial(stopped_halfway, data) for data in _UNIX)],
    ),
    "concats": (
        "Rates on sequences joined to themselves",
        [
            *(partial(repeated, "expedition", rank, 10, "dyal") for rank in (5, 36)),
            *(partial(repeated, "scientists", rank, 10, "dyal:min_rate=0.05") for rank in (1, 20)),
            *(partial(repeated, "masquerade", rank, 3, "dyal:min_rate=0.05") for rank in (1, 25)),
        ],
    ),
}
