"""Bayes: weigh a few hypotheses of when the stream last changed, and estimate from the counts since then.

It is ours, not the paper's: Bayesian online change-point detection (Adams and MacKay, 2007, arXiv:0710.3742).

1. Each hypothesis holds every item's count since its change. As in DYAL, an item gets an edge at its third sighting.
2. After each observation, a hypothesis gains by the probability that it gave to it.
3. A new one says that the stream changes now, with the rate of changes so far as its chance. To make room, the two
   neighbours that matter least are merged.
4. The prior is learned: which items tend to come after a change, and how many observations that belief is worth.
5. The estimate is the weighted median over the hypotheses; or if `cautious`, their mean under the caution of `Auto`.
"""

from collections.abc import Hashable
from typing import Any

import numpy as np

from expedition.core.predictors import intervals, queues
from expedition.core.predictors.base import MIN_PROBABILITY, MovingAverage, checked_min_probability
from expedition.core.predictors.edges import (
    FIRST_ROW,
    RATE,
    RESET_AT,
    TARGET,
    WEIGHT,
    add_edge,
    describe,
    drop,
    find_edge,
    in_use,
    mark_reset,
    probabilities,
    probability,
)
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.state import PRUNE_EVERY, State, find
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.lanes import LANES, larger, load, smaller, spread, store, total
from expedition.support.errors import ExpeditionError, number, whole

HYPOTHESES = 12  # More come closer to exact inference, and cost time.
PRIOR_CHANGES, PRIOR_STEPS = 0.3, 20.0  # The chance of a change (the hazard) starts at their ratio.
LEAST_STRENGTH, MOST_STRENGTH, STRENGTH_STEP = 3.0, 300.0, 0.6  # what the prior is worth, in observations
FIRST_CREDIT = 0.5  # a new edge's credit in the prior
CREDIT_DECAY = 0.005  # how fast credit fades
CAUTION, HANDED_ON = 0.15, 0.5  # as in `auto`, for the cautious estimate alone
SWEEP_EVERY = 32
_TINY = 1e-30  # Not quite 0, which a number would approach through slow subnormal numbers.

# Rows of the dense table. An edge has its credit in the prior, and its hits under each hypothesis, the oldest first.
CREDIT, HITS = FIRST_ROW, FIRST_ROW + 1
# Then comes a row for each hypothesis, and one for the stream. "Other" items are those with no edge.
HYPOTHESIS = HITS + HYPOTHESES
POSTERIOR, AGE, CHANGES, OTHER_HITS, PER_HIT = range(5)  # columns; PER_HIT is 1 / (age + strength)
STREAM = HYPOTHESIS + HYPOTHESES
STRENGTH, OTHER_CREDIT, ALL_CREDIT = range(3)  # columns


@helper
def update(state: State, item: int) -> None:
    if state.head.clock == 0:
        begin(state.dense)
    slot = find(state, item)
    edge = find_edge(state, item)
    weigh_hypotheses(state, edge)
    if edge < 0 and slot >= 0 and state.table[queues.HITS, slot] > 0:
        admit(state, item, slot)
    queues.stamp(state, item, slot)
    if state.head.clock >= HYPOTHESES:
        merge(state, least_costly_pair(state.dense))
    add_hypothesis(state)
    if state.head.clock % PRUNE_EVERY == 0:
        queues.prune_queues(state)
    if state.head.clock % SWEEP_EVERY == 0 or state.head.clock % PRUNE_EVERY == 0:
        sweep(state, item)
    publish(state)
    publish_rate(state, item)


@helper
def held(state: State) -> int:
    """How many hypotheses there are."""
    return min(state.head.clock + 1, HYPOTHESES)


@helper
def begin(dense: Array) -> None:
    dense[STREAM, STRENGTH] = LEAST_STRENGTH
    dense[STREAM, OTHER_CREDIT] = 1.0
    dense[STREAM, ALL_CREDIT] = 1.0
    dense[HYPOTHESIS, POSTERIOR] = 1.0
    dense[HYPOTHESIS, PER_HIT] = 1.0 / LEAST_STRENGTH


