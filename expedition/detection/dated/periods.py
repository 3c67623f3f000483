"""Divide a whole text into periods, by the words that its documents use."""

import itertools
from typing import NamedTuple

import numpy as np

from expedition.detection.dated.discrepancy import discrepancy, likenesses, scores_of_means
from expedition.detection.dated.units import Units
from expedition.support.compiled import Array

MOST_PERIODS = 7
LEAST_UNITS = 4  # of a period
SHUFFLES = 1_000
CHANCE = 0.002  # the share of shuffles that may do as well as a break
BEYOND_CHANCE = 20  # standard deviations, from which no shuffles are needed
# Documents are told apart by the logs of their rates, and those depend on their lengths too. So at a break, the plain
# rates must also differ, by this many standard deviations.
REAL = 5


class Break(NamedTuple):
    gain: float  # how much of the documents' differences it explains
    unit: int
    score: float


def breaks_in(counts: Array, sizes: Array, units: Units, sensitivity: float) -> list[Break]:
    """In time order. `counts` has a row for each word. The break that explains the most is always made next."""
    rates = (counts / np.maximum(sizes, 1)).T
    usual = np.maximum(rates.mean(axis=0), 1e-12)
    plain = (rates - usual) / np.sqrt(usual)
    rows = np.log1p(rates / usual) * usual**0.25
    rows -= rows.mean(axis=0)
    rows /= np.maximum(np.linalg.norm(rows, axis=1, keepdims=True), 1e-9)
    found = list[Break]()
    best = dict[tuple[int, int], Break | None]()
    while len(found) + 1 < MOST_PERIODS:
        periods = list(itertools.pairwise([0, *sorted(each.unit for each in found), units.size]))
        best |= {
            own: _break_of(rows, plain, units.cuts, *own, CHANCE * sensitivity) for own in periods if own not in best
        }
        if not (choices := [choice for own in periods if (choice := best[own])]):
            break
        found.append(max(choices))
    return sorted(found, key=lambda each: each.unit)


def _break_of(rows: Array, plain: Array, cuts: Array, first: int, end: int, chance: float) -> Break | None:
    count = end - first
    firsts = cuts[(first + LEAST_UNITS <= cuts) & (cuts <= end - LEAST_UNITS)] - first
    is_real = scores_of_means(plain[first:end], firsts) >= REAL
    if not is_real.any():
        return None
    ends = np.full(len(firsts), count)
    alike = likenesses(rows[first:end])
    found = discrepancy(alike, firsts, ends)
    best = int(np.where(is_real, found.score, -np.inf).argmax())
    draw = np.random.RandomState(0)
    rivals = 0
    for order in (draw.permutation(count) for _ in range(SHUFFLES * (found.score[best] < BEYOND_CHANCE))):
        rivals += discrepancy(alike[order][:, order], firsts, ends).score.max() >= found.score[best] - 1e-9
        if rivals > chance * SHUFFLES:
            return None
    gain = found.size[best] * firsts[best] * (count - firsts[best]) / count
    return Break(float(gain), first + int(firsts[best]), float(found.score[best]))
