"""Text in one normal form, NFC; and the spellings that are one word: with capitals, either apostrophe, or ligatures."""

import re
import unicodedata

# Normalising sorts each run of combining marks, in quadratic time; no writing system has a run this long.
_LONG_RUN = re.compile(r"[^\w\s\x00-\x7f]{1000}")
LIGATURES = {"ffi": "ﬃ", "ffl": "ﬄ", "ff": "ﬀ", "fi": "ﬁ", "fl": "ﬂ"}
APOSTROPHES = "'’ʼ"
# A pattern for the characters that `caseless` changes otherwise than into another case.
IRREGULAR = "[ßİıŉǰͅΐΰևẖ-ẞὐ-ῼﬀ-ﬗ]"
_PLAIN = str.maketrans({**{one: plain for plain, one in LIGATURES.items()}, **dict.fromkeys(APOSTROPHES, "'")})


def nfc(text: str) -> str:
    if text.isascii():
        return text
    pieces = []
    start = 0
    for run in _LONG_RUN.finditer(text):
        if unicodedata.combining(unicodedata.normalize("NFD", run[0][-1])[0]):
            pieces.append(text[start : run.end()])
            start = run.end()
    return "".join(unicodedata.normalize("NFC", piece) for piece in [*pieces, text[start:]])


def cleaned(text: str) -> str:
    """Text that came as a string and not as bytes: in NFC, with U+FFFD for half a surrogate pair."""
    return text if text.isascii() else nfc(re.sub("[\ud800-\udfff]", "\ufffd", text))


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