@helper
def weigh_hypotheses(state: State, edge: int) -> None:
    """Bayes' rule: each gains by the probability that it gave this observation, and then counts it."""
    dense = state.dense
    strength = state.dense[STREAM, STRENGTH]
    prior = strength * (dense[CREDIT, edge] if edge >= 0 else dense[STREAM, OTHER_CREDIT]) / dense[STREAM, ALL_CREDIT]
    evidence = from_prior = shrinkage = 0.0
    for h in range(held(state)):
        row, column = (HITS + h, edge) if edge >= 0 else (HYPOTHESIS + h, OTHER_HITS)
        per_hit = dense[HYPOTHESIS + h, PER_HIT]
        from_prior += dense[HYPOTHESIS + h, POSTERIOR] * prior * per_hit
        dense[HYPOTHESIS + h, POSTERIOR] *= (dense[row, column] + prior) * per_hit
        evidence += dense[HYPOTHESIS + h, POSTERIOR]
        shrinkage += dense[HYPOTHESIS + h, POSTERIOR] * strength * per_hit
        dense[row, column] += 1.0
        dense[HYPOTHESIS + h, AGE] += 1.0
    scale = 1.0 / evidence
    for h in range(held(state)):
        dense[HYPOTHESIS + h, POSTERIOR] *= scale
    learn_prior(state, edge, from_prior * scale, shrinkage * scale)


@helper
def learn_prior(state: State, edge: int, share: float, usual_share: float) -> None:
    """The item is credited with the `share` of its probability that came from the prior, so the prior learns what
    comes after a change. Its strength climbs the likelihood, whose slope is that share less the usual one."""
    dense = state.dense
    kept = 1.0 - CREDIT_DECAY * share
    for i in range(0, state.head.dense_size, LANES):
        store(dense, CREDIT, i, load(dense, CREDIT, i) * kept + _TINY)
    # New items must stay possible, however long none has come.
    dense[STREAM, OTHER_CREDIT] = dense[STREAM, OTHER_CREDIT] * kept + 1e-6
    dense[STREAM, ALL_CREDIT] = dense[STREAM, ALL_CREDIT] * kept + 1e-6 + share
    row, column = (CREDIT, edge) if edge >= 0 else (STREAM, OTHER_CREDIT)
    dense[row, column] += share
    step = STRENGTH_STEP * (share - usual_share)
    strength = dense[STREAM, STRENGTH] * (2.0 + step) / (2.0 - step)  # close to exp(step), and the same everywhere
    dense[STREAM, STRENGTH] = min(max(strength, LEAST_STRENGTH), MOST_STRENGTH)


@helper
def admit(state: State, item: int, slot: int) -> None:
    """At its third sighting an item gets an edge. Each hypothesis hands it the sightings that fall within its age."""
    dense = state.dense
    edge = add_edge(state, item)
    now = state.head.clock + 1.0
    dense[CREDIT, edge] = FIRST_CREDIT
    dense[RESET_AT, edge] = 0.0
    dense[STREAM, ALL_CREDIT] += FIRST_CREDIT
    for h in range(held(state)):
        hits = 1.0
        for row in range(queues.NEWEST, queues.NEWEST + 2):
            hits += min(max(dense[HYPOTHESIS + h, AGE] - (now - state.table[row, slot]), 0.0), 1.0)
        dense[HITS + h, edge] = min(hits, dense[HYPOTHESIS + h, OTHER_HITS])
        dense[HYPOTHESIS + h, OTHER_HITS] -= dense[HITS + h, edge]


@helper
def least_costly_pair(dense: Array) -> int:
    """The older of the two neighbours that matter least: one of them is unlikely, or their ages are close."""
    chosen = 0
    least = np.inf
    for h in range(HYPOTHESIS, HYPOTHESIS + HYPOTHESES - 1):
        apart = 1.0 - dense[h + 1, AGE] / dense[h, AGE]
        cost = min(dense[h, POSTERIOR], dense[h + 1, POSTERIOR]) * apart * apart
        if cost < least:
            chosen = h - HYPOTHESIS
            least = cost
    return chosen


