"""A vocabulary as Python sees it: its concepts by their texts."""

from expedition.core.vocabulary import Vocabulary


class Index:
    """It follows the vocabulary as that grows, whenever `update` is called."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self._vocabulary = vocabulary
        self.texts = list[str]()
        self.ids = dict[str, int]()
        self._prefixes = set[str]()  # of the first `_prefixed` concepts, gathered only if matches are asked for
        self._prefixed = 0

    def update(self) -> None:
        known = len(self.texts)
        if known < len(self._vocabulary):
            self.texts += self._vocabulary.texts_from(known)
            self.ids.update(zip(self.texts[known:], range(known, len(self.texts)), strict=True))

    def forget_from(self, first: int) -> None:
        """Take back the latest concepts, here and in the vocabulary."""
        self._vocabulary.forget_from(first)
        for text in self.texts[first:]:
            del self.ids[text]
        del self.texts[first:]
        self._prefixed = min(self._prefixed, first)  # A prefix too many only makes a search go one step further.

    def count(self, id_: int) -> int:
        return int(self._vocabulary.lexicon.concepts["count"][id_])

    def matches(self, line: str, start: int) -> list[str]:
        """The concepts that `line` has at `start`, the longest first. The character there is always the last."""
        if self._prefixed < len(self.texts):
            new = self.texts[self._prefixed :]
            self._prefixes.update(text[:end] for text in new for end in range(2, len(text) + 1))
            self._prefixed = len(self.texts)
        found = [line[start]]
        for end in range(start + 2, len(line) + 1):
            text = line[start:end]
            if text not in self._prefixes:
                break
            if text in self.ids:
                found.append(text)
        return found[::-1]
