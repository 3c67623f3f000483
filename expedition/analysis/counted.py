"""What `show` counts for one concept, for thousands at once: each one's places in the text, and its neighbours."""

import itertools
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expedition.analysis.folding import word_key
from expedition.analysis.sightings import Item, sightings
from expedition.analysis.text import RunText
from expedition.compiled import Array
from expedition.compiled.sorting import group
from expedition.sequences.numbering import coded
from expedition.text.searching import Searcher

EDGE = 0  # as a word: that of a line


class Places(NamedTuple):
    firsts: Array  # among the words
    size: int  # in words


class CountedText:
    def __init__(self, text: RunText, of_symbols: bool) -> None:
        self.text = text
        self._searcher = Searcher(text.text, of_symbols)
        tokens = coded(["\n", *self._searcher.tokens(text.text)])
        forms = [token.lstrip("\u200b").strip() or "\n" for token in tokens.values]
        keys = coded(list(map(word_key, forms)))
        self._numbers = {key: number for number, key in enumerate(keys.values)}
        self.words = keys.codes[tokens.codes]
        self._forms = tokens.codes
        self._spelled = forms
        self._ends = np.cumsum(np.array(list(map(len, tokens.values)))[tokens.codes]) - 1
        self._order, self._bounds = group(self.words)

    def places_of(self, texts: list[str]) -> list[Places]:
        tokens = self._searcher.tokens("".join(f"{text.strip()}\n" for text in texts))
        numbers = [self._numbers.get(word_key(token), -1) if token != "\n" else None for token in tokens]
        items = list(_parted(numbers))
        found = sightings(self.words, list({item for item in items if len(item) > 1 and min(item) > 0}), 1)

        def places(item: Item) -> Array:
            if len(item) == 1 and item[0] > 0:
                return self._order[self._bounds[item[0]] : self._bounds[item[0] + 1]]
            return found.get(item, self._order[:0])

        return [Places(places(item), len(item)) for item in items]

    def beside(self, places: Places, after: bool) -> Array:
        """The place of each one's neighbour, which may be a line's edge."""
        return places.firsts + (places.size if after else -1)

    def neighbours(self, places: Places, after: bool, most: int) -> tuple[list[tuple[int, str, int]], int]:
        """The commonest, each as its number, its usual form there and its count; and how many places have any."""
        beside = self.beside(places, after)
        words = self.words[beside]
        ranked = _commonest(words[words != EDGE], most)
        forms = (_commonest(self._forms[beside[words == word][:200]], 1)[0][0] for word, _ in ranked)
        found = [(word, self._spelled[form], count) for (word, count), form in zip(ranked, forms, strict=True)]
        return found, int(np.count_nonzero(words))

    def spans(self, places: Places, count: int) -> list[tuple[int, int]]:
        """Some of them, evenly spread, as places in the text's characters."""
        count = min(count, len(places.firsts))
        firsts = [places.firsts[(2 * k + 1) * len(places.firsts) // (2 * count)] for k in range(count)]
        starts = (int(self._ends[first]) - len(self._spelled[self._forms[first]]) for first in firsts)
        return [(start, int(self._ends[first + places.size - 1])) for start, first in zip(starts, firsts, strict=True)]

    def record_rows(self) -> Array:
        """For each word, its line's row in the run's record."""
        return self.text.rows[np.searchsorted(self.text.starts, np.maximum(self._ends - 1, 0), side="right") - 1]


def _parted(numbers: list[int | None]) -> Iterator[Item]:
    rest = iter(numbers)
    for _ in range(numbers.count(None)):
        yield tuple(itertools.takewhile(lambda number: number is not None, rest))  # type: ignore[arg-type]


def _commonest(values: Array, most: int) -> list[tuple[int, int]]:
    if len(values) < 100:  # Python is quicker on so few.
        return Counter(values.tolist()).most_common(most)
    counts = np.bincount(values)
    present = np.flatnonzero(counts)
    best = present[np.argsort(-counts[present], kind="stable")[:most]]
    return list(zip(best.tolist(), counts[best].tolist(), strict=True))
