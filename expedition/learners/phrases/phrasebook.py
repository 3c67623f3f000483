"""A trial's phrases as words, which a run folder keeps, and the joining of a line's words by them."""

import itertools
from typing import Any

import numpy as np

from expedition.learners.phrases.choosing import choose_phrases
from expedition.learners.phrases.grouping import NO_PHRASE, new_book, phrases_in
from expedition.learners.phrases.tokens import HYPHEN, Tokens, tokens_of
from expedition.support.compiled import Array
from expedition.support.text.characters import code_points, spelled
from expedition.support.text.limits import MAX_PHRASE

# The score of a gap between two words of a phrase is a little below 0. That is above any gap within a word, so a
# phrase is composed from whole words, and the gap with the highest score is the one between its two parts.
LOOSEST, FIRMEST = -0.0001, -0.0009


class Phrasebook:
    def __init__(self, phrases: list[list[str]], merits: Array) -> None:
        """Each phrase is its words, of which all but the first may have a leading space. The best come first."""
        self._phrases = phrases
        self._merits = merits
        self._sizes = np.array(list(map(len, phrases)), np.int64)
        words = [word for phrase in phrases for word in (*phrase, "\n")]
        starts = np.cumsum([0, *map(len, words)])[:-1]
        tokens = tokens_of(code_points("".join(words)), starts)
        first = np.cumsum(self._sizes + 1) - self._sizes - 1
        self._book = new_book(tokens, first, self._sizes, merits)
        self._gap_scores = _gap_scores(tokens, first, self._sizes)

    @classmethod
    def learned_from(cls, codes: Array, starts: Array) -> "Phrasebook":
        """`codes` are the code points of some different lines, and `starts` the places of their words."""
        chosen = choose_phrases(tokens_of(codes, starts), starts)
        text = spelled(codes)
        phrases = []
        for first, size in zip(chosen.first.tolist(), chosen.size.tolist(), strict=True):
            bounds = starts[first : first + size + 1].tolist()
            opening, *rest = (text[start:end] for start, end in itertools.pairwise(bounds))
            phrases.append([opening.lstrip(), *rest])
        return cls(phrases, chosen.merit)

    @classmethod
    def from_table(cls, table: dict[str, Array]) -> "Phrasebook":
        bounds = np.flatnonzero(np.diff(table["phrase"], prepend=-1, append=-1))
        words = table["text"].tolist()
        return cls([words[start:end] for start, end in itertools.pairwise(bounds)], table["merit"][bounds[:-1]])

    def table(self) -> dict[str, Any]:
        """A row for each word of each phrase."""
        return {
            "phrase": np.repeat(np.arange(len(self._phrases)), self._sizes),
            "text": list(itertools.chain.from_iterable(self._phrases)),
            "merit": np.repeat(self._merits, self._sizes),
        }

    def uses(self, codes: Array, starts: Array) -> Array:
        """How often it finds each phrase among these words."""
        phrases, _ = phrases_in(self._book, tokens_of(codes, starts), starts)
        return np.bincount(phrases[phrases != NO_PHRASE], minlength=len(self._phrases))

    def join(self, codes: Array, scores: Array) -> Array:
        """Lower the `scores` of the word splitter at the gaps within phrases, and return the places of those gaps."""
        starts = np.flatnonzero(scores > 0)
        phrases, joined = phrases_in(self._book, tokens_of(codes, starts), starts)
        inner = np.flatnonzero(joined)
        openings = np.flatnonzero(phrases != NO_PHRASE)
        own_opening = openings[np.searchsorted(openings, inner) - 1]
        scores[starts[inner]] = self._gap_scores[phrases[own_opening], inner - own_opening]
        return starts[inner]


def _gap_scores(tokens: Tokens, first: Array, sizes: Array) -> Array:
    """For each phrase, the score of the gap before each of its words.

    A gap is as firm as the best shorter phrase that spans it, so `partial differential equations` is composed from
    `partial` and `differential equations`. A gap beside a hyphen is firmer still. Of equals, the first is loosest.
    """
    keys = tokens.keys.tolist()
    phrases = [tuple(keys[start : start + size]) for start, size in zip(first.tolist(), sizes.tolist(), strict=True)]
    ranks = {phrase: len(phrases) - number for number, phrase in enumerate(phrases)}
    firmness = np.zeros((len(phrases), MAX_PHRASE))
    for number in np.flatnonzero(sizes > 2).tolist():
        phrase = phrases[number]
        for start, end in itertools.combinations(range(len(phrase) + 1), 2):
            if end - start < len(phrase) and (rank := ranks.get(phrase[start:end])):
                spanned = firmness[number, start + 1 : end]
                np.maximum(spanned, rank, out=spanned)

    places = np.minimum(first[:, None] + np.arange(MAX_PHRASE), len(keys) - 1)
    firmness += (len(phrases) + 1) * ((tokens.roles[places] == HYPHEN) | (tokens.roles[places - 1] == HYPHEN))
    order = np.argsort(np.argsort(firmness, axis=1, kind="stable"), axis=1)
    return np.linspace(LOOSEST, FIRMEST, MAX_PHRASE, dtype=np.float32)[order]
