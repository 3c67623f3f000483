"""The paper's two interpreters (`app:real`). Each offers some of a line's matches; `tile` picks among them."""

from typing import NamedTuple

import numpy as np

from expedition.core.matching import Lattice
from expedition.core.vocabulary import NONE, Lexicon
from expedition.support.compiled import Array, helper
from expedition.support.compiled.randomness import uniform

_ONE = np.uint64(1)

# The best way to tile the rest of a line: its number of concepts, and how many ways are that good.
_REST = np.dtype([("fewest", np.int64), ("ways", np.float64)])


class Scratch(NamedTuple):
    """Working space for one line."""

    order: Array  # positions, shuffled
    covered: Array
    longest_offer: Array  # [start]
    rest: Array  # [start, whether the concept before is a new composition]


def new_scratch(longest_line: int) -> Scratch:
    size = longest_line + 1
    flat = (np.zeros(size, np.int64) for _ in range(3))
    return Scratch(*flat, np.zeros((size, 2), _REST))  # type: ignore[call-arg]


@helper
def offer_all(lattice: Lattice, scratch: Scratch, size: int) -> None:
    """`shortest`: every match may be used."""
    for start in range(size):
        scratch.longest_offer[start] = max(lattice.reach[start], 1)
        for length in range(2, lattice.reach[start] + 1):
            lattice.matches[length, start].offered = lattice.matches[length, start].concept != NONE


@helper
def offer_searched(
    lexicon: Lexicon, lattice: Lattice, scratch: Scratch, size: int, min_count: int, random: Array
) -> None:
    """`search`: climb from uncovered positions, in random order, and keep the top two of each climb."""
    order = scratch.order
    covered = scratch.covered
    for position in range(size):
        other = int(uniform(random, 0) * (position + 1))
        order[position] = order[other]
        order[other] = position
        covered[position] = False
        scratch.longest_offer[position] = 1
    for i in range(size):
        if covered[order[i]]:
            continue
        start = order[i]
        length = np.int64(1)
        below_start = start
        below_length = length
        while lattice.matches[length, start].rightward | lattice.matches[length, start].leftward:
            below_start = start
            below_length = length
            start, length = _random_holonym(lattice, start, length, random)
        _offer(lexicon, lattice, scratch, start, length, min_count)
        _offer(lexicon, lattice, scratch, below_start, below_length, min_count)
        for position in range(start, start + length):
            covered[position] = True


@helper
def _random_holonym(lattice: Lattice, start: int, length: int, random: Array) -> tuple[int, int]:
    """The start and length of one of the matches that have this match as a part."""
    match = lattice.matches[length, start]
    rightward = _count_bits(match.rightward)
    chosen = int(uniform(random, 0) * (rightward + _count_bits(match.leftward)))
    leftward = chosen >= rightward
    bits = match.leftward if leftward else match.rightward
    for _ in range(chosen - rightward * leftward):
        bits &= bits - _ONE
    added = _count_bits(~bits & (bits - _ONE))  # the place of the lowest bit left
    return start - added * leftward, length + added


@helper
def _count_bits(bits: np.uint64) -> int:
    count = 0
    while bits:  # The compiler turns this into one instruction.
        bits &= bits - _ONE
        count += 1
    return count


@helper
def _offer(lexicon: Lexicon, lattice: Lattice, scratch: Scratch, start: int, length: int, min_count: int) -> None:
    match = lattice.matches[length, start]
    match.offered = True
    match.new = (length > 1) & (lexicon.concepts[match.concept].count < min_count)
    scratch.longest_offer[start] = max(scratch.longest_offer[start], length)


@helper
def tile(lattice: Lattice, scratch: Scratch, size: int, random: Array, lengths: Array) -> int:
    """Choose a tiling with the fewest offers and no two new compositions adjacent, and fill `lengths`.

    Single characters are always on offer. Ties are broken evenly over whole tilings; with no generator
    in `random`, the longer concept comes first.
    """
    _count_tilings(lattice, scratch, size)
    start = pieces = after_new = 0
    while start < size:
        best = scratch.rest[start, after_new]
        target = uniform(random, 0) * best.ways if len(random) else 0.0
        chosen = 1
        for length in range(scratch.longest_offer[start], 0, -1):
            match = lattice.matches[length, start]
            rest = scratch.rest[start + length, int(match.new)]
            if (match.offered or length == 1) and not (after_new and match.new) and rest.fewest < best.fewest:
                chosen = length
                target -= rest.ways
                if target < 0:
                    break
        lengths[pieces] = chosen
        after_new = int(lattice.matches[chosen, start].new)
        start += chosen
        pieces += 1
    return pieces


@helper
def _count_tilings(lattice: Lattice, scratch: Scratch, size: int) -> None:
    rest = scratch.rest
    for after_new in range(2):
        rest[size, after_new].fewest = 0
        rest[size, after_new].ways = 1.0
    for start in range(size - 1, -1, -1):
        for after_new in range(2):
            rest[start, after_new].fewest = rest[start + 1, 0].fewest + 1
            rest[start, after_new].ways = rest[start + 1, 0].ways
        for length in range(2, scratch.longest_offer[start] + 1):
            match = lattice.matches[length, start]
            if match.offered:
                then = rest[start + length, int(match.new)]
                for after_new in range(2 - match.new):
                    best = rest[start, after_new]
                    ways = best.ways * (best.fewest <= then.fewest + 1) + then.ways * (then.fewest < best.fewest)
                    best.fewest = min(best.fewest, then.fewest + 1)
                    best.ways = ways
