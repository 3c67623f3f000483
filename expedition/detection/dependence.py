"""How much a stream depends on its own past, as an *inflation*: how many sightings are worth one independent one.

An item's counts a, b and c in three blocks that follow each other give (b - a)(b - c). That has the mean of the
count's variance, and a burst in the middle block raises it. A lasting change does not, as it would raise a variance.
"""

import math
from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, Record, helper
from expedition.support.compiled.hashing import home_slot, pair_key

BLOCKS = (16, 64, 256)  # steps. Anything that lasts much longer than the last is a change.
SURE = 4.0  # standard errors by which a variance must pass that of independent draws
MARGIN = 1.0  # standard errors that are then added, since too low an estimate gives false alarms
BURSTY_SHARE = 0.1  # If this share of blocks have a burst, the stream's inflation holds for each of its items.
LONGEST_RUNS = 150.0  # Runs that are longer on average are changes.
IN_ORDER = 3.0  # the least inflation of a stream with any order, whose loops may be rare and long
# The same if its counts have varied at most EVEN times as much as those of independent draws, as where routines
# are drawn at random.
WITHOUT_LOOPS = 2.1
EVEN = 1.25
A_WHILE = 13
AT_FIRST = 5.0  # the inflation of a young stream that has been one or two runs
FIRST_STEPS = 300

# Sums over blocks: the products, their mean for independent draws, and their variance then.
_SPREAD = [(name, np.float64, len(BLOCKS)) for name in ("products", "expected", "noise")]
_ITEM = np.dtype([*_SPREAD, ("inflation", np.float64), ("counts", np.int32, 3), ("follower", np.int32)])
# `switches` and `far_switches` count the items that differ from the one 1 and 3 steps before. `wins` and
# `losses` are those of the guess by order.
_STREAM = np.dtype(
    [*_SPREAD, ("inflation", np.float64), ("bursts", np.int64, len(BLOCKS))]
    + [(name, np.int64) for name in ("switches", "far_switches", "wins", "losses")]
    + [(name, np.float64) for name in ("of_runs", "of_order", "least")]
)
_PAIRS = 1024  # A later pair takes an earlier one's place.
_PAIR = np.dtype([("key", np.int64), ("follower", np.int64)])


class Dependence(NamedTuple):
    items: Array
    stream: Array
    pairs: Array
    present: Array  # room for the distinct items of three blocks


def new_dependence(items: int, least: float) -> Dependence:
    present = np.zeros(3 * BLOCKS[-1], np.int32)
    dependence = Dependence(np.zeros(items, _ITEM), np.zeros(1, _STREAM), np.zeros(_PAIRS, _PAIR), present)
    dependence.stream["least"] = least
    return dependence


@helper
def stream_inflation(dependence: Dependence) -> float:
    stream = dependence.stream[0]
    return max(max(stream.inflation, stream.of_runs), stream.least if stream.least > 1 else max(stream.of_order, 1.0))


@helper
def inflation_of(dependence: Dependence, code: int) -> float:
    return max(dependence.items[code].inflation, stream_inflation(dependence))


@helper
def observe(dependence: Dependence, codes: Array, now: int) -> None:
    stream = dependence.stream[0]
    stream.switches += codes[now] != codes[max(now - 1, 0)]
    stream.far_switches += codes[now] != codes[max(now - 3, 0)]
    # Runs show at once, long before enough blocks have passed. Those of mean length L inflate by 2L - 1.
    lasting = stream.far_switches > 1.6 * stream.switches and now < LONGEST_RUNS * stream.switches
    stream.of_runs = 2.0 * now / stream.switches if lasting and stream.switches > 1 else 0.0
    if stream.switches < 2 and now < FIRST_STEPS:
        stream.of_runs = AT_FIRST
    # So does any order: what followed the last two items before, or the last one, then beats a guess by chance.
    last = dependence.items[codes[max(now - 1, 0)]]
    key = pair_key(codes[max(now - 2, 0)], codes[max(now - 1, 0)])
    pair = dependence.pairs[home_slot(key, _PAIRS)]
    by_order = (pair.follower if pair.key == key else last.follower) == codes[now] + 1
    by_chance = codes[max(now - A_WHILE, 0)] == codes[now]
    pair.key = key
    pair.follower = codes[now] + 1
    stream.wins = stream.wins + (by_order > by_chance)
    stream.losses = stream.losses + (by_chance > by_order)
    last.follower = codes[now] + 1
    lead = max(stream.wins - stream.losses, 0)
    is_even = now >= FIRST_STEPS
    for scale in range(len(BLOCKS)):
        is_even &= stream.products[scale] <= EVEN * stream.expected[scale] or now < 8 * BLOCKS[scale]
    stream.of_order = (WITHOUT_LOOPS if is_even else IN_ORDER) * (lead * lead > SURE**2 * (stream.wins + stream.losses))
    for scale in range(len(BLOCKS)):
        if (now + 1) & (BLOCKS[scale] - 1) or now + 1 < 3 * BLOCKS[scale]:
            break
        _compare_blocks(dependence, codes[now + 1 - 3 * BLOCKS[scale] : now + 1], scale, (now + 1) // BLOCKS[scale])


@helper
def _compare_blocks(dependence: Dependence, codes: Array, scale: int, blocks: int) -> None:
    items = dependence.items
    stream = dependence.stream[0]
    size = BLOCKS[scale]
    present = dependence.present
    distinct = 0
    for block in range(3):
        for code in codes[block * size : (block + 1) * size]:
            present[distinct] = code
            counts = items[code].counts
            distinct += counts[0] + counts[1] + counts[2] == 0
            counts[block] += 1
    excess = noise = 0.0
    for code in present[:distinct]:
        item = items[code]
        a = item.counts[0]
        b = item.counts[1]
        c = item.counts[2]
        item.counts[0] = item.counts[1] = item.counts[2] = 0
        expected = (a + b + c) * (3.0 * size - a - b - c) / (9.0 * size - 3.0)
        # A change within the middle block makes the product very negative, which says nothing of bursts.
        product = max((b - a) * (b - c), -3.0 * expected * inflation_of(dependence, code))
        excess = excess + product - expected
        noise = noise + _add(item, scale, product, expected)
        _add(stream, scale, product, expected)
        if product > 2 * expected or item.inflation:
            item.inflation = _highest(item, stream.bursts, 0.0)
    stream.bursts[scale] += excess > 0 and excess * excess > 4 * noise
    stream.inflation = _highest(stream, stream.bursts, BURSTY_SHARE * blocks * size)


@helper
def _add(sums: Record, scale: int, product: float, expected: float) -> float:
    noise = expected * (1.0 + 5.0 * expected)
    sums.products[scale] += product
    sums.expected[scale] += expected
    sums.noise[scale] += noise
    return noise


@helper
def _highest(sums: Record, bursts: Array, least_steps: float) -> float:
    """Over the sizes of block that surely show dependence, and have had bursts in so many steps; or else 0."""
    highest = 0.0
    for scale in range(len(BLOCKS)):
        excess = sums.products[scale] - sums.expected[scale]
        if (
            excess > 0
            and excess * excess > SURE**2 * sums.noise[scale]
            and bursts[scale] * BLOCKS[scale] >= least_steps
        ):
            error = min(math.sqrt(sums.noise[scale]) / sums.expected[scale], 1.0)
            highest = max(highest, (1.0 + MARGIN * error) * sums.products[scale] / sums.expected[scale])
    return highest
