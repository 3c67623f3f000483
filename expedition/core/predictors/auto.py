"""Auto: six moving averages of each item, trusted by how well they have been predicting. It is ours, not the paper's.

1. Behind a small queue, an item's edge holds an average at each pace. While it is young, the slow ones are its plain
   average, so a new item need not wait for them.
2. The paces that foresaw an observation gain trust. The stream's trust moves quickly. Each item's is judged by that
   item alone, so a bursty and a steady one can live at different paces. A little of each is evened out at every step.
3. The estimate is the mean of the averages, weighted by both trusts, less one sighting. It is scaled to leave as much
   unallocated as has lately had no edge.
4. Caution: it is published only if clearly above `min_probability`. Half of what is withheld goes to the others.
"""

import math
from typing import Any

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
    in_use,
    mark_reset,
    probabilities,
    probability,
    prune,
)
from expedition.core.predictors.engine import Algorithm, Engine
from expedition.core.predictors.state import PRUNE_EVERY, State, find
from expedition.support.compiled import Array, helper
from expedition.support.compiled.lanes import LANES, larger, load, spread, store, total

RATES = tuple(0.5 / 3**k for k in range(6))
PACES = len(RATES)

STREAM_STEP = 0.75  # how fast the stream's trust moves
STREAM_SHARE = 0.008  # how much of it is evened out
ITEM_SHARE = 0.0004  # the same evening out, for each item's trust
NOVELTY_CREDIT = 0.15  # what foreseeing "something new" is worth, beside naming the item
NOVELTY_WEIGHT = 0.75  # in setting the total, the say of the novelty rate against the items' own sum
CAUTION = 0.2  # how far above `min_probability` an estimate must be, in units of its variance
HANDED_ON = 0.5  # the share of the withheld mass that goes to the items that are predicted
SWEEP_EVERY = 32

# Rows of the dense table, after those that every edge has. AVERAGE and TRUST have a row for each pace.
BORN, SIGHTINGS, AVERAGE = range(FIRST_ROW, FIRST_ROW + 3)
TRUST = AVERAGE + PACES
# These rows belong to the stream as a whole, with a slot for each pace.
STREAM_TRUST, NOVELTY, MASS, ROWS = range(TRUST + PACES, TRUST + PACES + 4)


@helper
def update(state: State, item: int) -> None:
    slot = find(state, item)
    edge = find_edge(state, item)
    judge_paces(state, edge)
    if edge >= 0:
        credit_sighting(state, edge)
    elif slot >= 0 and state.table[queues.HITS, slot] > 0:
        admit(state, item, slot)
    queues.stamp(state, item, slot)
    if state.head.clock % SWEEP_EVERY == 0:
        sweep(state, item)
    if state.head.clock % PRUNE_EVERY == 0:
        prune(state)
    advance(state, item)
    publish(state)


@helper
def judge_paces(state: State, edge: int) -> None:
    """Move the stream's trust toward the paces that foresaw this observation, and track how often
    an observation is novel: of an item with no edge."""
    edges = state.dense
    clock = state.head.clock
    floor = state.settings.min_probability / 10
    if clock == 0:
        for pace in range(PACES):
            edges[STREAM_TRUST, pace] = 1.0 / PACES
            edges[NOVELTY, pace] = 1.0
    overall = 0.0
    for pace in range(PACES):
        overall += edges[STREAM_TRUST, pace] * (_foresaw(edges, pace, edge) + floor)
    for pace in range(PACES):
        merit = (_foresaw(edges, pace, edge) + floor) / overall
        moved = edges[STREAM_TRUST, pace] * (1.0 - STREAM_STEP + STREAM_STEP * merit)
        edges[STREAM_TRUST, pace] = (1.0 - STREAM_SHARE) * moved + STREAM_SHARE / PACES
        edges[NOVELTY, pace] += max(RATES[pace], 1.0 / (clock + 1.5)) * ((edge < 0) - edges[NOVELTY, pace])


@helper
def _foresaw(edges: Array, pace: int, edge: int) -> float:
    claim = edges[AVERAGE + pace, edge] if edge >= 0 else NOVELTY_CREDIT * edges[NOVELTY, pace]
    return claim / max(edges[MASS, pace] + edges[NOVELTY, pace], 1.0)


@helper
def credit_sighting(state: State, edge: int) -> None:
    """An item trusts the paces that expected it. This also undoes the charge that `advance` makes to all."""
    edges = state.dense
    edges[SIGHTINGS, edge] += 1
    for pace in range(PACES):
        average = edges[AVERAGE + pace, edge]
        edges[TRUST + pace, edge] *= math.sqrt(average + state.settings.min_probability) / (1.0 - average / 2)


