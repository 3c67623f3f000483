"""Made-up streams, and the plain predictors."""

import numpy as np

from tests.reference import auto, bayes, predictors

REFERENCES = {
    "dyal": predictors.Dyal, "ema": predictors.Ema, "harmonic": predictors.HarmonicEma,
    "qs": predictors.Qs, "box": predictors.Box, "auto": auto.Auto, "bayes": bayes.Bayes,
}  # fmt: skip


def stream(seed, length, alphabet=40, noise=0.2):
    """Zipf-like items that shift every so often, with runs of one item and some that are never repeated."""
    random, items = np.random.default_rng(seed), []
    while len(items) < length:
        size, shift = random.integers(1, 400), random.integers(alphabet)
        part = (random.zipf(random.uniform(1.2, 4), size) + shift) % alphabet
        items += np.where(random.random(size) < noise, 1000 + len(items) + np.arange(size), part).tolist()
    return items[:length]
