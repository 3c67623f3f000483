"""How unlike some units are the rest: the unbiased maximum mean discrepancy (Gretton and others, 2012).

A unit's likeness to itself is left out. Otherwise the rarest words would seem to change the most.
"""

import functools
from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array


class Discrepancy(NamedTuple):
    """For each stretch."""

    size: Array  # the squared distance between the mean of its units and that of the others
    deviation: Array  # of that size, if the units were shuffled

    @property
    def score(self) -> Array:
        return self.size / np.maximum(self.deviation, 1e-12)


def likenesses(rows: Array) -> Array:
    """Of each two of four or more rows, centred so that each row's likenesses to the others sum to 0."""
    return _centred(rows @ rows.T)


def _centred(products: Array) -> Array:
    count = len(products)
    products = products.astype(np.float64)
    np.fill_diagonal(products, 0)
    sums = products.sum(axis=1)
    means = (sums - sums.sum() / (2 * (count - 1))) / (count - 2)
    products -= means
    products -= means[:, None]
    np.fill_diagonal(products, 0)
    return products


def discrepancy(alike: Array, firsts: Array, ends: Array) -> Discrepancy:
    """Each stretch has two or more units, and leaves as many."""
    count = len(alike)
    inside = ends - firsts
    outside = count - inside
    scale = 1 / (inside * (inside - 1)) + 1 / (outside * (outside - 1)) + 2 / (inside * outside)
    variance = np.vdot(alike, alike) / (count * (count - 3))
    return Discrepancy(scale * _block_sums(alike, firsts, ends), np.sqrt(2 * variance * scale))


def scores_of_means(rows: Array, firsts: Array) -> Array:
    """That the rows from each of `firsts` on have another mean, however much more they vary (Chen and Qin, 2010)."""
    products = rows @ rows.T
    sizes = discrepancy(_centred(products), firsts, np.full(len(firsts), len(rows))).size
    variances = []
    for first in firsts.tolist():
        between = products[:first, first:]
        between = between - between.mean(axis=0) - between.mean(axis=1, keepdims=True) + between.mean()
        variance = 4 * np.vdot(between, between) / (between.size * (first - 1) * (len(rows) - first - 1))
        for own in map(_centred, (products[:first, :first], products[first:, first:])):
            variance += 2 * np.vdot(own, own) / (len(own) ** 2 * (len(own) - 1) * (len(own) - 3))
        variances.append(variance)
    return sizes / np.maximum(np.sqrt(variances), 1e-12)


def _block_sums(alike: Array, firsts: Array, ends: Array) -> Array:
    """The rows sum to 0, so a block that reaches the end has the sum of the block before it."""
    if (ends == len(alike)).all():
        return 2 * np.cumsum(alike.sum(axis=1, where=_below_diagonal(len(alike))))[firsts - 1]
    return np.array([alike[first:end, first:end].sum() for first, end in zip(firsts, ends, strict=True)])


@functools.cache
def _below_diagonal(size: int) -> Array:
    return np.tri(size, dtype=np.bool_)
