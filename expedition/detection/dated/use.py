"""Where the use of a word rose or fell.

The evidence is a likelihood ratio for counts that vary more than independent draws would, as a negative binomial's do.
"""

import itertools
from typing import NamedTuple

import numpy as np

from expedition.detection.dated.units import LEAST_DOCUMENTS, Units, imbalance
from expedition.support.compiled import Array

THRESHOLD = 9.5  # nats
PASSING = 4.0  # nats more for a word that came and went, since there are many more stretches than dates
FURTHER = 2.5  # nats less for a further change in a word that has changed, since far fewer words are then tried
LEAST_RATIO = 2.0  # of the rates on the two sides of a change
LEAST_USES = 12
BURST = 2.0  # standard deviations above its mean, beyond which a document's count adds nothing
_HEIGHTS = (1.5, 3.0, 8.0, 24.0)  # A passing stretch is sought at each of these multiples of the word's mean rate.
_AT_ONCE = 1_000  # words


class Step(NamedTuple):
    """The units from `first` to `end` differ from those from `previous` to `first`; or a group's, from all others."""

    item: int
    previous: int
    first: int
    end: int
    before: float  # uses for each word of the text
    after: float
    score: float


class Weighed(NamedTuple):
    """Rows of counts, in which long and bursty documents weigh less."""

    counts: Array
    sizes: Array
    dispersion: Array  # [row]


class Stretch(NamedTuple):
    """For each row."""

    firsts: Array
    ends: Array
    evidence: Array


def weighed(counts: Array, sizes: Array) -> Weighed:
    """`sizes` has a row for each row of `counts`, with 0 for a unit that is left out."""
    weights = np.ones(counts.shape)
    for _ in range(4):
        means = _ratio(_sums(weights * counts), _sums(weights * sizes)) * sizes
        excess = _ratio(_sums(weights**2 * ((counts - means) ** 2 - means)), _sums((weights * means) ** 2))
        weights = 1 / (1 + np.maximum(excess, 0) * means)
    counts = weights * np.minimum(counts, means + BURST * np.sqrt(means / weights) + 1)
    sizes = weights * sizes
    means = _ratio(_sums(counts), _sums(sizes)) * sizes
    spread = np.maximum(_sums((counts - means) ** 2), _sums(weights * means) / 2)
    return Weighed(counts, sizes, _ratio(spread, _sums(means)))


def evidence(rows: Weighed, firsts: Array, ends: Array) -> Array:
    """For each row, that each of its stretches has another rate than the rest."""
    counts, sizes = (_running(each) for each in rows[:2])
    count, size = (_within(each, firsts, ends) for each in (counts, sizes))
    all_counts, all_sizes = counts[:, -1:], sizes[:, -1:]
    gain = _fit(count, size) + _fit(all_counts - count, all_sizes - size) - _fit(all_counts, all_sizes)
    return _ratio(gain, rows.dispersion)


def steps_in(counts: Array, sizes: Array, units: Units, threshold: float) -> list[Step]:
    """`counts` has a row for each item and a column for each unit, and `sizes` has the units' numbers of words."""
    search = _in_time if units.dated else _between_groups
    steps = list[Step]()
    for start in range(0, len(counts), _AT_ONCE):
        found = search(counts[start : start + _AT_ONCE].astype(np.float64), sizes, units, threshold)
        steps += [step._replace(item=start + step.item) for step in found]
    return [step for step in steps if max(step.before, step.after) >= LEAST_RATIO * min(step.before, step.after)]


def _between_groups(counts: Array, sizes: Array, units: Units, threshold: float) -> list[Step]:
    """A word is reported for each group that uses it more than the others do."""
    firsts, ends = units.contrasts()
    scores = evidence(weighed(counts, np.broadcast_to(sizes, counts.shape)), firsts[None], ends[None])
    steps = []
    for row, group in np.argwhere(scores >= threshold).tolist():
        own = slice(firsts[group], ends[group])
        count, size = counts[row, own].sum(), sizes[own].sum()
        others = (counts[row].sum() - count) / (sizes.sum() - size)
        steps.append(Step(row, own.start, own.start, own.stop, others, count / size, scores[row, group]))
    return [step for step in steps if step.after > step.before]


