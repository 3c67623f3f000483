"""Error bars for `Bayes`, which also allow for changes that its estimates pass over.

The predictor takes a change to be the whole stream's, and is slow to believe in a small one. So one item's hits are
counted in blocks of the recent past, and we ask anew since which block it has had no sudden change. That is
asked under a few beliefs about changes, each weighed by how well it explains the counts. The interval is of a mixture
of this answer and the predictor's own.
"""

import math

import numpy as np

from expedition.support.compiled import Array, helper

RECENT = 8_192  # observations that are kept
# The ages at which blocks start, the oldest first.
_AGES = np.array([
    RECENT, 7168, 6228, 5378, 4618, 3938, 3338, 2808, 2348, 1948, 1603, 1308, 1058, 848, 673, 528, 408, 308, 228, 164,
    114, 76, 48, 28, 14, 5, 0,
])  # fmt: skip
BLOCKS = len(_AGES) - 1

# A belief is the chance of a change at each step, and its own weight. Under the first three, a change may lead
# anywhere, and the latest stretch may drift. Under the last, it stays near the item's usual probability.
_HAZARDS = np.array([1e-6, 1 / 1000, 1 / 100, 1 / 300])
_BELIEFS = np.array([90.0, 1.0, 22.0, 0.15])
FAR, NEAR = 1, 15  # what the usual probability is worth after a change, in sightings
RAREST = 0.002
OWN_SHARE = 0.6  # of the mixture
DRIFT = 0.5  # how far the probability may drift within a stretch, as the arcsine of its square root
# What an observation is worth in this answer, and in the predictor's own. It is over 1, since their mixture is wider
# than either. An item that is not tracked has only the second answer.
WORTH = 1.3
STREAM_WORTH = 1.8
UNTRACKED_WORTH = 0.5

_LOG_GAMMAS = np.array([0.0, *map(math.lgamma, range(1, RECENT + int(NEAR / RAREST) + 2 * NEAR))])
_STEPS = 14  # of bisection
# The working space has a row for each way in which the present may have come about.
WEIGHT, CENTRE, SPREAD, AGE, HITS, HIT_AGES, BEST, LIKELIHOOD, REACHED = range(9)


def new_space(hypotheses: int) -> Array:
    return np.zeros((2 * BLOCKS + hypotheses, REACHED + len(_HAZARDS)))


@helper
def set_way(space: Array, way: int, weight: float, hits: float, steps: float, worth: float) -> None:
    """A beta distribution is nearly normal in the arcsine of the square root."""
    space[way, WEIGHT] = weight
    space[way, CENTRE] = math.asin(math.sqrt(min(max(hits / steps, 0.0), 1.0)))
    space[way, SPREAD] = 0.5 / math.sqrt(worth * steps + 1)


@helper
def add_own_ways(space: Array, recent: Array, clock: int, code: int) -> None:
    """Fill the first 2 * BLOCKS rows. `recent` is a ring, whose next place to write is at `clock`."""
    _count_blocks(space, recent, clock, code)
    usual = (space[0, HITS] + 1) / (space[0, AGE] + 2)
    far = _weigh_starts(space, 0, usual, FAR, 0, len(_HAZARDS) - 1)
    near = _weigh_starts(space, BLOCKS, usual, NEAR, len(_HAZARDS) - 1, len(_HAZARDS))
    share_far = 1 / (1 + math.exp(min(near - far, 700.0)))
    for way in range(2 * BLOCKS):
        space[way, WEIGHT] *= OWN_SHARE * (share_far if way < BLOCKS else 1 - share_far)


@helper
def _count_blocks(space: Array, recent: Array, clock: int, code: int) -> None:
    """The observations since each block's start, and the item's hits among them, with the sum of their ages."""
    space[BLOCKS, AGE] = space[BLOCKS, HITS] = space[BLOCKS, HIT_AGES] = 0
    for block in range(BLOCKS - 1, -1, -1):
        age = min(_AGES[block], clock)
        first = (clock - age) % RECENT
        end = first + age - int(space[block + 1, AGE])
        hits = _count(recent, first, min(end, RECENT), code) + _count(recent, 0, max(end - RECENT, 0), code)
        space[block, AGE] = age
        space[block, HITS] = space[block + 1, HITS] + hits
        space[block, HIT_AGES] = space[block + 1, HIT_AGES] + hits * (age + space[block + 1, AGE]) / 2


@helper
def _count(recent: Array, first: int, end: int, code: int) -> int:
    hits = 0
    for place in range(np.uint64(first), np.uint64(end)):
        hits += recent[place] == code
    return hits


