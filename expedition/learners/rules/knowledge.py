"""What a user's own rule is told of its trial."""

import random
from collections.abc import Callable
from typing import Any

from expedition.core.lookup import Index
from expedition.support.text.routines import Spelling

Predict = Callable[[int], dict[int, float]]  # from a concept's id to its edges, the most probable first


class Knowledge:
    """The `trial` of `interpret(line, trial)` and `compose(pieces, trial)`. On events, a text is a tuple of items."""

    def __init__(self, index: Index, spelling: Spelling, predict: Predict, seed: int, episode: int) -> None:
        self.episode = episode
        self._index = index
        self._spelling = spelling
        self._predict = predict
        self._seed = seed
        self._random: random.Random | None = None

    def __contains__(self, text: Any) -> bool:
        return self._spelling.symbols(text) in self._index.ids

    def count(self, text: Any) -> int:
        """How often a concept has been used. 0 for a text that is no concept."""
        id_ = self._id_of(text)
        return 0 if id_ is None else self._index.count(id_)

    def predict(self, text: Any) -> dict[Any, float]:
        """What its predictor expects after a concept, the most probable first. Empty for a text that is no concept."""
        id_ = self._id_of(text)
        edges = {} if id_ is None else self._predict(id_)
        texts = self._index.texts
        shown = self._spelling.shown
        return {shown(texts[target]): probability for target, probability in edges.items()}

    def matches(self, line: Any, start: int) -> list[Any]:
        """The concepts that `line` has at `start`, the longest first. The character there is always the last."""
        found = self._index.matches(self._spelling.symbols(line), start)
        return [line[start : start + len(text)] for text in found]

    @property
    def random(self) -> random.Random:
        """Its draws depend on the seed and the episode alone."""
        if self._random is None:
            self._random = random.Random(self._seed << 32 | self.episode)
        return self._random

    def _id_of(self, text: Any) -> int | None:
        return self._index.ids.get(self._spelling.symbols(text))