@helper
def admit(state: State, item: int, slot: int) -> None:
    """At its third sighting an item gets an edge, whose averages start as its share of the time since its first."""
    edges = state.dense
    edge = add_edge(state, item)
    trials = queues.slot_estimate(state, slot)[1]
    mark_reset(state, edge, state.head.clock + 1)
    edges[BORN, edge] = state.head.clock - trials
    edges[SIGHTINGS, edge] = 3
    for pace in range(PACES):
        edges[AVERAGE + pace, edge] = 1.0 / (trials + 1.0)
        edges[TRUST + pace, edge] = 1.0 / PACES


@helper
def advance(state: State, item: int) -> None:
    """One EMA step for every edge at every pace. A young edge takes the plain average since its birth."""
    edges = state.dense
    for i in range(0, state.head.dense_size, LANES):
        store(edges, RATE, i, 1.0 / (state.head.clock + 1.0 - load(edges, BORN, i)))
    for pace in range(PACES):
        mass = spread(0.0)
        for i in range(0, state.head.dense_size, LANES):
            average = load(edges, AVERAGE + pace, i)
            store(edges, TRUST + pace, i, load(edges, TRUST + pace, i) * (1.0 - average * 0.5))
            # Not quite 0, which the average would approach through slow subnormal numbers.
            seen = (load(edges, TARGET, i) == item) + 1e-30
            average += larger(load(edges, RATE, i), RATES[pace]) * (seen - average)
            store(edges, AVERAGE + pace, i, average)
            mass += average * in_use(state, i)
        edges[MASS, pace] = total(mass)


@helper
def blend(edges: Array, i: int) -> tuple[Any, Any]:
    """Edges' estimates and effective rates: their paces, weighed by their own trust times the stream's."""
    own = says = estimate = rate = spread(0.0)
    for pace in range(PACES):
        own += load(edges, TRUST + pace, i)
    evened = (1.0 - ITEM_SHARE) / larger(own, 1e-30)
    for pace in range(PACES):
        trust = load(edges, TRUST + pace, i) * evened + ITEM_SHARE / PACES
        store(edges, TRUST + pace, i, trust)
        say = trust * edges[STREAM_TRUST, pace]
        says += say
        estimate += say * load(edges, AVERAGE + pace, i)
        rate += say * RATES[pace]
    # An item got its edge by being lucky enough to be seen, so one sighting is discounted.
    sightings = larger(load(edges, SIGHTINGS, i), 1.0)
    return estimate * (sightings - 1.0) / (says * sightings), larger(rate / says, load(edges, RATE, i))


@helper
def publish(state: State) -> None:
    """Withhold estimates that are not clearly above `min_probability`, and leave room for novelty."""
    edges = state.dense
    floor = state.settings.min_probability
    claimed = shown = spread(0.0)
    for i in range(0, state.head.dense_size, LANES):
        estimate, rate = blend(edges, i)
        estimate = estimate * in_use(state, i)
        margin = larger(estimate - floor, 0.0)
        weight = estimate * (margin * margin > CAUTION * estimate * rate)
        store(edges, WEIGHT, i, weight)
        store(edges, RATE, i, rate)
        claimed = claimed + estimate
        shown = shown + weight
    novelty = 0.0
    for pace in range(PACES):
        novelty += edges[STREAM_TRUST, pace] * edges[NOVELTY, pace]
    known = NOVELTY_WEIGHT * (1.0 - novelty) + (1.0 - NOVELTY_WEIGHT) * min(total(claimed), 1.0)
    # The small addition keeps rounding from taking the sum past 1.
    scale = max(known, 0.0) / (total(claimed) - HANDED_ON * total(claimed - shown) + 1e-12)
    for i in range(0, state.head.dense_size, LANES):
        store(edges, WEIGHT, i, load(edges, WEIGHT, i) * scale)


@helper
def sweep(state: State, observed: int) -> None:
    """Drop the edges that are far below `min_probability` at every pace. Their queues remain."""
    for i in range(state.head.dense_size - 1, -1, -1):
        highest = 0.0
        for pace in range(PACES):
            highest = max(highest, state.dense[AVERAGE + pace, i])
        if highest < 0.3 * state.settings.min_probability and state.dense[TARGET, i] != observed:
            drop(state, i)


AUTO = Algorithm("auto", update, probability, probabilities, describe)


class Auto(MovingAverage):
    """A predictor with nothing to tune: it finds out how fast the stream, and each item in it, changes.

    Parameters
    ----------
    min_probability
        The smallest probability of interest. Only items clearly above it are predicted.

    Examples
    --------
    >>> model = Auto()
    >>> model.update_many(["ls", "cd"] * 500 + ["ls", "git"] * 20)
    >>> {item: round(p, 1) for item, p in model.predict().items()}
    {'git': 0.5, 'ls': 0.5}
    """

    def __init__(self, *, min_probability: float = MIN_PROBABILITY) -> None:
        engine = Engine(
            AUTO,
            queues.NEWEST + 2,
            ROWS,
            edge_rows=STREAM_TRUST,
            capacity=2,
            min_probability=checked_min_probability(min_probability),
        )
        super().__init__(engine)
