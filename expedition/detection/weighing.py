"""In a bursty stream, weigh each moment by all that moved at it and stayed moved.

A script that runs for a while changes a few items very clearly. A new user changes many a little, and for good.
So the evidence is summed over all pairs of neighbouring items, between the moments that are stronger still
(binary segmentation).
"""

import math

import numpy as np
import pandas as pd

from expedition.core.sequence import ItemSequence
from expedition.detection.aspects import START, STRETCH, contexts_of, first_sightings, stretches_of
from expedition.support.compiled import Array, helper, kernel

REACH = 8  # stretches to either side, within which a moment may find a better place
BY_CHANCE = 1.0  # nats, which any rare pair shows wherever the stream is split
BETTER = 10.0  # nats, by which another place must be better
# `begin` and `end` are the rows of the grid between which it is still to be weighed.
_MOMENT = np.dtype([(name, np.int64) for name in ("place", "begin", "end")] + [("evidence", np.float64)])


def weigh(sequence: ItemSequence, places: Array) -> tuple[Array, Array]:
    """The evidence for each of the moments at these steps, and its best step."""
    pairs = pd.factorize((contexts_of(sequence).astype(np.int64) - START) << 32 | sequence.codes)[0]
    steps = first_sightings(pairs, stretches_of(sequence))
    tried = (places[:, None] + STRETCH * np.arange(-REACH, REACH + 1)).clip(1, len(sequence) - 1)
    grid = np.array(sorted({0, *tried.ravel().tolist(), len(sequence)}))
    running = _running_counts(pairs[steps], steps, grid)
    moments = np.zeros(len(places), _MOMENT)
    moments["place"] = places
    moments["end"] = len(grid) - 1
    own_fits = (counts := np.arange(running[-1].max() + 1)) * np.log(np.maximum(counts, 1))
    _segment(moments, grid, grid.searchsorted(tried), running, own_fits, np.empty(len(grid)))
    return moments["evidence"], moments["place"]


def _running_counts(pairs: Array, steps: Array, grid: Array) -> Array:
    """Before each place of the grid, for the commonest pairs. The last column has all the rest."""
    totals = np.bincount(pairs)
    most = max((3 * len(pairs) + 100_000) // len(grid), 50)
    kept = np.flatnonzero(totals > 1)
    kept = kept if len(kept) <= most else np.argsort(-totals, kind="stable")[:most]
    columns = np.full(len(totals), len(kept))
    running = np.zeros((len(grid), len(kept) + 1), np.int32)
    columns[kept] = np.arange(len(kept))
    _count(columns[pairs], steps, grid, running)
    return running


@kernel
def _count(columns: Array, steps: Array, grid: Array, running: Array) -> None:
    seen = 0
    for row in range(1, len(grid)):
        for column in range(running.shape[1]):
            running[row, column] = running[row - 1, column]
        while seen < len(steps) and steps[seen] < grid[row]:
            running[row, columns[seen]] += 1
            seen += 1


@kernel
def _segment(moments: Array, grid: Array, tried: Array, running: Array, own_fits: Array, scores: Array) -> None:
    """Of the moments in one span, the strongest is settled, and splits the span for the others."""
    for waiting in moments:
        while waiting.end - waiting.begin > 1:
            begin = waiting.begin
            end = waiting.end
            best = -math.inf
            chosen = 0
            split = 0
            _evidence(running[begin : end + 1], own_fits, scores)
            for k in range(len(moments)):
                if moments[k].begin != begin or moments[k].end != end:
                    continue
                for way in range(tried.shape[1]):
                    score = scores[min(max(tried[k, way], begin), end) - begin] - BETTER * (way != REACH)
                    if score > best:
                        best = score
                        chosen = k
                        split = tried[k, way]
            settled = moments[chosen]
            settled.evidence = max(best, 0.0)
            settled.place = grid[split]
            settled.end = begin
            split = min(max(split, begin), end)
            for other in moments:
                if other.begin == begin and other.end == end:
                    if other.place < settled.place:
                        other.end = split
                    else:
                        other.begin = split


@helper
def _evidence(running: Array, own_fits: Array, scores: Array) -> None:
    """For a split at each row: the log of the likelihood ratio of two distributions of pairs against one.

    `own_fits` has n log n for each count n.
    """
    first = running[0]
    last = running[-1]
    total = 0
    for pair in range(len(first)):
        total += last[pair] - first[pair]
    log_all = math.log(max(total, 1))
    for row in range(len(running)):
        earlier = 0
        score = 0.0
        for pair in range(len(first)):
            earlier += running[row, pair] - first[pair]
        log_before = math.log(max(earlier, 1))
        log_after = math.log(max(total - earlier, 1))
        for pair in range(len(first)):
            before, after = running[row, pair] - first[pair], last[pair] - running[row, pair]
            two = own_fits[before] - before * log_before + own_fits[after] - after * log_after
            score += max(two - (own_fits[before + after] - (before + after) * log_all) - BY_CHANCE, 0.0)
        scores[row] = score
