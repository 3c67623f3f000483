"""The vote: a weighted sum of every context's averages, whose weights learn from the log-loss."""

from typing import Any

import numpy as np

from expedition.forecasting.constants import (
    CONTEXTS,
    COUNTED,
    FALL,
    LEAST_GRADIENT,
    LEAST_RATE,
    MOST_SCORE,
    ORDERS,
    SHORTLIST,
    SLOTS,
)
from expedition.forecasting.memory import (
    BY_AGREEMENT,
    BY_FOLLOWER,
    BY_LAST_ITEM,
    BY_RUN,
    BY_SIGHTINGS,
    COUNTS,
    FAST,
    LAST,
    NEW,
    SLOW,
    TABLES,
    Memory,
)
from expedition.support.compiled import Record, helper
from expedition.support.compiled.hashing import home_slot, pair_key, place_of, prefetch
from expedition.support.compiled.lanes import LANES, first_lane, get, lane_numbers, larger, put, smaller, spread, total


@helper
def vote(memory: Memory, forecast: Record, last_serial: int) -> None:
    """After this, `voted_share` gives any item's probability."""
    find_situations(memory, last_serial)
    weigh_voters(memory)
    add_averages(memory, forecast)


@helper
def exponential(scores: Any) -> Any:
    """(1 + x / 64) to the 64th: as good as exp here, faster, and the same on every machine. x is over -64."""
    power = 1.0 + scores * (1 / 64)
    for _ in range(6):
        power = power * power
    return power


@helper
def descend(weight: Record, gradient: Any) -> None:
    """One step down the log-loss. The rates fall as in AdaGrad, to first order, which needs no square root."""
    rate = get(weight.rate)
    step = rate * gradient
    rate = larger(rate * larger(1.0 - FALL * step * step, 0.5), LEAST_RATE)
    put(weight.rate, rate)
    put(weight.score, smaller(larger(get(weight.score) + rate * gradient, -MOST_SCORE), MOST_SCORE))


@helper
def count_bucket(seen: int) -> int:
    """From 0 for one sighting, to 7 for a hundred or more."""
    return min(seen - 1, 3) + (seen > 5) + (seen > 9) + (seen > 23) + (seen > 99)


@helper
def find_situations(memory: Memory, last_serial: int) -> None:
    """A voter is trusted as it has fared before in a like situation. Each table tells situations apart in one way."""
    longest = 0
    for context in range(len(ORDERS)):
        longest = context if memory.active[context].row >= 0 else longest
    best_match = memory.contexts[max(memory.active[longest].row, 0)]
    by_match = BY_RUN + 32 * variety(best_match) + longest
    misses = memory.totals[0].misses
    for context in range(CONTEXTS):
        if memory.active[context].row >= 0:
            own = memory.contexts[memory.active[context].row]
            situations = memory.active[context].situations
            follower = memory.items[own.last].serial
            situations[0] = BY_SIGHTINGS + 4 * count_bucket(own.seen) + variety(own) + (own.size == SLOTS)
            situations[1] = by_match + 8 * own.run
            situations[2] = BY_AGREEMENT + (own.last == best_match.last) + 2 * (follower == last_serial) + 4 * misses
            situations[3] = BY_LAST_ITEM + (last_serial & 255)
            situations[4] = BY_FOLLOWER + (follower & 255)


@helper
def variety(context: Record) -> int:
    return min(max(context.size, 1), 3) - 1


@helper
def weigh_voters(memory: Memory) -> None:
    """A softmax, but for the division by the total."""
    voters = lane_numbers()
    for context in range(CONTEXTS):
        active = memory.active[context]
        weights = (voters == NEW) * (context == 0)
        if active.row >= 0:
            own = memory.contexts[active.row]
            scores = spread(0.0)
            for table in range(TABLES):
                scores += get(memory.mixer[context, active.situations[table]].score)
            weights = exponential(scores) * (weights + (voters < COUNTS) + (voters == COUNTS) * (own.counted > 0))
        put(active.weights, weights)