@helper
def merge(state: State, older: int) -> None:
    """Replace two neighbours by their weighted mean, which frees the last place."""
    dense = state.dense
    first = HYPOTHESIS + older
    both = dense[first, POSTERIOR] + dense[first + 1, POSTERIOR]
    share = dense[first + 1, POSTERIOR] / both
    _merge_rows(dense, first, HYPOTHESIS + HYPOTHESES, np.int64(0), share)
    dense[first, POSTERIOR] = both
    for i in range(0, state.head.dense_size, LANES):
        _merge_rows(dense, HITS + older, HITS + HYPOTHESES, i, share)


@helper
def _merge_rows(dense: Array, first: int, end: int, i: int, share: float) -> None:
    store(dense, first, i, load(dense, first, i) * (1.0 - share) + load(dense, first + 1, i) * share)
    for row in range(first + 1, end - 1):
        store(dense, row, i, load(dense, row + 1, i))


@helper
def add_hypothesis(state: State) -> None:
    """That the stream changes now. Each older one's hazard is the rate of changes in its own past."""
    dense = state.dense
    new = held(state) - 1
    per_step = 1.0 / (state.head.clock + PRIOR_STEPS)
    posterior = changes = 0.0
    for h in range(HYPOTHESIS, HYPOTHESIS + new):
        leaving = dense[h, POSTERIOR] * (dense[h, CHANGES] + PRIOR_CHANGES) * per_step
        posterior = posterior + leaving
        changes = changes + leaving * (dense[h, CHANGES] + 1.0)
        dense[h, POSTERIOR] += _TINY - leaving
        dense[h, PER_HIT] = 1.0 / (dense[h, AGE] + dense[STREAM, STRENGTH])
    store(dense, HYPOTHESIS + new, 0, spread(0.0))
    dense[HYPOTHESIS + new, POSTERIOR] = posterior
    dense[HYPOTHESIS + new, CHANGES] = changes / posterior
    dense[HYPOTHESIS + new, OTHER_HITS] = _TINY
    dense[HYPOTHESIS + new, PER_HIT] = 1.0 / dense[STREAM, STRENGTH]
    for i in range(0, state.head.dense_size, LANES):
        store(dense, HITS + new, i, spread(_TINY))


@helper
def sweep(state: State, observed: int) -> None:
    """Drop the edges that have lost their queue, or are far below `min_probability` now and in the prior."""
    dense = state.dense
    for i in range(state.head.dense_size - 1, -1, -1):
        now = 0.0
        item = int(dense[TARGET, i])
        for h in range(held(state)):
            now += dense[HYPOTHESIS + h, POSTERIOR] * dense[HITS + h, i] * dense[HYPOTHESIS + h, PER_HIT]
        rare = max(now, 0.3 * dense[CREDIT, i] / dense[STREAM, ALL_CREDIT]) < 0.2 * state.settings.min_probability
        if (rare and item != observed) or (state.head.clock % PRUNE_EVERY == 0 and find(state, item) < 0):
            for h in range(held(state)):
                dense[HYPOTHESIS + h, OTHER_HITS] += dense[HITS + h, i]
            drop(state, i)
    dense[STREAM, ALL_CREDIT] = dense[STREAM, OTHER_CREDIT]
    for i in range(state.head.dense_size):
        dense[STREAM, ALL_CREDIT] += dense[CREDIT, i]


@helper
def priors(dense: Array, i: int) -> Any:
    """The hits that the prior lends to the edges from `i` on."""
    return load(dense, CREDIT, i) * (dense[STREAM, STRENGTH] / dense[STREAM, ALL_CREDIT])


@helper
def estimates(dense: Array, h: int, i: int, prior: Any) -> Any:
    """Those edges' probabilities if hypothesis `h` is true."""
    return (load(dense, HITS + h, i) + prior) * dense[HYPOTHESIS + h, PER_HIT]


