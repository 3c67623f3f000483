"""What a word's spelling suggests about its kind. This matters most for a rare word, which has few neighbours."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array

SHAPE_WEIGHT = 2.0
AFFIX_WEIGHT = 0.5  # They overlap, so each counts for less.
_AFFIXES = (slice(-1, None), slice(-2, None), slice(-3, None), slice(2), slice(3))
_LOWER, _NAME, _ONLY_FIRST, _NUMBER, _SIGN = range(5)


class Spelling(NamedTuple):
    values: Array  # [word, feature]: a number for its value. No two features share a number.
    weights: Array  # [feature]


def spelling_of(texts: list[str], capital_shares: Array) -> Spelling:
    """`capital_shares` says how often each word has a capital inside a sentence. It is NaN if it was never there."""
    lowered = [text.lower() for text in texts]
    columns = [_shapes(texts, capital_shares), *(_numbered([text[part] for text in lowered]) for part in _AFFIXES)]
    offsets = np.cumsum([0, *(column.max(initial=0) + 1 for column in columns[:-1])])
    weights = np.array([SHAPE_WEIGHT, *[AFFIX_WEIGHT] * len(_AFFIXES)])
    return Spelling(np.column_stack(columns) + offsets, weights)


def _shapes(texts: list[str], capital_shares: Array) -> Array:
    shapes = np.where(capital_shares > 0.5, _NAME, _LOWER)
    shapes[np.isnan(capital_shares)] = _ONLY_FIRST
    for word, text in enumerate(texts):
        if text.isalpha():
            continue
        if any(map(str.isdigit, text)):
            shapes[word] = _NUMBER
        elif not any(map(str.isalpha, text)):
            shapes[word] = _SIGN
    return shapes


def _numbered(values: list[str]) -> Array:
    numbers = {value: number for number, value in enumerate(dict.fromkeys(values))}
    return np.fromiter(map(numbers.__getitem__, values), np.int64, len(values))
