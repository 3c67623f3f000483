"""Every concept that matches a line, and where."""

from typing import NamedTuple

import numpy as np

from expedition.core.vocabulary import NONE, ROOT, Lexicon, child_bit, edge_key
from expedition.support.compiled import Array, helper
from expedition.support.compiled.hashing import home_slot, place_of, prefetch

MATCH = np.dtype(
    [
        ("rightward", np.uint64),  # Bit k: a holonym matches here that adds k characters on the right.
        ("leftward", np.uint64),
        ("concept", np.int32),
        ("offered", np.bool_),
        ("new", np.bool_),
    ],
    align=True,
)


class Lattice(NamedTuple):
    """Working space for one line."""

    matches: Array  # [length, start]: the concept spelled there, or NONE; valid up to `reach[start]`
    reach: Array  # [start]: the longest prefix of any concept that matches there
    nodes: Array  # [i]: where in the trie the walk from `starts[i]` stands
    starts: Array


def new_lattice(longest_line: int, longest_concept: int) -> Lattice:
    rows = (np.zeros(longest_line + 1, np.int64) for _ in range(3))
    return Lattice(np.zeros((longest_concept + 2, longest_line + 1), MATCH), *rows)


@helper
def match_all(lexicon: Lexicon, line: Array, lattice: Lattice, for_tiling: bool) -> bool:
    """Fill the lattice, and say whether every character was a concept. Only tiling needs more than `concept`.

    The walks from all positions advance together, a character at a time. They do not depend on one
    another, so the processor overlaps their trips to memory.
    """
    matches, reach, nodes, starts = lattice
    for start in range(len(line)):
        nodes[start] = ROOT
        starts[start] = start
        reach[start] = 0
    walking = len(line)
    length = 0
    known = True
    last = len(line) - 1
    while walking:
        length = length + 1
        alive = 0
        for i in range(walking):
            start = starts[i]
            place = place_of(lexicon.trie, edge_key(nodes[i], np.int64(line[start + length - 1])))
            node = lexicon.trie[place]
            match = matches[length, start]
            found = node.key != 0
            match.concept = node.concept if found else NONE
            if for_tiling:
                match.offered = False
                match.new = False
                match.rightward = 0
                match.leftward = 0
                # A node with no parts has a split of 0, and so sets no bit.
                composed = np.uint64(node.split > 0)
                matches[node.split, start].rightward |= composed << np.uint64((length - node.split) & 63)
                matches[length - node.split, start + node.split].leftward |= composed << np.uint64(node.split)
            known &= found | (length > 1)
            reach[start] += found
            nodes[alive] = place
            starts[alive] = start
            following = np.int64(line[min(start + length, last)])
            goes_on = (start + length <= last) & (node.children & child_bit(following) != 0)
            ahead = home_slot(edge_key(place, following), len(lexicon.trie)) * goes_on
            prefetch(lexicon.trie, ahead)
            prefetch(lexicon.trie, ahead + 2)  # An entry may lie across two cache lines, or be displaced.
            alive += goes_on
        walking = alive
    return known


@helper
def matched(lattice: Lattice, start: int, length: int) -> int:
    """The concept spelled there, or NONE."""
    return np.int64(lattice.matches[length, start].concept if length <= lattice.reach[start] else NONE)  # type: ignore[return-value]
