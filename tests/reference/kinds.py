"""The exchange algorithm, with the whole likelihood worked out anew for every move."""

from collections import Counter
from math import lgamma

from expedition.analysis.kinds.exchange import PAIR_PRIOR, SPELLING_PRIOR


def log_likelihood(pairs, spellings, weights, kind_of, count):
    """`pairs` counts (word, next word). The last entry of `kind_of` is a line's edge."""
    cells, lefts, rights = Counter(), Counter(), Counter()
    for (left, right), times in pairs.items():
        cells[kind_of[left], kind_of[right]] += times
        lefts[kind_of[left]] += times
        rights[kind_of[right]] += times
    total = sum(lgamma(times + PAIR_PRIOR) - lgamma(PAIR_PRIOR) for times in cells.values())
    usual = Counter(value for values in spellings for value in values)
    for kind in range(count):
        members = [values for word, values in enumerate(spellings) if kind_of[word] == kind]
        total -= lgamma(lefts[kind] + PAIR_PRIOR * count)
        total += 2 * lgamma(len(members)) - lgamma(rights[kind] + len(members))
        for feature, weight in enumerate(weights):
            total -= weight * lgamma(len(members) + SPELLING_PRIOR)
            for value, times in Counter(values[feature] for values in members).items():
                prior = SPELLING_PRIOR * usual[value] / len(spellings)
                total += weight * (lgamma(times + prior) - lgamma(prior))
    return total


def one_pass(pairs, spellings, weights, kind_of, count):
    kind_of = list(kind_of)
    for word in range(len(spellings)):
        if kind_of.count(kind_of[word]) > 1:
            moves = [[*kind_of[:word], kind, *kind_of[word + 1 :]] for kind in range(count)]
            kind_of = max(moves, key=lambda moved: log_likelihood(pairs, spellings, weights, moved, count))
    return kind_of
