"""Where the true probabilities are known: deviation rates (`eq:devr`), and the optimal loss."""

from typing import NamedTuple

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array


class Truth(NamedTuple):
    """A row for each step, and a column for each salient item of that step; the rest are -1 and 0."""

    codes: Array
    probabilities: Array
    unallocated: Array  # one number for each step
    target: int | None  # in a binary stream, the column of the item 1


def truth_of(sequence: ItemSequence) -> Truth:
    code_of = {item: code for code, item in enumerate(sequence.items)}
    binary = all(set(map(str, period.distribution)) == {"0", "1"} for period in sequence.truth)
    shape = len(sequence.truth), max(len(period.distribution) for period in sequence.truth)
    codes = np.full(shape, -1, np.int32)
    probabilities = np.zeros(shape)
    for row, (_, distribution) in enumerate(sequence.truth):
        items = sorted(distribution, key=str)
        codes[row, : len(items)] = [code_of[item] for item in items]
        probabilities[row, : len(items)] = [distribution[item] for item in items]
    lengths = np.diff([*(period.start for period in sequence.truth), len(sequence)])
    unallocated = np.maximum(1.0 - probabilities.sum(axis=1), np.finfo(float).tiny)
    periods = np.repeat(np.arange(len(lengths)), lengths)
    return Truth(codes.take(periods, 0), probabilities.take(periods, 0), unallocated[periods], 1 if binary else None)


def deviates(estimates: Array, truths: Array | float, ratio: float) -> Array:
    """`eq:devc`: the estimate is 0, or off by more than a factor of `ratio`."""
    return (estimates * ratio < truths) | (estimates > truths * ratio)


def deviation_rates(estimates: Array, truth: Truth, codes: Array, ratio: float) -> dict[str, float]:
    """The share of steps at which the observed item deviates, any salient item does, and the item 1 does.

    An observed noise item has no true probability to deviate from.
    """
    off = deviates(estimates, truth.probabilities, ratio) & (truth.probabilities > 0)
    observed = truth.codes == codes[:, None]
    rates = {
        "deviation_observed": np.count_nonzero(observed & off) / len(codes),
        "deviation_any": float(off.any(axis=1).mean()),
    }
    return rates if truth.target is None else {"deviation_single": float(off[:, truth.target].mean()), **rates}


def optimal_loss(truth: Truth, codes: Array) -> float:
    """The log-loss of predicting the truth itself."""
    observed = np.einsum("ij,ij->i", truth.probabilities, truth.codes == codes[:, None])
    return float(-np.log(np.where(observed > 0, observed, truth.unallocated)).mean())