def _in_time(counts: Array, sizes: Array, units: Units, threshold: float) -> list[Step]:
    """Cut each word's time at its clearest change, and then each part in the same way."""
    scores = [dict[int, float]() for _ in counts]  # by the unit at which a change begins
    parts = np.array([(row, 0, units.size) for row in range(len(counts))])
    least = threshold
    while len(parts):
        rows, firsts, ends = parts.T
        found = _clearest(counts[rows], sizes, units, firsts, ends)
        later = []
        for part in np.flatnonzero(found.evidence >= least).tolist():
            bounds = sorted({firsts[part], found.firsts[part], found.ends[part], ends[part]})
            scores[rows[part]] |= dict.fromkeys(bounds[1:-1], found.evidence[part])
            later += [(rows[part], first, end) for first, end in itertools.pairwise(bounds)]
        parts = np.array(later)
        least = threshold - FURTHER
    return [step for row, own in enumerate(scores) if own for step in _steps_of(row, counts[row], sizes, own)]


def _clearest(counts: Array, sizes: Array, units: Units, firsts: Array, ends: Array) -> Stretch:
    """Within each row's part: the units from a date on, or a passing stretch of more use."""
    places = np.arange(units.size)
    within = (firsts[:, None] <= places) & (places < ends[:, None])
    rows = weighed(counts * within, sizes * within)
    passing = _passing(rows, units.cuts)
    lasting = np.broadcast_arrays(units.cuts[None], ends[:, None])
    tried = [np.clip(np.hstack(both), firsts[:, None], ends[:, None]) for both in zip(lasting, passing, strict=True)]
    scores = evidence(rows, *tried)
    scores[:, len(units.cuts) :] -= PASSING
    inside = units.firsts[tried[1]] - units.firsts[tried[0]]
    outside = (units.firsts[ends] - units.firsts[firsts])[:, None] - inside
    scores += imbalance(inside, outside)
    scores[np.minimum(inside, outside) < LEAST_DOCUMENTS] = 0
    best = np.arange(len(scores)), scores.argmax(axis=1)
    return Stretch(tried[0][best], tried[1][best], scores[best])


def _passing(rows: Weighed, cuts: Array) -> tuple[Array, Array]:
    """For each row and height, the stretch whose counts most exceed that height."""
    means = _ratio(_sums(rows.counts), _sums(rows.sizes)) * rows.sizes
    firsts, ends = [], []
    for height in _HEIGHTS:
        surplus = _running(rows.counts - height * means)[:, cuts]
        end = (surplus - np.minimum.accumulate(surplus, axis=1)).argmax(axis=1)
        first = np.where(np.arange(len(cuts)) <= end[:, None], surplus, np.inf).argmin(axis=1)
        firsts.append(cuts[first])
        ends.append(cuts[end])
    return np.stack(firsts, axis=1), np.stack(ends, axis=1)


def _steps_of(row: int, counts: Array, sizes: Array, scores: dict[int, float]) -> list[Step]:
    bounds = [0, *sorted(scores), len(sizes)]
    rates = (np.add.reduceat(counts, bounds[:-1]) / np.maximum(np.add.reduceat(sizes, bounds[:-1]), 1)).tolist()
    return [
        Step(row, bounds[k - 1], bounds[k], bounds[k + 1], rates[k - 1], rates[k], scores[bounds[k]])
        for k in range(1, len(rates))
        if rates[k - 1] != rates[k]
    ]


def _fit(count: Array, size: Array) -> Array:
    """Poisson's log-likelihood at the best rate, but for terms that cancel."""
    return count * np.log(np.maximum(_ratio(count, size), 1e-300))


def _ratio(top: Array, bottom: Array) -> Array:
    return top / np.maximum(bottom, 1e-9)


def _sums(rows: Array) -> Array:
    return rows.sum(axis=1, keepdims=True)


def _running(rows: Array) -> Array:
    return np.pad(np.cumsum(rows, axis=1), ((0, 0), (1, 0)))


def _within(running: Array, firsts: Array, ends: Array) -> Array:
    return np.take_along_axis(running, ends, axis=1) - np.take_along_axis(running, firsts, axis=1)
