"""Which line each episode reads."""

import numpy as np

from expedition.compiled import Array
from expedition.compiled.randomness import SAMPLING, streams
from expedition.corpus.reading import Corpus


def sample(corpus: Corpus, episodes: Array, seed: int, order: str, first_episode: int = 1) -> str:
    """The episodes' lines, each followed by a line feed. `first_episode` is the first on this corpus."""
    draws = streams(seed, SAMPLING, episodes) if order == "random" else episodes - first_episode
    return corpus.take((draws % len(corpus)).astype(np.int64)).decode()
