"""Check a bursty stream's moments against all of it. What looked like a change may since have proved to be its way."""

import numpy as np
import pandas as pd

from expedition.core.sequence import ItemSequence
from expedition.detection.aspects import START, Found, contexts_of
from expedition.support.compiled import Array
from expedition.support.numbering import group

CONFIRMED = 10.0  # nats, at sensitivity 1
KEEPS_ALL = 2.0  # the sensitivity from which every alarm is kept, as it was raised
SHORT_CASES = 0.05  # Cases are units of evidence if nine in ten span less than this share of the log.


def borne_out(own: Found, moments: Array, places: Array, needed: float) -> Array:
    """For each moment, whether it has the evidence: by its cases if they are short, or else by its clearest row."""
    if own.sequence.cases:
        steps, starts = group(own.sequence.cases.codes)
        if np.quantile(steps[starts[1:] - 1] - steps[starts[:-1]], 0.9) < SHORT_CASES * len(steps):
            return _by_cases(own.sequence, steps[(starts[1:] + starts[:-1]) // 2], places, needed)
    clearest = np.zeros(len(places))
    np.maximum.at(clearest, moments, own.rows["score"])
    return clearest >= needed


def _by_cases(sequence: ItemSequence, middles: Array, places: Array, needed: float) -> Array:
    """The weakest moment is dropped, and its neighbours are weighed again, until all that are left have enough."""
    traits, cases = _traits(sequence)
    order = np.argsort(middles[cases], kind="stable")
    traits = traits[order]
    at = middles[cases][order]
    middles = np.sort(middles)
    kept = np.argsort(places, kind="stable").tolist()

    def weight(k: int) -> float:
        ends = [places[kept[k - 1]] if k else 0, places[kept[k]], places[kept[k + 1]] if kept[k + 1 :] else np.inf]
        first, middle, last = at.searchsorted(ends)
        return _clearest_trait(traits[first:middle], traits[middle:last], *np.diff(middles.searchsorted(ends)))

    weights = list(map(weight, range(len(kept))))
    while weights and weights[weakest := int(np.argmin(weights))] < needed:
        del kept[weakest], weights[weakest]
        for k in {weakest - 1, weakest} - {-1, len(kept)}:
            weights[k] = weight(k)
    return np.isin(np.arange(len(places)), kept)


def _traits(sequence: ItemSequence) -> tuple[Array, Array]:
    """What each case has: an item, or one item right after another, at least once, twice, four times and so on."""
    assert sequence.cases
    pairs = pd.factorize((contexts_of(sequence).astype(np.int64) - START) << 32 | sequence.codes)[0]
    things = np.r_[pairs, pairs.max() + 1 + sequence.codes]
    held, counts = np.unique(np.tile(sequence.cases.codes, 2).astype(np.int64) << 32 | things, return_counts=True)
    traits = []
    cases = []
    for level in range(int(counts.max()).bit_length()):
        own = held[counts >> level > 0]
        traits.append((own & 0xFFFFFFFF) * 32 + level)
        cases.append(own >> 32)
    return pd.factorize(np.concatenate(traits))[0], np.concatenate(cases)


def _clearest_trait(before: Array, after: Array, cases_before: int, cases_after: int) -> float:
    """The most evidence, for any trait, that the share of cases with it differs."""
    if not (cases_before and cases_after):
        return 0.0
    size = max(before.max(), after.max()) + 1
    one, other = np.bincount(before, minlength=size), np.bincount(after, minlength=size)
    return float(
        (_fit(one, cases_before) + _fit(other, cases_after) - _fit(one + other, cases_before + cases_after)).max()
    )


def _fit(counts: Array, cases: int) -> Array:
    return sum(each * np.log(np.maximum(each, 1) / cases) for each in (counts, cases - counts))  # type: ignore[return-value]
