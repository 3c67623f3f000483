"""What a character that was never seen costs to name. A new one is likely near those that came before."""

import itertools
from collections import Counter
from collections.abc import Iterable

_BITS = 21
_BLOCK_BITS = 6


class Spelling:
    """A code point's high bits are each predicted from those before; then any unseen one of its block is as likely."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self._counts = Counter[tuple[int, int]]()  # of known characters, by a shift and the bits above it
        for character in known:
            self.add(character)

    def add(self, character: str) -> None:
        self._counts.update((shift, ord(character) >> shift) for shift in range(_BLOCK_BITS, _BITS + 1))

    def probability(self, character: str) -> float:
        """Given that the next character is a new one. Over all of those, this sums to at most 1."""
        counts = [self._counts[shift, ord(character) >> shift] for shift in range(_BLOCK_BITS, _BITS + 1)]
        probability = 1 / max(2**_BLOCK_BITS - counts[0], 1)
        for narrower, wider in itertools.pairwise(counts):
            probability *= (narrower + 0.5) / (wider + 1)
        return probability
