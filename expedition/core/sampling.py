"""Which line each episode reads."""

import numpy as np

from expedition.support.compiled import Array
from expedition.support.compiled.randomness import SAMPLING, streams


def chosen_lines(episodes: Array, lines: int, seed: int, order: str, first_episode: int | Array = 1) -> Array:
    """In order, `first_episode` is the one that reads the first line."""
    draws = streams(seed, SAMPLING, episodes) if order == "random" else episodes - first_episode
    return (draws % lines).astype(np.int64)
