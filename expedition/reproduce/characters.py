"""The character-level experiment (`sec:expd_chars`): one loss for each observation, in time order."""

import numpy as np

from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.sampling import chosen_lines
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import NOISE_COUNT, Referee
from expedition.core.scoring.replay import replay
from expedition.reading.corpus.corpus import Corpus
from expedition.reproduce.lab import Lab
from expedition.support.compiled import Array
from expedition.support.text.characters import code_points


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
    """The mean loss up to each step, over all characters' predictors. All stop learning at step `stop`."""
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
