"""Score predictors on one sequence."""

from dataclasses import dataclass
from typing import Any

from expedition.core.predictors.base import MIN_PROBABILITY, checked_min_probability
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.deviation import deviation_rates, optimal_loss, truth_of
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import NOISE_COUNT, Referee
from expedition.core.scoring.replay import follow, replay
from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.errors import number, whole


@dataclass(frozen=True)
class Scoring:
    noise_count: int = NOISE_COUNT
    noise_window: int | None = None
    min_probability: float = MIN_PROBABILITY
    stop_learning: float | None = None  # a number of steps or, under 1, a share of each sequence
    repeat: int = 1
    deviation: float | None = None  # the ratio for deviation rates, if they are wanted
    raw_deviation: bool = False

    def __post_init__(self) -> None:
        whole("noise_count", self.noise_count, 0, 2**30)
        checked_min_probability(self.min_probability)
        whole("repeat", self.repeat, 1)
        if self.noise_window is not None:
            whole("noise_window", self.noise_window, 1)
        if self.stop_learning is not None and number("stop_learning", self.stop_learning, 0) >= 1:
            whole("stop_learning", self.stop_learning, 1)
        if self.deviation is not None:
            number("deviation", self.deviation, 1, above=True)

    def stop(self, length: int) -> int:
        if self.stop_learning is None:
            return length
        return int(self.stop_learning * length if self.stop_learning < 1 else self.stop_learning)

    def noise(self, codes: Array) -> Array:
        return Referee(int(self.noise_count)).mark(codes, int(self.noise_window or 0))


def score(sequence: ItemSequence, recipes: list[Recipe], scoring: Scoring) -> list[dict[str, Any]]:
    """For each recipe, the mean losses of a new predictor on `sequence`."""
    sequence = sequence.repeated(int(scoring.repeat))
    codes = sequence.codes
    items = sequence.items
    floor = float(scoring.min_probability)
    stop = scoring.stop(len(codes))
    noise = scoring.noise(codes)
    shared = {"length": len(codes), "noise_share": float(noise.mean())}
    truth = truth_of(sequence) if sequence.truth else None
    if truth:
        shared["optimal_loss"] = optimal_loss(truth, codes)
    rows = []
    for recipe in recipes:
        steps = replay(recipe.make(), codes, items, floor, stop, sequence.cases)
        losses = log_losses(steps, noise, floor)
        row = {"log_loss": float(losses.mean()), "brier": float(steps["brier"].mean()), **shared}
        if scoring.stop_learning is not None:
            for name, part in (
                ("log_loss_before_stop", losses[:stop]),
                ("log_loss_after_stop", losses[stop:]),
            ):
                row[name] = float(part.mean()) if len(part) else float("nan")
        if truth and scoring.deviation:
            estimates = follow(recipe.make(), codes, items, truth.codes, None if scoring.raw_deviation else floor, stop)
            row |= deviation_rates(estimates, truth, codes, scoring.deviation)
        rows.append(row)
    return rows