@helper
def _weigh_starts(space: Array, first_way: int, usual: float, strength: int, first: int, end: int) -> float:
    """For each block, the chance that the last change came at its start, under the beliefs from `first` to `end`.

    This sums over all the ways to cut the past into steady stretches. It returns the log of their total likelihood.
    """
    scale = strength / max(min(usual, 1 - usual), RAREST)
    hits = max(round(scale * usual), strength)  # of the prior
    misses = max(round(scale * (1 - usual)), strength)
    for belief in range(first, end):
        space[0, REACHED + belief] = _BELIEFS[belief] * math.exp(-_HAZARDS[belief] * (space[0, AGE] - _AGES[-2]))

    space[0, BEST] = 0.0
    for cut in range(1, BLOCKS + 1):
        _score_last_stretches(space, cut, hits, misses, cut == BLOCKS and strength == FAR)
        for belief in range(first, end):
            reached = 0.0
            for start in range(cut):
                reached += space[start, REACHED + belief] * space[start, LIKELIHOOD]
            odds_of_change = math.expm1(_HAZARDS[belief] * (space[cut - 1, AGE] - space[cut, AGE]))
            space[cut, REACHED + belief] = reached * odds_of_change

    total = 0.0
    for start in range(BLOCKS):
        weight = space[start, REACHED + first : REACHED + end].sum() * space[start, LIKELIHOOD]
        _, shift, widening = _drift(space, start) if strength == FAR else (0.0, 0.0, 1.0)
        steps = space[start, AGE] + hits + misses
        set_way(space, first_way + start, weight, space[start, HITS] + hits, steps, WORTH / widening)
        space[first_way + start, CENTRE] += shift
        total += weight
    for way in range(first_way, first_way + BLOCKS):
        space[way, WEIGHT] /= total
    return math.log(total) + space[BLOCKS, BEST]


@helper
def _score_last_stretches(space: Array, cut: int, hits: int, misses: int, drifts: bool) -> None:
    """The likelihood of the past up to `cut`, by the start of its last stretch, as a share of the best."""
    best = -np.inf
    for start in range(cut):
        gain = _drift(space, start)[0] if drifts else 0.0
        space[start, LIKELIHOOD] = space[start, BEST] + _log_likelihood(space, start, cut, hits, misses) + gain
        best = max(best, space[start, LIKELIHOOD])
    space[cut, BEST] = best
    for start in range(cut):
        space[start, LIKELIHOOD] = math.exp(space[start, LIKELIHOOD] - best)


@helper
def _drift(space: Array, start: int) -> tuple[float, float, float]:
    """Fit a straight line to the hits since a block's start. They are young if the probability is rising.

    This gives the log-likelihood that the line gains, how far its end is from its middle, and how many times larger
    the variance is there.
    """
    steps = max(space[start, AGE], 1.0)
    hits = space[start, HITS]
    usual = (hits + 1) / (steps + 2)
    rise = (hits * steps / 2 - space[start, HIT_AGES]) / math.sqrt(usual * (1 - usual) * steps**3 / 12)  # a z-score
    noise = 3 / steps  # the variance of a drift that is measured from so many steps
    trust = DRIFT**2 / (DRIFT**2 + noise)
    gain = (math.log(1 - trust) + trust * rise**2) / 2
    return gain, trust * rise * math.sqrt(noise) / 2, 1 + 3 * trust


@helper
def _log_likelihood(space: Array, start: int, end: int, prior_hits: int, prior_misses: int) -> float:
    """Of the blocks from `start` to `end`, if they share one probability that has a beta prior."""
    hits = int(space[start, HITS] - space[end, HITS])
    misses = int(space[start, AGE] - space[end, AGE]) - hits
    return _log_beta(prior_hits + hits, prior_misses + misses) - _log_beta(prior_hits, prior_misses)


@helper
def _log_beta(hits: int, misses: int) -> float:
    return _LOG_GAMMAS[np.uint64(hits)] + _LOG_GAMMAS[np.uint64(misses)] - _LOG_GAMMAS[np.uint64(hits + misses)]


@helper
def quantile(space: Array, share: float) -> float:
    low, high = 0.0, math.pi / 2
    for _ in range(_STEPS):
        middle = (low + high) / 2
        below = 0.0
        for way in range(len(space)):
            distance = (middle - space[way, CENTRE]) / space[way, SPREAD]
            if abs(distance) < 5 and space[way, WEIGHT] > 1e-5:
                below += space[way, WEIGHT] * math.erfc(-distance / math.sqrt(2)) / 2
            elif distance > 0:
                below += space[way, WEIGHT]
        low, high = (middle, high) if below < share else (low, middle)
    return math.sin(low if share < 0.5 else high) ** 2
