"""Bounded log-loss (the paper's `code:norming_etc`), for a whole sequence at once."""

import numpy as np

from expedition.support.compiled import Array


def log_losses(steps: Array, noise: Array, min_probability: float) -> Array:
    """A predicted item costs -log of its probability. One that is not predicted costs -log of the
    unallocated mass if the referee agrees that it is noise, and otherwise the most, -log(min_probability).
    """
    fallback = np.maximum(steps["unallocated"] * noise, min_probability)
    return 0.0 - np.log(np.where(steps["probability"] > 0, steps["probability"], fallback))
