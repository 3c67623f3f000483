"""In a bursty stream, weigh each moment by all that moved at it and stayed moved.

A script that runs for a while changes a few items very clearly. A new user changes many a little, and for good.
So the evidence is summed over all pairs of neighbouring items, between the moments that are stronger still
(binary segmentation).
"""

import math

import numpy as np
import pandas as pd

from expedition.compiled import Array, kernel
from expedition.detection.views import START, STRETCH, contexts_of, first_sightings, stretches_of
from expedition.sequences.sequence import ItemSequence

REACH = 8  # stretches to either side, within which a moment may find a better place
BY_CHANCE = 1.0  # nats, which any rare pair shows wherever the stream is split
BETTER = 10.0  # nats, by which another place must be better


def weigh(sequence: ItemSequence, places: Array) -> tuple[Array, Array]:
    """The evidence for each of the moments at these steps, and its best step."""
    pairs = pd.factorize((contexts_of(sequence).astype(np.int64) - START) << 32 | sequence.codes)[0]
    steps = first_sightings(pairs, stretches_of(sequence))
    tried = np.clip(places[:, None] + STRETCH * np.arange(-REACH, REACH + 1), 1, len(sequence) - 1)
    grid, rows = np.unique(np.r_[0, tried.ravel(), len(sequence)], return_inverse=True)
    counts, rows = (
        _running_counts(pairs[steps], np.searchsorted(grid, steps, "right"), len(grid)),
        rows[1:-1].reshape(tried.shape),
    )
    evidence, best, spans = np.zeros(len(places)), places.copy(), [(0, len(grid) - 1, np.arange(len(places)))]
    own_fits = (sizes := np.arange(counts[-1].max() + 1)) * np.log(np.maximum(sizes, 1))
    while spans:
        begin, end, inside = spans.pop()
        if len(inside) and end - begin > 1:
            _evidence(counts[begin : end + 1], own_fits, scores := np.empty(end + 1 - begin))
            scores = scores[np.clip(rows[inside] - begin, 0, end - begin)]
            scores -= BETTER * (np.arange(-REACH, REACH + 1) != 0)
            moment, way = np.unravel_index(scores.argmax(), scores.shape)
            chosen, others = inside[moment], np.delete(inside, moment)
            evidence[chosen], best[chosen], split = max(scores.max(), 0), tried[chosen, way], rows[chosen, way]
            earlier = places[others] < best[chosen]
            split = min(max(split, begin), end)
            spans += [(begin, split, others[earlier]), (split, end, others[~earlier])]
    return evidence, best


def _running_counts(pairs: Array, cells: Array, size: int) -> Array:
    """Before each place of the grid, for the commonest pairs. The last column has all the rest."""
    totals = np.bincount(pairs)
    kept = np.argsort(-totals, kind="stable")[
        : min(np.count_nonzero(totals > 1), max((3 * len(pairs) + 100_000) // size, 50))
    ]
    columns = np.full(len(totals), len(kept))
    columns[kept] = np.arange(len(kept))
    counts = np.bincount(cells * (len(kept) + 1) + columns[pairs], minlength=size * (len(kept) + 1))
    return counts.reshape(size, -1).cumsum(axis=0)


@kernel
def _evidence(running: Array, own_fits: Array, scores: Array) -> None:
    """For a split at each row: the log of the likelihood ratio of two distributions of pairs against one.

    `own_fits` has n log n for each count n.
    """
    first, last, total = running[0], running[-1], 0
    for pair in range(len(first)):
        total += last[pair] - first[pair]
    for row in range(len(running)):
        earlier, score = 0, 0.0
        for pair in range(len(first)):
            earlier += running[row, pair] - first[pair]
        log_before, log_after = math.log(max(earlier, 1)), math.log(max(total - earlier, 1))
        log_all = math.log(max(total, 1))
        for pair in range(len(first)):
            before, after = running[row, pair] - first[pair], last[pair] - running[row, pair]
            two = own_fits[before] - before * log_before + own_fits[after] - after * log_after
            score += max(two - (own_fits[before + after] - (before + after) * log_all) - BY_CHANCE, 0.0)
        scores[row] = score
