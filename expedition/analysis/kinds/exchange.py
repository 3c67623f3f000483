"""Sort words into kinds by the exchange algorithm (Kneser and Ney, 1993), with Clark's use of spelling (2003).

The model makes a text by drawing each kind given the one before, and each word given its kind. The algorithm takes
each word out in turn, and puts it into the kind under which the counts and the spellings are likeliest. At first
noise is added to the scores, so that it does not stick at the first sorting that no single move improves.

Words are numbered from the most used. A line's edge is the word after the last, and has a kind to itself.
"""

from typing import NamedTuple

import numpy as np

from expedition.analysis.kinds.shapes import Spelling
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.randomness import streams
from expedition.support.pairs import Pairs, summed

PAIR_PRIOR = 0.1  # credited to each pair of kinds
SPELLING_PRIOR = 200.0  # Each kind starts with the spellings of this many average words.
FIRST_NOISE = 1.5
LAST_NOISE = 1.0
MOST_PAIRS = 1_000_000  # Larger counts are scaled down to this total, which bounds the tables of logarithms.
# The work is about the words times the kinds, for each pass. A large table gets fewer passes, and a small one
# several tries, of which the likeliest is kept.
WORK = 12_000_000
FEWEST_PASSES = 6
MOST_PASSES = 30
MOST_TRIES = 20
_DRAWS = 1 << 16


class _Side(NamedTuple):
    """Each word's neighbours on one side, but for itself."""

    starts: Array
    words: Array
    counts: Array


class _Words(NamedTuple):
    before: _Side
    after: _Side
    repeats: Array  # times that it followed itself
    times_left: Array  # in pairs
    times_right: Array
    spelling: Spelling
    spelling_priors: Array  # [value]
    anchors: int  # So many of the first words may keep a kind alive: each kind has at least one of them.


class _Logs(NamedTuple):
    """For each count n, the log of the gamma function at n plus a prior."""

    pair: Array
    row: Array
    member: Array
    spelling: Array  # [n]: the plain log of n + SPELLING_PRIOR


class _Sorting(NamedTuple):
    kind_of: Array
    forward: Array  # [kind, next kind]: pairs
    backward: Array  # the same, transposed
    times_left: Array  # [kind]
    times_right: Array
    sizes: Array
    anchors: Array
    spelled: Array  # [value, kind]: words
    spelled_logs: Array  # the log of that, with its prior


class _Scratch(NamedTuple):
    before: Array  # [kind]: how often it came before the word at hand
    after: Array
    scores: Array


