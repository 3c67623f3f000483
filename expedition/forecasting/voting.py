"""The vote: a weighted sum of every context's averages, whose weights learn from the log-loss."""

from typing import Any

import numpy as np

from expedition.compiled import Record, helper
from expedition.compiled.hashing import pair_key, place_of
from expedition.compiled.lanes import LANES, first_lane, get, lane_numbers, larger, put, smaller, spread, total
from expedition.forecasting.constants import (
    CONTEXTS,
    COUNTED,
    FALL,
    LEAST_GRADIENT,
    LEAST_RATE,
    MOST_SCORE,
    ORDERS,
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


@helper
def exponential(scores: Any) -> Any:
    """(1 + x / 64) to the 64th: as good as exp here, faster, and the same on every machine. x is over -64."""
    power = 1.0 + scores * (1 / 64)
    for _ in range(6):
        power = power * power
    return power


@helper
def descend(cell: Record, gradient: Any) -> None:
    """One step down the log-loss. The rates fall as in AdaGrad, to first order, which needs no square root."""
    rate = get(cell.rate)
    step = rate * gradient
    rate = larger(rate * larger(1.0 - FALL * step * step, 0.5), LEAST_RATE)
    put(cell.rate, rate)
    put(cell.score, smaller(larger(get(cell.score) + rate * gradient, -MOST_SCORE), MOST_SCORE))


@helper
def grade(seen: int) -> int:
    """From 0 for one sighting, to 7 for a hundred or more."""
    return min(seen - 1, 3) + (seen > 5) + (seen > 9) + (seen > 23) + (seen > 99)


@helper
def choose_cells(memory: Memory, last_serial: int) -> None:
    """A voter is trusted as it has fared before in a like situation. Each table tells situations apart in one way."""
    longest = 0
    for context in range(len(ORDERS)):
        longest = context if memory.parts[context].row >= 0 else longest
    best_match = memory.contexts[max(memory.parts[longest].row, 0)]
    by_match, misses = BY_RUN + 32 * variety(best_match) + longest, memory.head[0].misses
    for context in range(CONTEXTS):
        if memory.parts[context].row >= 0:
            own, cells = memory.contexts[memory.parts[context].row], memory.parts[context].cells
            follower = memory.items[own.last].serial
            cells[0] = BY_SIGHTINGS + 4 * grade(own.seen) + variety(own) + (own.size == SLOTS)
            cells[1] = by_match + 8 * own.run
            cells[2] = BY_AGREEMENT + (own.last == best_match.last) + 2 * (follower == last_serial) + 4 * misses
            cells[3], cells[4] = BY_LAST_ITEM + (last_serial & 255), BY_FOLLOWER + (follower & 255)


@helper
def variety(context: Record) -> int:
    return min(max(context.size, 1), 3) - 1


@helper
def weigh_voters(memory: Memory) -> None:
    """A softmax, but for the division by the total."""
    voters = lane_numbers()
    for context in range(CONTEXTS):
        part = memory.parts[context]
        weights = (voters == NEW) * (context == 0)
        if part.row >= 0:
            own, scores = memory.contexts[part.row], spread(0.0)
            for table in range(TABLES):
                scores += get(memory.votes[context, part.cells[table]].score)
            weights = exponential(scores) * (weights + (voters < COUNTS) + (voters == COUNTS) * (own.counted > 0))
        put(part.weights, weights)


@helper
def add_averages(memory: Memory, work: Record) -> None:
    """Mark each item that has a slot with the votes that the averages give it, and count all the votes."""
    marks, marked, count, votes = memory.marks, work.marked, 0, spread(0.0)
    for i in range(work.marked_count):
        marks[marked[i]].votes, marks[marked[i]].rank = 0.0, 0
    for context in range(CONTEXTS):
        part = memory.parts[context]
        votes += get(part.weights) * (lane_numbers() > LAST)
        if part.row >= 0:
            own, weights = memory.contexts[part.row], part.weights
            averages = weights[SLOW] * get(own.slow) + weights[FAST] * get(own.fast)
            put(work.scratch, averages + weights[LAST] * (get(own.items) == own.last) * (own.last > 0))
            votes += get(work.scratch)
            for slot in range(np.uint16(own.size)):
                item = marked[np.uint64(count)] = np.uint32(own.items[slot])
                count += marks[item].votes == 0.0
                marks[item].votes += work.scratch[slot] + 1e-300
    work.marked_count, work.total = count, total(votes)


@helper
def counted_share(memory: Memory, row: int, item: int) -> float:
    if row < 0:
        return 0.0
    return memory.pairs[place_of(memory.pairs, pair_key(row, item))].count / max(memory.contexts[row].counted, 1)


@helper
def voted_share(memory: Memory, work: Record, item: int) -> float:
    """For an item never seen, the share of all such items together."""
    votes = memory.marks[item].votes + memory.parts[0].weights[NEW] * (memory.items[item].count == 0)
    for context in range(COUNTED):
        votes += memory.parts[context].weights[COUNTS] * counted_share(memory, memory.parts[context].row, item)
    return votes / work.total


@helper
def learn_vote(memory: Memory, work: Record, item: int, share: float) -> None:
    """Move weight to the voters that claimed more of `item` than the vote did."""
    voters, by_share, by_total = lane_numbers(), 1.0 / share, 1.0 / work.total
    for context in range(CONTEXTS):
        part = memory.parts[context]
        if part.row >= 0:
            own = memory.contexts[part.row]
            slot = first_lane(get(own.items) == item)
            slow, fast = own.slow[slot % SLOTS] * (slot < SLOTS), own.fast[slot % SLOTS] * (slot < SLOTS)
            claims = (voters == SLOW) * slow + (voters == FAST) * fast
            claims += (voters == LAST) * (own.last == item)
            if context < COUNTED:
                claims += (voters == COUNTS) * counted_share(memory, part.row, item)
                claims += (voters == NEW) * (memory.items[item].count == 0)
            gradient = get(part.weights) * by_total * (claims * by_share - 1.0)
            if first_lane(gradient * gradient > LEAST_GRADIENT**2) < LANES:
                for table in range(TABLES):
                    descend(memory.votes[context, part.cells[table]], gradient)
