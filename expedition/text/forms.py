"""Spellings that are one word: with a first capital or without, with either apostrophe, and with ligatures."""

import re

LIGATURES = {"ffi": "ﬃ", "ffl": "ﬄ", "ff": "ﬀ", "fi": "ﬁ", "fl": "ﬂ"}
APOSTROPHES = "'’ʼ"
_PLAIN = str.maketrans({**{one: plain for plain, one in LIGATURES.items()}, **dict.fromkeys(APOSTROPHES, "'")})


def plainly(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def with_ligatures(text: str) -> str:
    return re.sub("|".join(LIGATURES), lambda match: LIGATURES[match[0]], text)


def small(letter: str) -> str:
    """Python would make two characters of Turkish İ."""
    return letter.lower()[:1]
