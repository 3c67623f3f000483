"""The words and phrases of a run's documents that are used enough to be judged, with their counts."""

import functools
import itertools
import math
from collections import Counter

import numpy as np

from expedition.analysis.index import Item
from expedition.detection.dated.units import Units
from expedition.detection.dated.use import LEAST_USES
from expedition.detection.dated.vectors import spread_blocks
from expedition.detection.dated.words import DatedWords
from expedition.learners.phrases.choosing import choose_phrases
from expedition.learners.phrases.cues import COMMON, word_cues
from expedition.learners.phrases.tokens import ELISION, Tokens
from expedition.support.compiled import Array
from expedition.support.pairs import pairs_of

SAMPLED = 1_000_000  # places in which phrases are chosen, and words are described
FIXED = 0.75  # of the uses of each of two words
_SPELLINGS = 5  # places of a phrase that vote on how it is written


class Items:
    """Each sighting of a phrase counts, and so does each of a word, within a phrase or not."""

    def __init__(self, text: DatedWords, units: Units) -> None:
        self.text = text
        self.units = units
        self._sample = np.append(text.words[spread_blocks(len(text.words), SAMPLED)], 0)
        self.hyphen = text.numbers.get("-", -1)
        is_word = text.roles <= ELISION
        self.document_sizes = np.add.reduceat(is_word[text.words], text.starts[:-1], dtype=np.int32)  # in words
        self.sizes = np.add.reduceat(self.document_sizes, units.firsts[:-1], dtype=np.int64)  # [unit]
        self._pairs = pairs_of(self._sample)
        phrases = [*self._fixed_pairs(), *([*self._learned(), *self._chosen()] if text.trial.phrases else [])]
        found = ((phrase, text.places_of_item(phrase)) for phrase in dict.fromkeys(phrases))
        self._places = {phrase: places for phrase, places in found if len(places) >= LEAST_USES}
        self.words = np.flatnonzero(is_word & (text.uses >= LEAST_USES)).tolist()
        self.all: list[Item] = [*((word,) for word in self.words), *self._places]
        self.counts = np.zeros((len(self.all), units.size), np.float32)
        for row, item in enumerate(self.all):
            self.counts[row] = self.by_unit(self.places(item))

    def places(self, item: Item) -> Array:
        if len(item) == 1:
            return self.text.places_of(item[0])
        return self._places[item] if item in self._places else self.text.places_of_item(item)

    def by_unit(self, places: Array) -> Array:
        return np.diff(np.searchsorted(places, self.units.starts.astype(places.dtype)))

    def spellings(self, items: list[Item]) -> list[str]:
        """As each is mostly written."""
        phrases = list({item for item in items if len(item) > 1})
        places = [own[np.arange(_SPELLINGS) * len(own) // _SPELLINGS] for own in map(self.places, phrases)]
        sizes = np.repeat(np.array(list(map(len, phrases)), np.int64), _SPELLINGS)
        texts = self.text.passages(np.array(places, np.int64).ravel(), 0, sizes)
        votes = (Counter(texts[k * _SPELLINGS : (k + 1) * _SPELLINGS]) for k in range(len(phrases)))
        spelled = {phrase: own.most_common(1)[0][0] for phrase, own in zip(phrases, votes, strict=True)}
        return [spelled.get(item) or self.text.spelling(item[0]) for item in items]

    @functools.cached_property
    def content(self) -> Array:
        """For each word, from 0 for a function word or a sign to 1 for a word that means something.

        Such a word is not among the commonest or the shortest, and can follow an article or end a clause.
        """
        text = self.text
        uses = np.maximum(np.bincount(self._sample, minlength=len(text.roles)), 1)
        cues = word_cues(Tokens(uses, text.roles, text.lengths), uses, self._pairs)
        rare = np.minimum(COMMON * uses.sum() / uses, 1) ** 2
        at_edges = np.minimum(np.maximum(cues.opens, cues.closes), 1)
        return at_edges * rare * np.minimum(2 * cues.length, 1) * (text.roles <= ELISION)

    def clumping(self, item: Item) -> float:
        """The log of how many times fewer documents have it than chance would give: Church and Gale's residual IDF.

        It is high for a topic. It is never quite 0, so that it only ranks.
        """
        places = self.places(item)
        having = 1 + np.count_nonzero(np.diff(self.text.documents_at(places)))
        documents = np.diff(self.units.firsts)
        means = len(places) / len(self.text.words) * np.diff(self.units.starts) / documents
        return max(math.log(documents @ -np.expm1(-means) / having), 0.01)

    def _fixed_pairs(self) -> list[Item]:
        """Two words that hardly come apart, such as Puerto Rico, are one thing to report in any run."""
        left, right, counts = self._pairs
        uses = np.bincount(self._sample, minlength=len(self.text.roles))
        words = np.maximum(self.text.roles[left], self.text.roles[right]) <= ELISION
        fixed = words & (counts >= FIXED * np.maximum(uses[left], uses[right])) & (self.text.uses[left] >= LEAST_USES)
        return list(zip(left[fixed].tolist(), right[fixed].tolist(), strict=True))

    def _learned(self) -> list[Item]:
        table = self.text.trial.table("phrases")
        item_of = functools.cache(self.text.item_of)
        words = list(map(item_of, table["text"].tolist()))
        bounds = np.flatnonzero(np.diff(table["phrase"], prepend=-1, append=-1)).tolist()
        phrases = (tuple(itertools.chain(*words[start:end])) for start, end in itertools.pairwise(bounds))
        return [phrase for phrase in phrases if len(phrase) > 1 and all(phrase)]

    def _chosen(self) -> list[Item]:
        """By the learner's own rule, but from all dates alike. Its last review may have come long before the end."""
        words = self._sample.astype(np.int64)
        lengths = self.text.lengths[words]
        chosen = choose_phrases(Tokens(words, self.text.roles[words], lengths), np.cumsum(lengths + 1) - lengths)
        spans = zip(chosen.first.tolist(), chosen.size.tolist(), strict=True)
        return [tuple(words[first : first + size].tolist()) for first, size in spans]
