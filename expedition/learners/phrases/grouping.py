"""The phrases that are in force, and how a text's words are grouped into them."""

from typing import NamedTuple

import numpy as np

from expedition.learners.constants import UNIT
from expedition.learners.phrases.tokens import HYPHEN, WORD, Tokens
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.hashing import hash_on, new_table, place_of
from expedition.support.text.limits import MAX_CONCEPT, MAX_PHRASE

NO_PHRASE = -1
EACH_JOIN = 4 * UNIT  # A phrase is worth its merit, and this for each gap that it closes.
# The table also has each start of a phrase, as NO_PHRASE, so that a search can stop as soon as nothing can match.
_ENTRY = np.dtype([("key", np.int64), ("phrase", np.int64)])


class Book(NamedTuple):
    table: Array  # hash table: the key of a run of tokens to its phrase
    worths: Array  # [phrase]: what a use of it adds to a line's score


def new_book(tokens: Tokens, first: Array, sizes: Array, merits: Array) -> Book:
    """Each phrase is given by the place of its first token among `tokens`, and its number of tokens."""
    entries = np.zeros(int(sizes.sum()), _ENTRY)
    _list_starts(tokens.keys, first.astype(np.int64), sizes.astype(np.int64), entries)
    entries = entries[np.argsort(-entries["phrase"], kind="stable")]
    different = np.unique(entries["key"], return_index=True)[1]
    return Book(new_table(entries[different]), merits + EACH_JOIN * (sizes - 1))


def phrases_in(book: Book, tokens: Tokens, starts: Array) -> tuple[Array, Array]:
    """Group tokens so that their phrases are worth the most. `starts` has each token's place in characters.

    For each token, this gives the phrase that starts there or NO_PHRASE, and whether it goes on with the one before.
    """
    phrases = np.full(len(starts), NO_PHRASE, np.int64)
    sizes = np.ones(len(starts), np.int64)
    _choose(book, tokens, starts, np.zeros(len(starts) + 1, np.int64), phrases, sizes)
    joined = np.zeros(len(starts), np.bool_)
    _follow(phrases, sizes, joined)
    return phrases, joined


@helper
def _key_on(key: int, token: int) -> int:
    return hash_on(key, token) | 1  # A table's keys are never 0.


@kernel
def _list_starts(keys: Array, first: Array, sizes: Array, entries: Array) -> None:
    written = 0
    for phrase in range(len(first)):
        key = np.int64(0)
        for k in range(sizes[phrase]):
            key = _key_on(key, keys[first[phrase] + k])
            entries[written].key = key
            entries[written].phrase = phrase if k == sizes[phrase] - 1 else NO_PHRASE
            written += 1


@kernel
def _choose(book: Book, tokens: Tokens, starts: Array, best: Array, phrases: Array, sizes: Array) -> None:
    """From the end back, find the best first piece for the text from each token on. Of equals, take the longer."""
    for first in range(len(starts) - 1, -1, -1):
        best[first] = best[first + 1]
        if tokens.roles[first] != WORD or (first > 0 and tokens.roles[first - 1] == HYPHEN):
            continue
        key = np.int64(0)
        for end in range(first + 1, min(first + MAX_PHRASE + 1, len(starts))):
            key = _key_on(key, tokens.keys[end - 1])
            entry = book.table[place_of(book.table, key)]
            if entry.key == 0 or tokens.roles[end - 1] > HYPHEN or starts[end] - starts[first] > MAX_CONCEPT:
                break
            if entry.phrase == NO_PHRASE or tokens.roles[end] == HYPHEN:
                continue
            if book.worths[entry.phrase] + best[end] >= best[first]:
                best[first] = book.worths[entry.phrase] + best[end]
                phrases[first] = entry.phrase
                sizes[first] = end - first


@kernel
def _follow(phrases: Array, sizes: Array, joined: Array) -> None:
    """Take the best first piece, then the best one after that, and so on."""
    first = 0
    while first < len(sizes):
        for token in range(first + 1, first + sizes[first]):
            phrases[token] = NO_PHRASE
            joined[token] = True
        first += sizes[first]
