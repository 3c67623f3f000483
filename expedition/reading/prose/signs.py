"""Signs, in a sample of a corpus's lines, that it needs `--prose`."""

import itertools
import re
from collections.abc import Callable

from expedition.reading.prose import markup
from expedition.reading.prose.cleaning import BOOK_END, BOOK_START
from expedition.reading.prose.respelling import ENTITY, SPLIT, WORD
from expedition.reading.prose.wrapping import wrap_width

FEW = 0.01  # of the lines, which may show a sign by chance
SPLIT_WORDS = 0.002  # of the words
_LIGATURE = re.compile("[ﬀ-ﬄ]")
_APOSTROPHES = re.compile(r"\w'\w"), re.compile(r"\w’\w")


def cause_in(blocks: list[list[str]]) -> str | None:
    """`blocks` are runs of neighbouring lines."""
    lines = [*itertools.chain(*blocks)]

    def often(test: Callable[[str], object], share: float = FEW) -> bool:
        return sum(map(bool, map(test, lines))) > max(share * len(lines), 2)

    signs: dict[str, Callable[[], object]] = {
        "is subtitles, with their times": lambda: often(markup.TIMING.match, 0.05),
        "is a chat, with a time and a name on each line": lambda: markup.is_chat(lines),
        "has HTML tags": lambda: often(markup.TAG.search, 0.03),
        "has a book's header or licence": lambda: any(BOOK_START.match(own) or BOOK_END.match(own) for own in lines),
        "has entities such as &amp;": lambda: often(ENTITY.search),
        "is wrapped, so each line's end breaks a phrase": lambda: wrap_width(blocks),
        "has words that a hyphen splits": lambda: _has_split_words(lines),
        "has ligatures such as ﬁ": lambda: often(_LIGATURE.search),
        "has two kinds of apostrophe": lambda: all(often(each.search, 0.1) for each in _APOSTROPHES),
    }
    return next((cause for cause, shows in signs.items() if shows()), None)


def _has_split_words(lines: list[str]) -> bool:
    text = " ".join(lines).lower()
    splits = SPLIT.findall(text) if "- " in text else []
    words = set(WORD.findall(text)) if splits else set()
    return sum(left + right in words for left, right in splits) > max(SPLIT_WORDS * text.count(" "), 5)
