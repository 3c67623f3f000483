"""Patterns that find a word or a phrase in any of its forms, but not inside another word."""

import re
from typing import Any

from expedition.text.forms import APOSTROPHES, LIGATURES, plainly, small, with_ligatures

# Words of these scripts have no spaces between them, so each character counts as one.
_UNSPACED = "".join(
    rf"\p{{{script}}}" for script in ("Han", "Hiragana", "Katakana", "Thai", "Lao", "Khmer", "Myanmar", "Tibetan")
)
_IN_A_WORD = rf"[[\p{{L}}\p{{M}}\p{{N}}]--[{_UNSPACED}\u30fc]]"
_IN_AN_ASCII_WORD = "[A-Za-z0-9]"
_SPACE = r"[\t\x0b\x0c\x1c-\x20\x85\xa0\u1680\u2000-\u200b\u2028\u2029\u202f\u205f\u3000]"
_WORD_START = re.compile(r"(?:^|(?<=[\-‐‑]))\w")
_WORD_START_ANYWHERE = re.compile(r"\b\w")


class Searcher:
    """For one text, whose lines end with line feeds. Nothing is found across them.

    A search is not `concurrent`: letting other threads run between its matches would double its time.
    """

    def __init__(self, text: str, of_symbols: bool = False) -> None:
        """In a text `of_symbols`, each character is an event."""
        self._text = text
        self._of_symbols = of_symbols
        self._in_word = _IN_AN_ASCII_WORD if text.isascii() else _IN_A_WORD  # The first is only quicker.
        self._token = r"[^\n]" if of_symbols else rf"{self._in_word}++|[^\s\u200b\p{{M}}]\p{{M}}*+"
        self._has_ligatures = not text.isascii() and any(each in text for each in LIGATURES.values())

    def spans(self, wanted: str, before: str = "", after: str = "") -> list[tuple[int, int]]:
        """Where `wanted` occurs: only right behind `before`, and right ahead of `after`, if those are given."""
        behind = before and f"(?<={self._pattern(before)}{_SPACE}*.)"
        ahead = after and f"(?={_SPACE}*{self._pattern(after)})"
        pattern = self._compiled(self._pattern(wanted, behind) + ahead)
        return [match.span() for match in pattern.finditer(self._text, overlapped=True, concurrent=False)]

    def some_spans(self, wanted: str, count: int) -> list[tuple[int, int]]:
        """Up to `count` places from different parts of the text, without a search through all of it."""
        pattern = self._compiled(self._pattern(wanted))
        spans = list[tuple[int, int]]()
        for part in range(count):
            start = max(part * len(self._text) // count, spans[-1][1] if spans else 0)
            if (match := pattern.search(self._text, start)) is None:
                break
            spans.append(match.span())
        return spans

    def tokens(self, text: str) -> list[str]:
        """The words, signs and line feeds of this text or of some of it, each with the spaces before it."""
        return self._compiled(rf"{_SPACE}*(?:{self._token}|[\s\S])").findall(text, concurrent=False)

    def neighbours(self, wanted: str) -> list[tuple[str, str]]:
        """For each place of `wanted`, the word or sign before it and the one after it. Empty at a line's edge."""
        token = self._token
        pattern = self._pattern(wanted, f"(?<=({token}|){_SPACE}*+.)") + f"(?={_SPACE}*+({token}|))"
        return self._compiled(pattern).findall(self._text, overlapped=True, concurrent=False)

    def _pattern(self, wanted: str, after_first: str = "") -> str:
        plain = wanted if self._of_symbols else plainly(wanted)
        spellings = dict.fromkeys(
            [plain, with_ligatures(small(plain[0]) + plain[1:])] if self._has_ligatures else [plain]
        )
        patterns = [self._of_spelling(each, after_first) for each in spellings]
        return patterns[0] if len(patterns) == 1 else f"(?|{'|'.join(patterns)})"

    def _of_spelling(self, wanted: str, after_first: str) -> str:
        """What must hold before a match is tested after its first character, which a search can skip ahead to."""
        import regex

        words = [wanted] if self._of_symbols else wanted.replace("\u200b", " ").split()
        first, *rest = [part for word in words for part in (f"{_SPACE}+", *self._characters(word))][1:]
        opens, closes = (regex.match(_IN_A_WORD, edge, regex.V1) for edge in (words[0][0], words[-1][-1]))
        left = f"(?<!{self._in_word}.)" if opens else ""
        right = f"(?!{self._in_word})" if closes else ""
        return "".join([first, left, after_first, *rest, right])

    def _characters(self, word: str) -> list[str]:
        """The first letter of a word may be a capital or not, as in folding."""
        starts = {match.start() for match in _WORD_START.finditer(word)}
        forms = (_cases(each) if place in starts else {each} for place, each in enumerate(word))
        return [_one_of(set(APOSTROPHES) if own == {"'"} else own) for own in forms]

    @staticmethod
    def _compiled(pattern: str) -> Any:
        import regex

        return regex.compile(pattern, regex.V1)


def fixed_part(wanted: str) -> str:
    """The longest stretch that every form of `wanted` has.

    >>> fixed_part("public debt"), fixed_part("well-known")
    ('ublic', 'ell-')
    """
    words = (
        with_ligatures(_WORD_START_ANYWHERE.sub(lambda match: small(match[0]), plainly(wanted)))
        .replace("\u200b", " ")
        .split()
    )
    parts = (own for word in words for part in _WORD_START.split(word) for own in re.split("['ﬀ-ﬄ]", part))
    return max(parts, key=len, default="")


def _cases(letter: str) -> set[str]:
    cases = {each for each in (letter, small(letter), letter.upper(), letter.title()) if len(each) == 1}
    return cases | {"İ"} if letter == "i" else cases


def _one_of(characters: set[str]) -> str:
    escaped = "".join(rf"\U{ord(each):08x}" for each in sorted(characters))
    return f"[{escaped}]" if len(characters) > 1 else escaped
