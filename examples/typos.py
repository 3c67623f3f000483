"""A rule that listens to the predictions: it reads a misspelt word as the concept that best fits its place.

It is a noisy channel. Each reading of a line costs its slips of the pen, and its surprise to the words' predictors.
"""

import functools
import itertools
import math
import re
from collections import Counter, defaultdict
from typing import Any

TOKEN = re.compile(r"\s*(?:[^\W\d_]{1,40}|\d{1,40}|\S)")
VOWELS = set("aeiouy")
CANDIDATES = 10
DISCOUNT = 0.75  # sightings that each edge gives up
CONTEXT = 4  # letters, in the model of how a new word is spelled


class Typos:
    """It takes the first `trusted` lines as they stand, and mends the later ones."""

    def __init__(self, trusted: int = 200_000) -> None:
        self.trusted = trusted
        self._uses = Counter[str]()
        self._speller: Speller | None = None

    def interpret(self, line: str, trial: Any) -> list[tuple[str, str]]:
        pieces = TOKEN.findall(line) or [line]
        pieces[-1] += line[sum(map(len, pieces)) :]
        words = [piece.strip().lower() or piece for piece in pieces]
        if trial.episode <= self.trusted:
            self._uses.update(words)
        else:
            words = self.mend(words, trial)
        return list(zip(pieces, words, strict=True))

    def compose(self, pieces: list[str], trial: Any) -> list[tuple[str, str]]:
        return []

    def mend(self, words: list[str], trial: Any) -> list[str]:
        """The cheapest reading, by Viterbi's method, so that both neighbours of a word count."""
        speller = self._speller = self._speller or Speller(self._uses)
        best: dict[str, tuple[float, list[str]]] = {"": (0.0, [])}  # by a reading's last word
        for typed in words:
            edges = {last: discounted_edges(last, trial) for last in best}
            spare = {last: max(1 - sum(own.values()), 0.01) for last, own in edges.items()}
            longer = {}
            for word, slips, share in speller.candidates(typed):
                chances = {last: edges[last].get(word, 0) + spare[last] * share for last in best}
                cost, last = min((best[last][0] - math.log(chance), last) for last, chance in chances.items())
                longer[word] = cost + slips, [*best[last][1], word]
            best = longer
        return min(best.values())[1]


def discounted_edges(word: str, trial: Any) -> dict[str, float]:
    one_sighting = 1 / max(trial.count(word), 1)
    return {after: max(chance - DISCOUNT * one_sighting, 0) for after, chance in trial.predict(word).items()}


class Speller:
    """What a typed word may stand for, by its spelling alone."""

    def __init__(self, uses: Counter[str]) -> None:
        self._uses = uses
        self._total = uses.total() + 1
        self._new = (sum(count == 1 for count in uses.values()) + 1) / self._total
        self._by_shortening = defaultdict[str, list[str]](list)
        self._grams = Counter[str]()
        self._found = dict[str, list[tuple[str, float, float]]]()
        for word in filter(str.isalpha, uses):
            self._grams.update(gram[k:] for gram in grams(word) for k in range(CONTEXT + 1))
            self._grams.update(f"{gram[k:-1]}_" for gram in grams(word) for k in range(CONTEXT + 1))
            for shorter in shortenings(word, 2):
                self._by_shortening[shorter].append(word)

    def candidates(self, typed: str) -> list[tuple[str, float, float]]:
        """The word as it stands, and the best known ones near it, each with the cost of its slips and its share."""
        if typed not in self._found:
            edits = 0 if not typed.isalpha() else 1 if len(typed) <= 3 else 2
            near = {word for each in shortenings(typed, edits) for word in self._by_shortening.get(each, ())}
            found = [(word, 1 + slips(word, typed), self._share(word)) for word in sorted(near - {typed}) if edits]
            found.sort(key=lambda each: each[1] - math.log(each[2]))
            self._found[typed] = [(typed, 0.0, self._share(typed)), *found[:CANDIDATES]]
        return self._found[typed]

    def _share(self, word: str) -> float:
        return self._uses[word] / self._total or self._new * math.prod(map(self._letter_chance, grams(word)))

    def _letter_chance(self, gram: str) -> float:
        shorter = self._letter_chance(gram[1:]) if len(gram) > 1 else 1 / 30
        return (self._grams[gram] + 5 * shorter) / (self._grams[f"{gram[:-1]}_"] + 5)


def grams(word: str) -> list[str]:
    padded = "^" * CONTEXT + word + "$"
    return [padded[k : k + CONTEXT + 1] for k in range(len(word) + 1)]


def shortenings(word: str, most: int) -> set[str]:
    sizes = range(max(len(word) - most, 0), len(word) + 1)
    return {"".join(kept) for size in sizes for kept in itertools.combinations(word, size)}


def slips(word: str, typed: str) -> float:
    """In nats, the cheapest way to mistype a word so."""

    @functools.cache
    def cost(i: int, j: int) -> float:
        """Of the word's first `i` letters, typed as the first `j`."""
        ways = [math.inf if i or j else 0.0]
        if i:
            ways.append(cost(i - 1, j) + (3.5 if word[i - 2 : i - 1] == word[i - 1] else 5.5) + 2 * (i == 1))
        if j:
            ways.append(cost(i, j - 1) + (5 if typed[j - 2 : j - 1] == typed[j - 1] else 8) + 2 * (j == 1))
        if i and j:
            wrong = (6 if {word[i - 1], typed[j - 1]} <= VOWELS else 8) + 2 * (i == 1)
            ways.append(cost(i - 1, j - 1) + wrong * (word[i - 1] != typed[j - 1]))
        if i > 1 and j > 1 and word[i - 2 : i] == typed[j - 2 : j][::-1]:
            ways.append(cost(i - 2, j - 2) + 5.5 + 2 * (i == 2))
        return min(ways)

    return cost(len(word), len(typed))
