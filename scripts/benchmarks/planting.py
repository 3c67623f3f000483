"""Shuffled documents, in which nothing changes but what is planted there."""

import re
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

PLANTED = 120
USES = range(100, 1_500)  # of a word that may be planted
_WORD = re.compile(r"([^\W\d_]+(?:['’][^\W\d_]+)*)")


def spaced_pieces(text: str) -> list[str]:
    return _WORD.split(text)


class Shuffled:
    """Each document's time is its new place."""

    def __init__(self, documents: list[list[str]], seed: int) -> None:
        self._draw = np.random.default_rng(seed)
        self.documents = [list(documents[k]) for k in self._draw.permutation(len(documents))]
        self.places = defaultdict[str, list[tuple[int, int]]](list)
        for number, pieces in enumerate(self.documents):
            for place, piece in enumerate(pieces):
                if _WORD.fullmatch(piece):
                    self.places[piece.lower()].append((number, place))
        self.ranked = sorted(word for word, own in self.places.items() if len(own) >= USES.start)
        self.planted = dict[str, int]()  # each word's document

    def plant_company(self) -> "Shuffled":
        """From some document on, two words trade places in as many uses as half of what the rarer has there."""
        words = sorted(self._drawn(), key=lambda word: len(self.places[word]))
        for pair in zip(words[::2], words[1::2], strict=True):
            self.planted |= dict.fromkeys(pair, start := self._middle())
            later = [self._draw.permutation([own for own in self.places[word] if own[0] >= start]) for word in pair]
            for (one, here), (other, there) in list(zip(*later, strict=False))[: min(map(len, later)) // 2]:
                first, second = self.documents[one], self.documents[other]
                first[here], second[there] = second[there], first[here]
        return self

    def plant_use(self) -> "Shuffled":
        """A word loses two thirds of its uses before some document, or else after it."""
        for word in self._drawn():
            self.planted[word] = start = self._middle()
            after = self._draw.random() < 0.5
            for number, place in self.places[word]:
                if (number >= start) == after and self._draw.random() < 2 / 3:
                    self.documents[number][place] = ""
        return self

    def shorten(self) -> "Shuffled":
        """The later half of the documents keep a stretch of a fifth of their length.

        It may go on from the end to the start, or else opening and closing words would really become rarer.
        """
        for number in range(len(self.documents) // 2, len(self.documents)):
            pieces = self.documents[number]
            start = self._draw.integers(len(pieces))
            self.documents[number] = [*pieces[start:], " ", *pieces[:start]][: len(pieces) // 5]
        return self

    def words(self) -> list[list[str]]:
        return [[piece.lower() for piece in pieces if _WORD.fullmatch(piece)] for pieces in self.documents]

    def write(self, path: Path) -> Path:
        texts = list(map("".join, self.documents))
        pd.DataFrame({"place": range(len(texts)), "text": texts}).to_parquet(path)
        return path

    def _drawn(self) -> list[str]:
        words = [word for word in self.ranked if len(self.places[word]) in USES]
        return self._draw.choice(words, PLANTED, replace=False).tolist()

    def _middle(self) -> int:
        return int(self._draw.uniform(0.3, 0.7) * len(self.documents))
