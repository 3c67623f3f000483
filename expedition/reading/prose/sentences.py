"""A paragraph's sentences: those that are repeated go, and the rest are packed into episodes."""

import bisect
import itertools
import re
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from expedition.support.text.limits import MAX_EPISODE

MANY = 3  # times, from which a repeat is taken for boilerplate
LEAST_LINE = 12  # characters of a whole paragraph that can be boilerplate,
LEAST_SENTENCE = 40  # and of a sentence within one
_END = re.compile(
    r"""[.!?।؟。！？](?:(?<=[。！？])["”」』）]{0,3} *|(?<!\b\w\.)(?<!\b[A-Z][a-z]\.)["')\]]{0,3} +(?![a-z ]))"""
)


class Joined(NamedTuple):
    """A paragraph, or a part of one."""

    text: str
    starts: list[int]  # of the file's lines in it
    rows: list[int]  # of those lines

    def part(self, start: int, end: int) -> "Joined":
        first, last = bisect.bisect(self.starts, start) - 1, bisect.bisect_left(self.starts, end)
        starts = [max(place - start, 0) for place in self.starts[first:last]]
        return Joined(self.text[start:end].rstrip(), starts, self.rows[first:last])


class Repeats:
    def __init__(self) -> None:
        self._counts = Counter[int]()
        self._given = set[int]()
        self.dropped = 0

    def count(self, text: str) -> None:
        self._counts.update(key for _, _, key in _sentences(text) if key)

    def episodes(self, paragraph: Joined) -> Iterator[Joined]:
        """Without the boilerplate that came before. A long paragraph is cut at a sentence's end, where it can be."""
        start = end = 0
        for first, last, key in _sentences(paragraph.text):
            is_repeat = key in self._given
            if self._counts[key] >= MANY:
                self._given.add(key)
            if is_repeat or last - start > MAX_EPISODE:
                yield from _fitted(paragraph, start, end)
                start = last if is_repeat else first
            self.dropped += is_repeat
            end = last
        yield from _fitted(paragraph, start, end)


def _sentences(text: str) -> Iterator[tuple[int, int, int]]:
    """Where each starts and ends, and a key for its text; which is 0 if it is short enough to recur by itself."""
    bounds = [0, *(match.end() for match in _END.finditer(text) if match.end() < len(text)), len(text)]
    least = LEAST_LINE if len(bounds) == 2 else LEAST_SENTENCE
    for start, end in itertools.pairwise(bounds):
        sentence = text[start:end].rstrip()
        yield start, end, hash(sentence) * (len(sentence.encode()) >= least)


def _fitted(paragraph: Joined, start: int, end: int) -> Iterator[Joined]:
    text = paragraph.text
    while start < end:
        stop = end
        if end - start > MAX_EPISODE:
            stop = text.rfind(" ", start + MAX_EPISODE // 2, start + MAX_EPISODE) + 1 or start + MAX_EPISODE
        yield paragraph.part(start, stop)
        start = stop
