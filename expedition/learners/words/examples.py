"""Lines whose true cuts are given, and how they teach the nets."""

import numpy as np

from expedition.learners.words.nets import Net, Schedule, fitted
from expedition.learners.words.rounds import EXAMPLE_WIDTH, Rounds
from expedition.learners.words.spacing import LONGEST_WORD
from expedition.learners.words.symbols import SCRIPTS, scripts_of
from expedition.support.compiled import Array
from expedition.support.text.characters import LETTER, code_points, plain_kinds

Examples = list[list[str]]  # each as its pieces
PASSES = 10
LEAST_STEPS = 60
MOST_STEPS = 400
BATCH = 128
RATE = 0.002  # A higher one follows the examples further.
HOLD = 3.0  # A higher one keeps the nets as they were.


def joined(examples: Examples) -> tuple[list[str], Array]:
    """The different texts; and for each of their characters and line feeds, 1 if there is a cut before it."""
    distinct = dict[str, list[str]]()
    for pieces in examples:
        distinct.setdefault("".join(pieces), pieces)
    lengths = np.array([length for pieces in distinct.values() for length in (*map(len, pieces), 1)], np.int64)
    cuts = np.zeros(lengths.sum(), np.float32)
    cuts[np.cumsum(lengths) - lengths] = 1
    return list(distinct), cuts


def taught(net: Net, rounds: Rounds, effort: float) -> Net:
    """The next round's net, fitted further to the examples. `effort` is the share of the usual steps to take."""
    gaps = np.flatnonzero(rounds.counted.open[: len(rounds.truth)])
    unused = np.zeros((EXAMPLE_WIDTH, net[0].shape[1]), np.float32)
    net = [np.concatenate([net[0][:-1], unused, net[0][-1:]]), *net[1:]]
    if not len(gaps):
        return net
    steps = int(effort * min(max(PASSES * len(gaps) // BATCH, LEAST_STEPS), MOST_STEPS))
    return fitted(net, net, rounds.described(gaps), rounds.truth[gaps], Schedule(steps, BATCH, RATE, HOLD))


def scripts_cut(examples: Examples) -> Array:
    """For each script, whether the examples are single words in it, whose parts are wanted even in spaced text."""
    texts = ["".join(pieces) for pieces in examples]
    found = np.zeros(SCRIPTS, np.bool_)
    if texts and np.median(list(map(len, texts))) <= LONGEST_WORD:
        codes = code_points("".join(texts))
        found[scripts_of(codes)[plain_kinds(codes) == LETTER]] = True
    return found
