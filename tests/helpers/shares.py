"""A stream whose shares change."""

import numpy as np


def stream(seed, *periods, length=2000):
    random = np.random.default_rng(seed)
    return np.concatenate([random.choice(len(p), length, p=np.divide(p, sum(p))) for p in periods])
