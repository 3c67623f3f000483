"""How each kind of cell is measured."""

import math
from typing import Any

import numpy as np

from expedition.core.episodes import chosen_lines
from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.scoring.comparison import wins_and_losses
from expedition.core.scoring.deviation import deviates, deviation_rates, truth_of
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import NOISE_COUNT, Referee
from expedition.core.scoring.replay import follow, replay
from expedition.core.sequence import ItemSequence
from expedition.reading.corpus.corpus import Corpus
from expedition.reproduce.cells import Cell, Measured, settings_in
from expedition.reproduce.lab import DATA_SETS, Lab
from expedition.support.compiled import Array
from expedition.support.text.characters import code_points

RATIOS = (1.1, 1.5, 2.0)
_ANY_PREDICTOR = "box:window=1"  # for what depends on the sequences alone


def measure(cell: Cell, lab: Lab) -> Measured:
    options = settings_in(cell.options)
    sampled = cell.data not in DATA_SETS
    referee = {key: int(value) for key, value in options.items() if key.startswith("noise_")}
    match cell.measure:
        case "wins":
            first, other = (lab.losses(cell.data, spec, **referee) for spec in (cell.predictor, cell.against))
            wins = wins_and_losses(first, other)[0]
            share = (wins + 1) / (len(first) + 2)  # Laplace's rule: a clean sweep still has an error.
            return Measured(wins, math.sqrt(len(first) * share * (1 - share)), sampled=sampled)
        case "log_loss" | "optimal_loss" | "noise_share":
            values: Any = lab.scores(cell.data, cell.predictor or _ANY_PREDICTOR, **referee)[cell.measure]
        case "excess_loss":
            scores = lab.scores(cell.data, cell.predictor)
            values = scores["log_loss"] - scores["optimal_loss"]
        case "deviation_single" | "deviation_observed" | "deviation_any":
            each = lab.each(_deviations, cell.data, cell.predictor, "raw" in options)
            values = [rates[options["ratio"]][cell.measure] for rates in each]
        case "first_within" | "deviation_after":
            each = lab.each(_convergence, cell.data, cell.predictor, options["ratio"])
            values = [found[cell.measure] for found in each if found]
        case "counting_deviation":
            values = _counting_deviations(settings_in(cell.data), int(options["hits"]), options["ratio"], lab.seed)
        case "character_loss":
            values = running_losses(lab, cell.predictor, int(options["steps"]), int(options["runs"]))[:, -1]
        case _:
            return Measured(_statistic(lab.sequences(cell.data), cell.measure), sampled=sampled)
    spread = float(np.std(values, ddof=1)) if len(values) > 1 else 0.0
    return Measured(float(np.mean(values)), spread / math.sqrt(len(values)), spread, sampled)


def _deviations(sequence: ItemSequence, spec: str, raw: bool) -> dict[float, dict[str, float]]:
    truth = truth_of(sequence)
    model = specs.recipe(spec).make()
    estimates = follow(model, sequence.codes, sequence.items, truth.codes, None if raw else MIN_PROBABILITY)
    ratios = RATIOS if truth.target is not None else (1.5,)
    return {ratio: deviation_rates(estimates, truth, sequence.codes, ratio) for ratio in ratios}


def _convergence(sequence: ItemSequence, spec: str, ratio: float) -> dict[str, float]:
    """When the estimate of the item 1 first comes within `ratio`, and how often it deviates from then on."""
    truth = sequence.truth[0].distribution[1]
    watched = np.ones((len(sequence), 1), np.int32)
    off = deviates(follow(specs.recipe(spec).make(), sequence.codes, sequence.items, watched, None)[:, 0], truth, ratio)
    first = int(off.argmin())
    return {} if off.all() else {"first_within": first + 1, "deviation_after": float(off[first:].mean())}


def _counting_deviations(stream: dict[str, float], hits: int, ratio: float, seed: int) -> Array:
    """The draws that it takes to see `hits` ones are negative binomial, so no sequence need be spelled out."""
    misses = np.random.default_rng([seed, hits]).negative_binomial(
        hits, stream["probability"], int(stream["sequences"])
    )
    return deviates(hits / (hits + misses), stream["probability"], ratio)


def _statistic(sequences: list[ItemSequence], name: str) -> float:
    if name == "count":
        return len(sequences)
    summary, _, of = name.partition("_")
    sizes = [len(each) if of == "length" else len(np.unique(each.codes)) for each in sequences]
    return float(getattr(np, summary)(sizes))


def character_pairs(corpus: Corpus, seed: int, steps: int) -> tuple[Array, Array]:
    """The first observations of a `--characters-only` trial: each character, and the one after it."""
    episodes = int(2 * steps / max(corpus.bytes_per_line - 2, 1)) + 100
    lines = chosen_lines(np.arange(1, episodes + 1), len(corpus), seed, "random")
    text = code_points(corpus.take(lines).decode())
    inside = np.flatnonzero((text[:-1] != ord("\n")) & (text[1:] != ord("\n")))[:steps]
    return text[inside], text[inside + 1]


def running_loss(
    concepts: Array, items: Array, spec: str, noise_count: int = NOISE_COUNT, stop: int | None = None
) -> Array:
    """For `sec:expd_chars`: the mean loss up to each step, over all characters' predictors, which learn to `stop`."""
    losses = np.empty(len(items))
    recipe = specs.recipe(spec)
    for concept in np.unique(concepts):
        own = np.flatnonzero(concepts == concept)
        learned = None if stop is None else int(np.searchsorted(own, stop))
        steps = replay(recipe.make(), items[own], (), MIN_PROBABILITY, learned)
        losses[own] = log_losses(steps, Referee(noise_count).mark(items[own]), MIN_PROBABILITY)
    return np.cumsum(losses) / np.arange(1, len(losses) + 1)


def running_losses(
    lab: Lab, spec: str, steps: int, runs: int, noise_count: int = NOISE_COUNT, stop: int | None = None
) -> Array:
    """A row for each run."""
    pairs = (character_pairs(lab.nsf, lab.seed + run, steps) for run in range(runs))
    return np.array(lab.pool.map(running_loss, ((*pair, spec, noise_count, stop) for pair in pairs)))
