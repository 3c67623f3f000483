"""Spellings that are one word: with capitals or without, with either apostrophe, and with ligatures."""

LIGATURES = {"ffi": "ﬃ", "ffl": "ﬄ", "ff": "ﬀ", "fi": "ﬁ", "fl": "ﬂ"}
APOSTROPHES = "'’ʼ"
# A pattern for the characters that `caseless` changes otherwise than into another case.
IRREGULAR = "[ßİıŉǰͅΐΰևẖ-ẞὐ-ῼﬀ-ﬗ]"
_PLAIN = str.maketrans({**{one: plain for plain, one in LIGATURES.items()}, **dict.fromkeys(APOSTROPHES, "'")})


def plainly(text: str) -> str:
    return text if text.isascii() else text.translate(_PLAIN)


def small(letter: str) -> str:
    """Python would make two characters of Turkish İ."""
    return letter.lower()[:1]


def caseless(word: str) -> str:
    """What all the forms of a word share. A first I may be the capital of Turkish ı too.

    >>> caseless("Straße"), caseless("İLK"), caseless("ılık") == caseless("Ilık")
    ('strasse', 'ilk', True)
    """
    if word.isascii():
        return word.lower()
    folded = plainly(word).replace("İ", "i").casefold()
    return "i" + folded[1:] if folded[0] == "ı" else folded
