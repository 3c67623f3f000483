"""What `--prose` does besides: it leaves out Project Gutenberg's own text, and gives each sign one spelling."""

import functools
import itertools
import re
from collections import Counter
from typing import Any

from expedition.support.text.normal import cleaned

_START = re.compile(r"\s*\*{3} ?START OF (THE |THIS )?PROJECT GUTENBERG|\s*\*END\*? ?THE SMALL PRINT", re.IGNORECASE)
_END = re.compile(r"\s*(\*{3} ?)?END OF (THE |THIS )?PROJECT GUTENBERG", re.IGNORECASE)
_MENTION = re.compile("gutenberg|ebook|etext|small print", re.IGNORECASE)
_ODD = re.compile(r"[^\t\r -%(-_a-~](?:(?<![&'`])|(?<=&)[#\w]{2,9};|(?<=`)`|(?<=')')")  # One class first is quick.
_QUOTES = re.compile(r"« ?| ?»|``|''")
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "‐": "-", "‑": "-", "´": "'", "\n": " ", "\f": " "})


def without_licences(lines: list[str], done: Counter[str]) -> list[str]:
    """Outside each book, the lines from the first mention of the project to the last become blank."""
    starts = {place for place, line in enumerate(lines) if _START.match(line)}
    ends = {place for place, line in enumerate(lines) if _END.match(line)}
    kept = list(lines)
    for first, last in itertools.pairwise([-1, *sorted(starts | ends), len(lines)]):
        is_outside = first in ends or (first < 0 and last in starts)
        outside = range(max(first, 0), min(last + 1, len(lines))) if is_outside else {first} & starts
        if mentions := [place for place in outside if _MENTION.search(lines[place])]:
            span = slice(mentions[0], mentions[-1] + 1)
            done["licence"] += sum(bool(line.strip()) for line in kept[span])
            kept[span] = [""] * len(kept[span])
    return kept


def respelled(line: str) -> str:
    if not _ODD.search(line):
        return line
    import ftfy

    text = ftfy.fix_text(line, _settings()).translate(_PLAIN)
    return cleaned(_QUOTES.sub('"', text))


@functools.cache
def _settings() -> Any:
    from ftfy import TextFixerConfig

    return TextFixerConfig(
        unescape_html=True, fix_character_width=False, fix_line_breaks=False, explain=False, normalization=None
    )