@helper
def publish(state: State) -> None:
    scale = publish_cautious_means(state) if state.settings.cautious else publish_medians(state)
    for i in range(0, state.head.dense_size, LANES):
        store(state.dense, WEIGHT, i, load(state.dense, WEIGHT, i) * scale)


@helper
def publish_medians(state: State) -> float:
    """Each edge's weighted median over the hypotheses. Returns the scale that keeps their sum within 1."""
    dense = state.dense
    claimed = spread(0.0)
    majority = -1
    for h in range(held(state)):
        majority = h if dense[HYPOTHESIS + h, POSTERIOR] > 0.5 else majority
    for i in range(0, state.head.dense_size, LANES):
        prior = priors(dense, i)
        median = estimates(dense, majority, i, prior) if majority >= 0 else _median(state, i, prior)
        store(dense, WEIGHT, i, median)
        claimed += median * in_use(state, i)
    return 1.0 / max(total(claimed) + 1e-12, 1.0)


@helper
def _median(state: State, i: int, prior: Any) -> Any:
    """The lowest estimate that has under half of the posterior above it."""
    dense = state.dense
    median = spread(1.0)
    for h in range(held(state)):
        candidate = estimates(dense, h, i, prior)
        above = spread(0.0)
        for other in range(held(state)):
            above += (estimates(dense, other, i, prior) > candidate) * dense[HYPOTHESIS + other, POSTERIOR]
        median = smaller(median, candidate + (above > 0.5))
    return median


@helper
def publish_cautious_means(state: State) -> float:
    """Each edge's mean, if it is clearly above `min_probability`. Returns the scale that hands on some of the rest."""
    dense = state.dense
    noise = 0.0
    claimed = spread(0.0)
    shown = spread(0.0)
    for h in range(held(state)):
        noise += dense[HYPOTHESIS + h, POSTERIOR] * dense[HYPOTHESIS + h, PER_HIT]
    for i in range(0, state.head.dense_size, LANES):
        prior = priors(dense, i)
        mean = spread(0.0)
        for h in range(held(state)):
            mean += estimates(dense, h, i, prior) * dense[HYPOTHESIS + h, POSTERIOR]
        mean = mean * in_use(state, i)
        margin = larger(mean - state.settings.min_probability, 0.0)
        weight = mean * (margin * margin > CAUTION * noise * mean)
        store(dense, WEIGHT, i, weight)
        claimed = claimed + mean
        shown = shown + weight
    return total(claimed) / (total(claimed) - HANDED_ON * total(claimed - shown) + 1e-12)


@helper
def publish_rate(state: State, observed: int) -> None:
    """One over the median age. When that more than doubles, the observed item's edge is marked as reset."""
    dense = state.dense
    h = HYPOTHESIS
    older = state.dense[HYPOTHESIS, POSTERIOR]
    while older < 0.5:
        h += 1
        older += dense[h, POSTERIOR]
    rate = 1.0 / max(dense[h, AGE], 1.0)
    edge = find_edge(state, observed)
    if rate > 2.0 * state.head.rate and edge >= 0:
        mark_reset(state, edge, state.head.clock)
    if rate > state.head.rate:
        state.head.last_reset = state.head.clock  # so that a plot misses no spike
    state.head.rate = rate
    for i in range(0, state.head.dense_size, LANES):
        store(dense, RATE, i, spread(rate))


