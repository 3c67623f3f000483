"""One spelling for each word: entities, ligatures and quotation marks, and words that a line's end has split."""

import functools
import re
from collections import Counter
from typing import Any

from expedition.support.text.normal import cleaned

WORD = re.compile(r"[^\W\d_]+(?:-[^\W\d_]+)*")
SPLIT = re.compile(r"(?<![^\W\d_])([^\W\d_]{1,40})- {1,3}([^\W\d_]{1,40})")
ENTITY = re.compile(r"&(?:[a-zA-Z]{2,8}|#\d{2,6}|#[xX][\da-fA-F]{2,5});")
_ODD = re.compile(r"[^\t\r -%(-_a-~](?:(?<![&'`])|(?<=&)[#\w]{2,9};|(?<=`)`|(?<=')')")  # One class first is quick.
_QUOTES = re.compile(r"« ?| ?»|``|''")
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "‐": "-", "‑": "-", "´": "'", "\n": " ", "\f": " "})
_SOFT_HYPHEN = re.compile("\u00ad(?!$)")
LEAST_SPLITS = 5  # that the counts bear out, before others within lines are taken for the same


def respelled(line: str) -> str:
    if not _ODD.search(line):
        return line
    import ftfy

    text = ftfy.fix_text(line, _settings()).translate(_PLAIN)
    return cleaned(_SOFT_HYPHEN.sub("", _QUOTES.sub('"', text)))


@functools.cache
def _settings() -> Any:
    from ftfy import TextFixerConfig

    return TextFixerConfig(
        unescape_html=True, fix_character_width=False, fix_line_breaks=False, explain=False, normalization=None
    )


class Hyphens:
    """The text's own counts say whether `par- tial` is one word, and `well- known` two."""

    def __init__(self) -> None:
        self._uses = Counter[str]()
        self._splits = Counter[tuple[str, str]]()
        self.mended = 0

    def count(self, paragraph: str) -> None:
        """Its lines are joined by spaces."""
        text = paragraph.lower()
        if "- " in text:
            self._splits.update(SPLIT.findall(text))
            text = SPLIT.sub(" ", text)
        self._uses.update(WORD.findall(text))

    def within(self, line: str) -> str:
        """A line whose own line ends became spaces."""

        def mend(split: re.Match[str]) -> str:
            glue = self._glue(split[1], split[2], at_end=False)
            self.mended += glue != "- "
            return split[1] + glue + split[2]

        return SPLIT.sub(mend, line) if "- " in line and self._is_hyphenated else line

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
        return max(0.002 * self._uses.total(), 3)

    @functools.cached_property
    def _is_hyphenated(self) -> bool:
        """Whether the text splits words at all. Some only break their lines at hyphens that they have anyway."""
        known = sum(count for (left, right), count in self._splits.items() if self._uses[left + right])
        return known >= min(LEAST_SPLITS, 0.5 * self._splits.total()) and 5 * known > self._splits.total()
