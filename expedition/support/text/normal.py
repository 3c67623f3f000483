"""Text in one normal form, NFC."""

import re
import unicodedata

# Normalising sorts each run of combining marks, in quadratic time; no writing system has a run this long.
_LONG_RUN = re.compile(r"[^\w\s\x00-\x7f]{1000}")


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