def sort_into_kinds(pairs: Pairs, spelling: Spelling, count: int, anchors: int) -> Array:
    """Each word's kind. All `count` kinds get at least one of the first `anchors` words."""
    size = len(spelling.values)
    if (total := pairs.counts.sum()) > MOST_PAIRS:
        scaled = np.maximum(pairs.counts * (MOST_PAIRS / total), 1)
        pairs = summed(pairs.left, pairs.right, scaled)
    words = _words(pairs, spelling, anchors)
    logs = _logs(int(pairs.counts.sum()), size, count)
    affordable = WORK // (size * count)
    passes = int(np.clip(affordable, FEWEST_PASSES, MOST_PASSES))
    tries = int(np.clip(affordable // MOST_PASSES, 1, MOST_TRIES))

    sortings = []
    for attempt in range(tries):
        sorting = _new_sorting(pairs, words, _first_kinds(size, count, attempt))
        _improve(words, logs, sorting, passes, attempt)
        sortings.append(sorting)
    return max(sortings, key=lambda sorting: _log_likelihood(words, logs, sorting)).kind_of[:size]


def _first_kinds(size: int, count: int, attempt: int) -> Array:
    """The commonest words each start a kind. The rest start in the last kind, or in later tries anywhere."""
    kinds = np.minimum(np.arange(size), count - 1)
    if attempt:
        kinds[count:] = streams(attempt, 0, np.arange(count, size)) % np.uint64(count)
    return np.append(kinds, count)


def _improve(words: _Words, logs: _Logs, sorting: _Sorting, passes: int, seed: int) -> None:
    kinds = len(sorting.sizes)
    uniform = ((streams(seed, 1, np.arange(_DRAWS + kinds)) >> np.uint64(12)) + 0.5) * 2.0**-52
    # The best of scores with Gumbel noise is a draw in proportion to their exponentials.
    gumbel = _rounded(-np.log(-np.log(uniform)))
    scratch = _Scratch(np.zeros(kinds, np.int64), np.zeros(kinds, np.int64), np.zeros(kinds))
    for number, noise in enumerate([*np.linspace(FIRST_NOISE, LAST_NOISE, passes - 2), 0, 0]):
        draws = streams(seed, 2 + number, np.arange(len(words.repeats) - 1)) % np.uint64(_DRAWS)
        _one_pass(words, logs, sorting, scratch, noise * gumbel, draws.astype(np.int64))


def _rounded(logs: Array) -> Array:
    """A logarithm's last bit varies by machine, and must not decide a kind."""
    return logs.astype(np.float32).astype(np.float64)


def _words(pairs: Pairs, spelling: Spelling, anchors: int) -> _Words:
    size = len(spelling.values) + 1
    apart = pairs.left != pairs.right

    def side(own: Array, other: Array) -> _Side:
        order = np.argsort(own[apart], kind="stable")
        starts = np.searchsorted(own[apart][order], np.arange(size + 1))
        return _Side(starts, other[apart][order], pairs.counts[apart][order])

    def total(own: Array, counts: Array) -> Array:
        return np.bincount(own, counts, size).astype(np.int64)

    return _Words(
        before=side(pairs.right, pairs.left),
        after=side(pairs.left, pairs.right),
        repeats=total(pairs.left, pairs.counts * ~apart),
        times_left=total(pairs.left, pairs.counts),
        times_right=total(pairs.right, pairs.counts),
        spelling=spelling,
        spelling_priors=SPELLING_PRIOR * np.bincount(spelling.values.ravel()) / len(spelling.values),
        anchors=anchors,
    )


def _logs(pairs: int, size: int, count: int) -> _Logs:
    def log_gammas(prior: float) -> Array:
        return np.append(0, np.cumsum(_rounded(np.log(np.arange(pairs + size + 1) + prior))))

    # With a prior of 1 for each word, a kind's entry in `member` is at its uses plus its size, less 1.
    spelling = _rounded(np.log(np.arange(size + 1) + SPELLING_PRIOR))
    return _Logs(log_gammas(PAIR_PRIOR), log_gammas(PAIR_PRIOR * count), log_gammas(1.0), spelling)


def _new_sorting(pairs: Pairs, words: _Words, kind_of: Array) -> _Sorting:
    kinds = int(kind_of[-1]) + 1
    forward = np.zeros((kinds, kinds), np.int64)
    np.add.at(forward, (kind_of[pairs.left], kind_of[pairs.right]), pairs.counts)
    spelled = np.zeros((len(words.spelling_priors), kinds), np.int64)
    np.add.at(spelled, (words.spelling.values, kind_of[:-1, None]), 1)
    with np.errstate(divide="ignore"):  # A value that no word has is never looked up.
        spelled_logs = _rounded(np.log(spelled + words.spelling_priors[:, None]))
    return _Sorting(
        kind_of=kind_of,
        forward=forward,
        backward=forward.T.copy(),
        times_left=forward.sum(axis=1),
        times_right=forward.sum(axis=0),
        sizes=np.bincount(kind_of),
        anchors=np.bincount(kind_of[: words.anchors], minlength=kinds),
        spelled=spelled,
        spelled_logs=spelled_logs,
    )


def _log_likelihood(words: _Words, logs: _Logs, sorting: _Sorting) -> float:
    """Of the pairs, up to a constant. Tries are few where there are words enough for their spelling to matter."""
    sizes = sorting.sizes[:-1]
    of_kinds = logs.pair[sorting.forward].sum() - logs.row[sorting.times_left].sum()
    of_words = logs.member[sizes - 1].sum() - logs.member[sorting.times_right[:-1] + sizes - 1].sum()
    return round(float(of_kinds + of_words), 3)


@kernel
def _one_pass(words: _Words, logs: _Logs, sorting: _Sorting, scratch: _Scratch, noise: Array, draws: Array) -> None:
    """`draws` says where in `noise` each word's own starts."""
    for word in range(len(draws)):
        old = sorting.kind_of[word]
        if word < words.anchors and sorting.anchors[old] == 1:
            continue
        _count_neighbours(words.before, word, sorting.kind_of, scratch.before)
        _count_neighbours(words.after, word, sorting.kind_of, scratch.after)
        _count_word(words, sorting, scratch, word, old, np.int64(-1))
        _score_kinds(words, logs, sorting, scratch, word)
        new = np.int64(0)
        for kind in range(len(sorting.sizes) - 1):
            scratch.scores[kind] += noise[draws[word] + kind]
            if scratch.scores[kind] > scratch.scores[new]:
                new = np.int64(kind)
        _count_word(words, sorting, scratch, word, new, np.int64(1))
        sorting.kind_of[word] = new


@helper
def _count_neighbours(side: _Side, word: int, kind_of: Array, counts: Array) -> None:
    for kind in range(len(counts)):
        counts[kind] = 0
    for i in range(side.starts[word], side.starts[word + 1]):
        counts[kind_of[side.words[i]]] += side.counts[i]


@helper
def _count_word(words: _Words, sorting: _Sorting, scratch: _Scratch, word: int, kind: int, step: int) -> None:
    """Add the word to a kind's counts, or with a `step` of -1 take it out."""
    for other in range(len(sorting.sizes)):
        if scratch.after[other]:
            sorting.forward[kind, other] += step * scratch.after[other]
            sorting.backward[other, kind] += step * scratch.after[other]
        if scratch.before[other]:
            sorting.forward[other, kind] += step * scratch.before[other]
            sorting.backward[kind, other] += step * scratch.before[other]
    sorting.forward[kind, kind] += step * words.repeats[word]
    sorting.backward[kind, kind] += step * words.repeats[word]
    sorting.times_left[kind] += step * words.times_left[word]
    sorting.times_right[kind] += step * words.times_right[word]
    sorting.sizes[kind] += step
    sorting.anchors[kind] += step * (word < words.anchors)
    for feature in range(len(words.spelling.weights)):
        value = words.spelling.values[word, feature]
        sorting.spelled[value, kind] += step
        sorting.spelled_logs[value, kind] = np.float32(
            np.log(sorting.spelled[value, kind] + words.spelling_priors[value])
        )


@helper
def _gain(log_gammas: Array, count: int, more: int) -> float:
    return log_gammas[np.uint64(count + more)] - log_gammas[np.uint64(count)]


@helper
def _score_kinds(words: _Words, logs: _Logs, sorting: _Sorting, scratch: _Scratch, word: int) -> None:
    """How much the log-likelihood would gain if the word, which is in no kind now, joined each."""
    kinds = len(sorting.sizes) - 1
    scores = scratch.scores
    for kind in range(kinds):
        size = sorting.sizes[kind]
        # Once for the word's place among the kind's members, and once because large kinds draw more words.
        scores[kind] = 2 * _gain(logs.member, size - 1, 1)
        scores[kind] -= _gain(logs.member, sorting.times_right[kind] + size - 1, words.times_right[word] + 1)
        scores[kind] -= _gain(logs.row, sorting.times_left[kind], words.times_left[word])

    for other in range(kinds + 1):
        before = scratch.before[other]
        after = scratch.after[other]
        if before:
            for kind in range(kinds):
                scores[kind] += _gain(logs.pair, sorting.forward[other, kind], before)
        if after:
            for kind in range(kinds):
                scores[kind] += _gain(logs.pair, sorting.backward[other, kind], after)
        if other < kinds and ((before and after) or words.repeats[word]):
            # In that kind itself, the pairs of both sides fall into one cell.
            own = sorting.forward[other, other]
            scores[other] -= _gain(logs.pair, own, before) + _gain(logs.pair, own, after)
            scores[other] += _gain(logs.pair, own, before + after + words.repeats[word])

    total_weight = 0.0
    for feature in range(len(words.spelling.weights)):
        weight = words.spelling.weights[feature]
        value = words.spelling.values[word, feature]
        total_weight += weight
        for kind in range(kinds):
            scores[kind] += weight * sorting.spelled_logs[value, kind]
    for kind in range(kinds):
        scores[kind] -= total_weight * logs.spelling[sorting.sizes[kind]]
