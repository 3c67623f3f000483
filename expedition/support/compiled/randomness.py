"""Random numbers that depend on the seed, the episode and their purpose alone (SplitMix64).

No generator is carried from one episode to the next, so block size and resuming cannot change a result.
"""

from typing import Any

import numpy as np

from expedition.support.compiled import Array, helper

SAMPLING, INTERPRETING, COMPOSING = range(3)
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


@helper
def mix(state: Any) -> Any:
    state = (state ^ (state >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    state = (state ^ (state >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return state ^ (state >> np.uint64(31))


def stream_key(seed: int, purpose: int) -> Array:
    """An array of one number, from which every episode's generator for this purpose starts."""
    return mix(mix(np.array([seed], np.uint64) + _GOLDEN) + np.uint64(purpose))


@helper
def stream_start(key: Any, episode: Any) -> Any:
    return mix(key + episode * _GOLDEN)


def streams(seed: int, purpose: int, episodes: Array) -> Array:
    """The first state of each episode's generator."""
    return stream_start(stream_key(seed, purpose), episodes.astype(np.uint64))


@helper
def uniform(states: Array, i: int) -> float:
    """Advance generator `i`, and return a number from 0 up to 1."""
    states[i] += _GOLDEN
    return np.int64(mix(states[i]) >> np.uint64(11)) * 2.0**-53
