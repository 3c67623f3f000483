"""Sparse EMA, static and harmonic (the paper's `fig:ema`)."""

from expedition.core.predictors.base import MIN_PROBABILITY, MovingAverage, checked_min_probability
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.state import FIRST_ROW, ITEM, PRUNE_EVERY, State, find, insert, prune, write_edge
from expedition.support.compiled import Array, helper, view_helper
from expedition.support.errors import number

WEIGHT = FIRST_ROW
# Pruned weights this small change no result, and would decay into slow subnormal numbers.
NEGLIGIBLE = 1e-12


@helper
def decay_rate(rate: float, min_rate: float) -> float:
    """The harmonic schedule 1, 1/2, 1/3, ..., down to `min_rate`."""
    return max(1.0 / (1.0 / rate + 1.0), min_rate)


@helper
def update(state: State, item: int) -> None:
    head = state.head
    weights = state.table[WEIGHT]
    rate = head.rate if head.clock else state.settings.max_rate
    for slot in range(head.size):
        weights[slot] *= 1.0 - rate
    slot = find(state, item)
    if slot < 0:
        slot = insert(state, item)
    weights[slot] += rate
    head.rate = decay_rate(rate, state.settings.min_rate)
    head.clock += 1
    if head.clock % PRUNE_EVERY == 0:
        prune(state, WEIGHT, NEGLIGIBLE)


@helper
def probability(state: State, item: int) -> float:
    slot = find(state, item)
    return state.table[WEIGHT, slot] if slot >= 0 else 0.0


@view_helper
def probabilities(state: State, scratch: Array) -> Array:
    return state.table[WEIGHT, : state.head.size]


@helper
def describe(state: State, edges: Array) -> int:
    for slot in range(state.head.size):
        write_edge(edges, slot, state.table[ITEM, slot], state.table[WEIGHT, slot], state.head.rate, False)
    return state.head.size


EMA = Algorithm("ema", update, probability, probabilities, describe)


class Ema(MovingAverage):
    """Static EMA: weaken every edge by a fixed rate, then boost the observed one.

    Parameters
    ----------
    rate
        The learning rate.
    min_probability
        The smallest probability of interest, which sets how many items pruning keeps.

    Examples
    --------
    >>> model = Ema(rate=0.5)
    >>> model.update_many("aab")
    >>> model.predict()
    {'b': 0.5, 'a': 0.375}
    """

    def __init__(self, rate: float = 0.01, *, min_probability: float = MIN_PROBABILITY) -> None:
        rate = number("rate", rate, 0, 1, above=True)
        floor = checked_min_probability(min_probability)
        super().__init__(Engine(EMA, WEIGHT + 1, 0, min_rate=rate, max_rate=rate, min_probability=floor))
        self.engine.parameters["rate"] = rate


class HarmonicEma(MovingAverage):
    """EMA whose rate falls as 1, 1/2, 1/3, ...: a plain average, until the rate reaches its minimum.

    Parameters
    ----------
    min_rate, max_rate
        Where the learning rate ends, and where it starts.
    min_probability
        The smallest probability of interest, which sets how many items pruning keeps.

    Examples
    --------
    >>> model = HarmonicEma()
    >>> model.update_many("aaab")
    >>> model.predict()
    {'a': 0.75, 'b': 0.25}
    """

    def __init__(
        self, min_rate: float = 0.01, max_rate: float = 1.0, *, min_probability: float = MIN_PROBABILITY
    ) -> None:
        max_rate = number("max_rate", max_rate, 0, 1, above=True)
        min_rate = number("min_rate", min_rate, 0, max_rate)
        floor = checked_min_probability(min_probability)
        super().__init__(Engine(EMA, WEIGHT + 1, 0, min_rate=min_rate, max_rate=max_rate, min_probability=floor))
