"""The forecaster's one compiled loop. Its calls are the steps of the method in `__init__.py`."""

import numpy as np

from expedition.forecasting.contexts import (
    add_new_contexts,
    fetch_ahead,
    find_contexts,
    hash_contexts,
    update_averages,
    update_counts,
)
from expedition.forecasting.memory import NONE, Memory
from expedition.forecasting.voting import learn_weights, make_shortlist, vote, voted_share
from expedition.support.compiled import Array, Record, helper, kernel

# `guess` is 0 if there is none. `rank` counts from 1, and is 0 for an item off the shortlist.
# The last two say whether a simpler guess would have been right.
OUTCOME = np.dtype(
    [
        *[("probability", np.float64), ("confidence", np.float32), ("guess", np.int32), ("rank", np.int8)],
        *[("new", np.bool_), ("commonest", np.bool_), ("followed_last", np.bool_)],
    ]
)


@kernel
def forecast_events(
    memory: Memory, events: Array, spans: Array, lookups: Array, learning: bool, outcomes: Array, probabilities: Array
) -> None:
    """Forecast each event, record the outcome, and learn it. An event is the code of an item and that of its case.

    If `probabilities` has columns, each row gets that step's whole forecast.
    The item NONE only asks: its forecast is left in `memory.forecast`.
    """
    forecast = memory.forecast[0]
    hash_contexts(memory, events, spans, lookups, learning)  # all first, so that their slots can be prefetched
    for step in range(len(events)):
        item = events[step, 0]
        lookup = lookups[step]
        fetch_ahead(memory, lookups, events, step)
        find_contexts(memory, lookup)
        vote(memory, forecast, lookup.last)
        make_shortlist(memory, forecast)
        _record_probabilities(memory, forecast, probabilities, step)
        if item == NONE:
            continue
        share = voted_share(memory, forecast, item)
        _record_outcome(memory, forecast, item, share, outcomes[step])
        if learning:
            learn_weights(memory, forecast, item, share)
            _count_event(memory, item, forecast.shortlist[0])
            add_new_contexts(memory, lookup.keys)
            update_averages(memory, item)
            update_counts(memory, item)


@helper
def _record_probabilities(memory: Memory, forecast: Record, probabilities: Array, step: int) -> None:
    for item in range(1, probabilities.shape[1]):
        known = memory.items[item].count > 0
        probabilities[step, item] = min(voted_share(memory, forecast, np.int64(item)), forecast.shares[0]) * known


@helper
def _record_outcome(memory: Memory, forecast: Record, item: int, share: float, outcome: Record) -> None:
    """A known item off the shortlist gets no more than the guess, which is thus always the likeliest."""
    after_last = memory.active[1].row
    outcome.new = memory.items[item].count == 0
    outcome.probability = share if outcome.new else min(share, forecast.shares[0])
    outcome.guess = forecast.shortlist[0]
    outcome.confidence = forecast.shares[0]
    outcome.rank = memory.tallies[item].rank
    outcome.commonest = memory.totals[0].commonest == item
    outcome.followed_last = after_last >= 0 and memory.contexts[after_last].last == item


@helper
def _count_event(memory: Memory, item: int, guess: int) -> None:
    totals = memory.totals[0]
    own = memory.items[item]
    totals.clock = totals.clock + 1
    totals.misses = (2 * totals.misses + (guess != item)) & 3
    own.count = own.count + 1
    own.seen_at = totals.clock
    if own.count > memory.items[totals.commonest].count:
        totals.commonest = item
