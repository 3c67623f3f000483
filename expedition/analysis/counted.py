"""What `show` counts for one concept, for thousands at once: each one's places in the text, and its neighbours."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expedition.analysis.concordance import spread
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


class Side(NamedTuple):
    commonest: list[tuple[int, str, int]]  # neighbours: each one's number, its usual form there and its count
    total: int  # of the places that have any


class CountedText:
    def __init__(self, text: RunText, of_symbols: bool) -> None:
        self.text = text
        self._searcher = Searcher(text.text, of_symbols)
        tokens = coded(["\n", *self._searcher.tokens(text.text)])
        forms = [token.lstrip("\u200b").strip() or "\n" for token in tokens.values]
        keys = coded(list(map(word_key, forms)))
        self._numbers = {key: number for number, key in enumerate(keys.values)}
        self._word_of = keys.codes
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

    def neighbours(self, each: list[Places], after: bool, most: int) -> list[Side]:
        beside = np.concatenate([self._order[:0], *(self.beside(places, after) for places in each)])
        owners = np.repeat(np.arange(len(each)), [len(places.firsts) for places in each])
        has_one = self.words[beside] != EDGE
        totals = np.bincount(owners[has_one], minlength=len(each))

        keys, form_counts = np.unique((owners << 32 | self._forms[beside])[has_one], return_counts=True)
        forms = keys & 0xFFFFFFFF
        by_count = np.argsort(-form_counts, kind="stable")
        pairs = (keys - forms | self._word_of[forms])[by_count]
        pairs, usual, pair_of = np.unique(pairs, return_index=True, return_inverse=True)
        counts = np.bincount(pair_of, form_counts[by_count]).astype(np.int64)

        ranked = np.lexsort((-counts, pairs >> 32))
        starts = np.searchsorted(pairs >> 32, np.arange(len(each) + 1))
        table = np.column_stack([pairs & 0xFFFFFFFF, forms[by_count][usual], counts])[ranked]
        tops = (table[start:end][:most].tolist() for start, end in itertools.pairwise(starts.tolist()))
        return [
            Side([(word, self._spelled[form], count) for word, form, count in top], total)
            for top, total in zip(tops, totals.tolist(), strict=True)
        ]

    def spans(self, places: Places, count: int) -> list[tuple[int, int]]:
        """Some of them, evenly spread, as places in the text's characters."""
        firsts = places.firsts[spread(range(len(places.firsts)), count)]
        starts = (int(self._ends[first]) - len(self._spelled[self._forms[first]]) for first in firsts)
        return [(start, int(self._ends[first + places.size - 1])) for start, first in zip(starts, firsts, strict=True)]

    def record_rows(self) -> Array:
        """For each word, its line's row in the run's record."""
        return self.text.rows[np.searchsorted(self.text.starts, np.maximum(self._ends - 1, 0), side="right") - 1]


def _parted(numbers: list[int | None]) -> Iterator[Item]:
    rest = iter(numbers)
    for _ in range(numbers.count(None)):
        yield tuple(itertools.takewhile(lambda number: number is not None, rest))  # type: ignore[arg-type]