@helper
def add_averages(memory: Memory, forecast: Record) -> None:
    """Each item that has a slot is a candidate. Tally the votes that the averages give it, and count all the votes."""
    tallies = memory.tallies
    candidates = forecast.candidates
    count = 0
    votes = spread(0.0)
    for i in range(forecast.candidate_count):
        tallies[candidates[i]].votes = 0.0
        tallies[candidates[i]].rank = 0
    for context in range(CONTEXTS):
        active = memory.active[context]
        votes += get(active.weights) * (lane_numbers() > LAST)
        if active.row >= 0:
            own = memory.contexts[active.row]
            weights = active.weights
            averages = weights[SLOW] * get(own.slow) + weights[FAST] * get(own.fast)
            put(forecast.scratch, averages + weights[LAST] * (get(own.items) == own.last) * (own.last > 0))
            votes += get(forecast.scratch)
            for slot in range(np.uint16(own.size)):
                item = candidates[np.uint64(count)] = np.uint32(own.items[slot])
                count += tallies[item].votes == 0.0
                tallies[item].votes += forecast.scratch[slot] + 1e-300
    forecast.candidate_count = count
    forecast.total = total(votes)


@helper
def counted_share(memory: Memory, row: int, item: int) -> float:
    if row < 0:
        return 0.0
    return memory.pairs[place_of(memory.pairs, pair_key(row, item))].count / max(memory.contexts[row].counted, 1)


@helper
def voted_share(memory: Memory, forecast: Record, item: int) -> float:
    """For an item never seen, the share of all such items together."""
    votes = memory.tallies[item].votes + memory.active[0].weights[NEW] * (memory.items[item].count == 0)
    for context in range(COUNTED):
        votes += memory.active[context].weights[COUNTS] * counted_share(memory, memory.active[context].row, item)
    return votes / forecast.total


@helper
def learn_weights(memory: Memory, forecast: Record, item: int, share: float) -> None:
    """Move weight to the voters that claimed more of `item` than the vote did."""
    voters = lane_numbers()
    by_share = 1.0 / share
    by_total = 1.0 / forecast.total
    for context in range(CONTEXTS):
        active = memory.active[context]
        if active.row >= 0:
            own = memory.contexts[active.row]
            slot = first_lane(get(own.items) == item)
            slow = own.slow[slot % SLOTS] * (slot < SLOTS)
            fast = own.fast[slot % SLOTS] * (slot < SLOTS)
            claims = (voters == SLOW) * slow + (voters == FAST) * fast
            claims += (voters == LAST) * (own.last == item)
            if context < COUNTED:
                claims += (voters == COUNTS) * counted_share(memory, active.row, item)
                claims += (voters == NEW) * (memory.items[item].count == 0)
            gradient = get(active.weights) * by_total * (claims * by_share - 1.0)
            if first_lane(gradient * gradient > LEAST_GRADIENT**2) < LANES:
                for table in range(TABLES):
                    descend(memory.mixer[context, active.situations[table]], gradient)


@helper
def make_shortlist(memory: Memory, forecast: Record) -> None:
    """Rank only the items that the averages favour, so that an event costs the same among few items or many."""
    shortlist = forecast.shortlist
    shares = forecast.shares
    listed = 0
    shortlist[0] = 0
    shares[0] = 0.0
    for i in range(forecast.candidate_count):
        votes = memory.tallies[forecast.candidates[i]].votes
        if listed < SHORTLIST or votes > shares[SHORTLIST - 1]:
            listed = min(listed + 1, SHORTLIST)
            _insert(forecast, listed - 1, np.int64(forecast.candidates[i]), votes)
    for place in range(listed):
        for context in range(1, COUNTED):
            key = pair_key(memory.active[context].row, shortlist[place])
            prefetch(memory.pairs, home_slot(key, len(memory.pairs)))
    for place in range(listed):
        _insert(forecast, np.int64(place), shortlist[place], voted_share(memory, forecast, shortlist[place]))
    for place in range(listed):
        memory.tallies[shortlist[place]].rank = place + 1
    forecast.listed = listed


@helper
def _insert(forecast: Record, place: int, item: int, share: float) -> None:
    """Into the shortlist, at this place or as far before it as its share earns."""
    while place and forecast.shares[place - 1] < share:
        forecast.shortlist[place] = forecast.shortlist[place - 1]
        forecast.shares[place] = forecast.shares[place - 1]
        place -= 1
    forecast.shortlist[place] = item
    forecast.shares[place] = share
