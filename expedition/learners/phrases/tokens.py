"""A text that is split into words, as numbers: which word stands at each place, and whether a phrase may hold it."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, kernel
from expedition.support.compiled.hashing import hash_on
from expedition.support.text.characters import LETTER, LINE_END, SPACE, by_code_point, lowered, plain_kinds

# Roles. A phrase holds only the first three.
WORD = 0
ELISION = 1  # a word with a function word stuck to its front, such as l'eau
HYPHEN = 2  # one that ties two words together, with no space on either side
CLAUSE_END = 3  # a comma, a full stop, a closing bracket and the like
LINE_BREAK = 4
OTHER = 5
_BLANK = 6  # These two are roles of characters only.
_APOSTROPHE = 7

_LONGEST_ELISION = 2  # letters before the apostrophe


class Tokens(NamedTuple):
    """An entry for each word or sign. Its leading space is not part of it."""

    keys: Array  # a hash of its text, with the first letter in lower case
    roles: Array
    lengths: Array


def tokens_of(codes: Array, starts: Array) -> Tokens:
    """`codes` are the code points of some lines, each with its line feed. `starts` has the place of each token."""
    tokens = Tokens(np.zeros(len(starts), np.int64), np.zeros(len(starts), np.int8), np.zeros(len(starts), np.int64))
    bounds = np.append(starts, len(codes))
    _describe(np.require(codes, requirements="W"), *_tables(codes), bounds, tokens)

    is_word = tokens.roles <= ELISION
    unspaced = tokens.lengths == np.diff(bounds)
    ties = unspaced & np.roll(is_word, 1) & np.roll(is_word & unspaced, -1) & (tokens.lengths == 1)
    tokens.roles[(tokens.roles == HYPHEN) & ~ties] = OTHER
    return tokens


def _tables(codes: Array) -> tuple[Array, Array]:
    """By code point, the lower case and the role of each character that is present."""
    is_present = np.zeros(codes.max(initial=0) + 1, np.bool_)
    is_present[codes] = True
    present = np.flatnonzero(is_present)
    lower = np.zeros(len(is_present), np.int32)
    lower[present] = lowered(present)
    roles = np.zeros(len(is_present), np.int8)
    roles[present] = character_roles(present)
    return lower, roles


def _role(character: str) -> int:
    import regex

    kind = plain_kinds(np.array([ord(character)]))[0]
    if kind in (LETTER, SPACE, LINE_END):
        return {LETTER: WORD, SPACE: _BLANK, LINE_END: LINE_BREAK}[kind]
    if character == "\u200b":
        return _BLANK
    if character in "-‐‑":
        return HYPHEN
    if character in "'’":
        return _APOSTROPHE
    return CLAUSE_END if regex.match(r"[\p{Terminal_Punctuation}\p{Close_Punctuation}]", character) else OTHER


character_roles = by_code_point(_role)


@kernel
def _describe(codes: Array, lower: Array, roles: Array, bounds: Array, tokens: Tokens) -> None:
    """A token has the role of its first character."""
    for token in range(len(bounds) - 1):
        start = bounds[token]
        end = bounds[token + 1]
        while start < end - 1 and roles[codes[start]] == _BLANK:
            start += 1
        role = min(roles[codes[start]], OTHER)
        key = hash_on(np.int64(0), np.int64(lower[codes[start]]))
        for place in range(start + 1, end):
            key = hash_on(key, np.int64(codes[place]))
            if role == WORD and roles[codes[place]] == _APOSTROPHE and place - start <= _LONGEST_ELISION:
                role = ELISION
        tokens.keys[token] = key
        tokens.roles[token] = role
        tokens.lengths[token] = end - start