@kernel
def _interval(
    head: Array, dense: Array, recent: Array, written: int, code: int, level: float, space: Array
) -> tuple[float, float]:
    clock = head[0].clock
    edges = head[0].dense_size
    if not edges:
        return 0.0, 1.0
    edge = -1
    for i in range(edges):
        edge = i if dense[TARGET, i] == code else edge
    if edge >= 0:
        intervals.add_own_ways(space, recent, written, code)
    share = 1 - intervals.OWN_SHARE if edge >= 0 else 1.0
    worth = intervals.STREAM_WORTH if edge >= 0 else intervals.UNTRACKED_WORTH
    for way in range(0 if edge < 0 else 2 * intervals.BLOCKS, len(space)):
        intervals.set_way(space, way, 0.0, 0.0, 1.0, 1.0)

    strength = dense[STREAM, STRENGTH]
    prior = strength * (dense[CREDIT, edge] if edge >= 0 else dense[STREAM, OTHER_CREDIT]) / dense[STREAM, ALL_CREDIT]
    for h in range(min(clock + 1, HYPOTHESES)):
        hits = prior + (dense[HITS + h, edge] if edge >= 0 else dense[HYPOTHESIS + h, OTHER_HITS])
        weight = share * dense[HYPOTHESIS + h, POSTERIOR]
        steps = dense[HYPOTHESIS + h, AGE] + strength
        intervals.set_way(space, 2 * intervals.BLOCKS + h, weight, hits, steps, worth)
    low = intervals.quantile(space, (1 - level) / 2) if edge >= 0 else 0.0
    return low, intervals.quantile(space, (1 + level) / 2)


BAYES = Algorithm("bayes", update, probability, probabilities, describe)


class Bayes(MovingAverage):
    """Follows changing probabilities closely, with nothing to tune, and says how sure it is.

    Parameters
    ----------
    cautious
        Aim at a low log-loss, and not at the closest estimate: give the posterior mean in place of the median,
        and only for items that are clearly above `min_probability`.
    min_probability
        The smallest probability of interest, which sets how many items are kept.

    Examples
    --------
    >>> model = Bayes()
    >>> model.update_many(["ls", "cd"] * 500 + ["ls", "ls", "ls", "cd"] * 50)
    >>> round(model.probability("cd"), 2), [round(bound, 1) for bound in model.interval("cd")]
    (0.25, [0.2, 0.4])

    References
    ----------
    Ryan Prescott Adams and David J. C. MacKay. Bayesian Online Changepoint Detection. arXiv:0710.3742, 2007.
    """

    def __init__(self, *, cautious: bool = False, min_probability: float = MIN_PROBABILITY) -> None:
        engine = Engine(
            BAYES,
            queues.NEWEST + 2,
            STREAM + 1,
            edge_rows=HYPOTHESIS,
            capacity=2,
            cautious=whole("cautious", int(cautious) if isinstance(cautious, bool | np.bool_) else cautious, 0, 1),
            min_probability=checked_min_probability(min_probability),
        )
        super().__init__(engine)
        self._recent = np.zeros(1, np.int64)  # a ring of codes, for `interval` alone. It grows to its full size.
        self._written = 0

    def update(self, item: Hashable) -> None:
        """Observe one item."""
        super().update(item)
        if self._written == len(self._recent):
            self._make_room(self._written + 1)
        self._recent[self._written % intervals.RECENT] = self._code_of(item)
        self._written += 1

    def _make_room(self, codes: int) -> None:
        if len(self._recent) < min(codes, intervals.RECENT):
            self._recent = np.resize(self._recent, min(2 * codes, intervals.RECENT))

    def _observed(self, codes: Array) -> None:
        self._written += len(codes)
        self._make_room(self._written)
        latest = codes[-intervals.RECENT :]
        self._recent[np.arange(self._written - len(latest), self._written) % intervals.RECENT] = latest

    def interval(self, item: Hashable, level: float = 0.9) -> tuple[float, float]:
        """A low and a high bound that hold the item's present probability with the chance `level`.

        An item that is not tracked gets 0, and the high bound of all such items together.
        """
        if not (type(level) is float and 0 < level < 1) and number("level", level, 0, 1, above=True) == 1:
            raise ExpeditionError("level must be under 1: give a chance such as 0.9")
        recent = self._recent, self._written, self._code_of(item)
        return _interval(self.engine.head, self.engine.dense, *recent, float(level), intervals.new_space(HYPOTHESES))

    def __getstate__(self) -> dict[str, Any]:
        return {**super().__getstate__(), "_recent": self._recent.copy()}
