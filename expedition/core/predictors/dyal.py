"""DYAL: EMA with a rate for each edge, reset by a queue when the two disagree (`fig:ema_qdyal`)."""

import math

from expedition.core.predictors import queues
from expedition.core.predictors.base import MIN_PROBABILITY, MovingAverage, checked_min_probability
from expedition.core.predictors.edges import (
    FIRST_ROW,
    RATE,
    TARGET,
    WEIGHT,
    add_edge,
    describe,
    drop,
    find_edge,
    mark_reset,
    probabilities,
    probability,
    prune,
)
from expedition.core.predictors.ema import decay_rate
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.queues import queue_estimate
from expedition.core.predictors.state import PRUNE_EVERY, State, find
from expedition.support.compiled import helper
from expedition.support.errors import number

# Each edge keeps a copy of the two numbers that its queue's estimate needs.
HITS, OLDEST, DOUBTFUL, ROWS = range(FIRST_ROW, FIRST_ROW + 4)


@helper
def update(state: State, item: int) -> None:
    """The paper's UpdateDyal."""
    slot = find(state, item)
    estimate, trials = queues.slot_estimate(state, slot)
    queues.stamp(state, item, slot)
    weaken_edges(state, item)
    if estimate > 0.0:
        strengthen(state, item, slot, estimate, trials)
    if state.head.clock % PRUNE_EVERY == 0:
        prune(state)


@helper
def weaken_edges(state: State, observed: int) -> None:
    """The paper's WeakenEdges.

    The first pass has no branch and no logarithm, so it runs on several edges at once. It weakens those
    that surely need nothing else, and leaves the few doubtful ones to `review`.
    """
    edges = state.dense
    clock = float(state.head.clock)
    settings = state.settings
    min_rate = settings.min_rate
    floor = settings.min_probability
    threshold = settings.threshold
    doubts = 0
    for i in range(state.head.dense_size):
        weight = edges[WEIGHT, i]
        rate = edges[RATE, i]
        estimate, trials = queue_estimate(edges[HITS, i], edges[OLDEST, i], clock)
        other = edges[TARGET, i] != observed
        may_be_low = (estimate < weight) & may_differ(estimate, trials, weight, threshold)
        doubtful = other & (may_be_low | (max(weight, estimate) < floor))
        plain = other & (not doubtful)
        weaker = (1.0 - rate) * weight
        slower = decay_rate(rate, min_rate)
        edges[WEIGHT, i] = weaker if plain else weight
        edges[RATE, i] = slower if plain else rate
        edges[DOUBTFUL, i] = doubtful
        doubts += doubtful
    i = state.head.dense_size
    while doubts:
        i -= 1
        if edges[DOUBTFUL, i]:
            review(state, i)
            doubts -= 1


@helper
def review(state: State, i: int) -> None:
    """Drop an unobserved edge, reset it to its queue's estimate if that is much lower, or weaken it."""
    edges = state.dense
    settings = state.settings
    weight = edges[WEIGHT, i]
    estimate, trials = queue_estimate(edges[HITS, i], edges[OLDEST, i], state.head.clock)
    if max(weight, estimate) < settings.min_probability:
        drop(state, i)
    elif differs(estimate, trials, weight, settings.threshold):
        edges[WEIGHT, i] = estimate
        reset_rate(state, i, trials)
    else:
        edges[WEIGHT, i] = (1.0 - edges[RATE, i]) * weight
        edges[RATE, i] = decay_rate(edges[RATE, i], settings.min_rate)


@helper
def strengthen(state: State, item: int, slot: int, estimate: float, trials: float) -> None:
    """Raise the observed edge: to its queue's estimate if that is much higher, or else by an EMA step."""
    edges = state.dense
    free = free_mass(state)
    i = find_edge(state, item)
    if i < 0:
        i = add_edge(state, item)
    weight = edges[WEIGHT, i]
    if weight == 0.0 or (estimate > weight and differs(estimate, trials, weight, state.settings.threshold)):
        step = estimate - weight
        reset_rate(state, i, trials)
    else:
        step = (1.0 - weight) * edges[RATE, i]
        edges[RATE, i] = decay_rate(edges[RATE, i], state.settings.min_rate)
    edges[WEIGHT, i] = min(step, free) + weight
    edges[HITS, i] = state.table[queues.HITS, slot]
    edges[OLDEST, i] = state.table[queues.oldest_row(state), slot]


@helper
def differs(estimate: float, trials: float, weight: float, threshold: float) -> bool:
    """The binomial-tail test: is the queue's estimate too unlikely, were the edge's weight the truth?"""
    return may_differ(estimate, trials, weight, threshold) and trials * binary_kl(estimate, weight) >= threshold


@helper
def may_differ(estimate: float, trials: float, weight: float, threshold: float) -> bool:
    """Chi-square bounds KL from above, so where this is false the test cannot pass."""
    return trials * (estimate - weight) ** 2 >= threshold * weight * (1.0 - weight)


@helper
def binary_kl(p: float, q: float) -> float:
    if q <= 0.0 or q >= 1.0:
        return 0.0 if p == q else math.inf
    seen = p * math.log(p / q) if p > 0.0 else 0.0
    unseen = (1.0 - p) * math.log((1.0 - p) / (1.0 - q)) if p < 1.0 else 0.0
    return seen + unseen


@helper
def reset_rate(state: State, i: int, trials: float) -> None:
    state.dense[RATE, i] = 1.0 / trials
    mark_reset(state, i, state.head.clock)


@helper
def free_mass(state: State) -> float:
    used = 0.0
    for i in range(state.head.dense_size):
        used += state.dense[WEIGHT, i]
    return max(1.0 - used, 0.0)


DYAL = Algorithm("dyal", update, probability, probabilities, describe)


class Dyal(MovingAverage):
    """EMA with a decaying rate for each item, which a queue resets when the item's probability changes.

    Parameters
    ----------
    min_rate
        Where each learning rate's decay ends.
    capacity
        The sightings that each queue remembers.
    threshold
        The binomial-tail score at which an edge listens to its queue; 5 is about 99% confidence.
    min_probability
        The smallest probability of interest. Edges under it are dropped.

    Examples
    --------
    >>> model = Dyal(min_rate=0.001)
    >>> model.update_many(["ls", "cd"] * 500 + ["ls", "git"] * 20)
    >>> {item: round(p, 1) for item, p in model.predict().items()}
    {'ls': 0.5, 'git': 0.5, 'cd': 0.0}

    References
    ----------
    Omid Madani, "Tracking Changing Probabilities via Dynamic Learners", arXiv:2402.10142.
    """

    def __init__(
        self,
        min_rate: float = 0.001,
        capacity: int = 3,
        threshold: float = 5.0,
        *,
        min_probability: float = MIN_PROBABILITY,
    ) -> None:
        capacity = queues.checked_capacity(capacity)
        engine = Engine(
            DYAL,
            queues.NEWEST + capacity,
            ROWS,
            edge_rows=ROWS,
            min_rate=number("min_rate", min_rate, 0, 1),
            capacity=capacity,
            threshold=number("threshold", threshold, 0),
            min_probability=checked_min_probability(min_probability),
        )
        super().__init__(engine)
