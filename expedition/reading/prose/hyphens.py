"""Mend the words that a line's end has split."""

import functools
import re
from collections import Counter
from collections.abc import Iterable

_WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
_SPLIT = re.compile(r"-(?<=[^\W\d_]-) {1,3}(?=([^\W\d_]{1,40}))")  # It starts at the hyphen, which is quick to find.
_LAST_WORD = re.compile(r"[^\W\d_]+$")
LEAST_SPLITS = 5  # that the counts bear out, before others within lines are taken for the same


class Hyphens:
    """The text's own counts say whether `par- tial` is one word, and `well- known` two."""

    def __init__(self) -> None:
        self._uses = Counter[str]()
        self._splits = Counter[tuple[str, str]]()
        self._words = 0
        self.mended = 0

    def find_splits(self, text: str) -> None:
        """First, in all of the text. Its lines are joined by spaces."""
        self._splits.update((_word_before(split).lower(), split[1].lower()) for split in _SPLIT.finditer(text))

    def count_words(self, texts: Iterable[str]) -> None:
        """Then, in all of it again."""
        wanted = {word for left, right in self._splits for word in (left, right, left + right, f"{left}-{right}")}
        for text in texts if wanted else ():
            for run, count in Counter(text.lower().split()).items():
                self._words += count
                for word in wanted.intersection([run] if run.isalpha() else _WORD.findall(run)):
                    self._uses[word] += count
        for halves, count in self._splits.items():
            for half in halves:
                self._uses[half] = max(self._uses[half] - count, 0)

    def within(self, line: str) -> str:
        """A line whose own line ends became spaces."""

        def mend(split: re.Match[str]) -> str:
            glue = self._glue(_word_before(split), split[1], at_end=False)
            self.mended += glue != "- "
            return glue

        return _SPLIT.sub(mend, line) if "- " in line and self._is_hyphenated else line

    def at_end(self, line: str, after: str) -> str:
        """A line, with what joins it to the next: a space, or else nothing after a hyphen that stays or goes."""
        if line.endswith("\u00ad"):
            return line[:-1]
        if line[-1] != "-":
            return line + " "
        left = re.search(r"[^\W\d_]+(?=-$)", line[-41:])
        right = re.match(r"[^\W\d_]+", after)
        if not (left and right):
            return line + " " * (not line[-2:-1].isalnum())
        glue = self._glue(left[0], right[0], at_end=True)
        self.mended += glue != "- "
        return line[:-1] + glue

    def _glue(self, left: str, right: str, at_end: bool) -> str:
        uses = self._uses
        is_name = right[0].isupper() and not left.isupper()
        left, right = left.lower(), right.lower()
        whole, tied = uses[left + right], uses[f"{left}-{right}"]
        if whole or tied:
            return "" if whole > tied else "-"
        if uses[right] > self._common and (not at_end or len(right) < 4):
            return "- "  # as in pre- and post-war
        are_words = min(uses[left], uses[right]) > 0 and min(len(left), len(right)) > 2
        return "-" if is_name or are_words or not self._is_hyphenated else ""

    @functools.cached_property
    def _common(self) -> float:
        return max(0.002 * self._words, 3)

    @functools.cached_property
    def _is_hyphenated(self) -> bool:
        """Whether the text splits words at all. Some only break their lines at hyphens that they have anyway."""
        known = sum(count for (left, right), count in self._splits.items() if self._uses[left + right])
        return known >= min(LEAST_SPLITS, 0.5 * self._splits.total()) and 5 * known > self._splits.total()


def _word_before(split: re.Match[str]) -> str:
    return _LAST_WORD.findall(split.string[max(split.start() - 40, 0) : split.start()])[0]
