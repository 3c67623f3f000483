"""Mask what looks like a value in a message: a word with a digit, a path, an address."""

import functools
import re
from collections.abc import Iterable

from expedition.reading.tables.timestamps import MONTH, ZONE
from expedition.support.text.characters import UNSPACED

MASK = "<*>"
MOST_PIECES = 200  # A longer message is masked, and never merged.

Pieces = tuple[str, ...]  # words, with what stands between them at the odd places

_MARKS = r"""\s()\[\]{}"'=,;|"""
_GAPS = rf"[{_MARKS}]+|(?:(?<=[^\W\d])|(?<=<\*>)):(?!//|:)[{_MARKS}]*|[.:]+(?:\s+|$)|\.\.+"
_UNSPACED = f"{UNSPACED}\uac00-\ud7af"  # Korean ties its particles to a number.
_SCRIPT_EDGES = rf"(?<=[{_UNSPACED}])(?=[A-Za-z0-9<~/])|(?<=[A-Za-z0-9>%])(?=[{_UNSPACED}])"
_WIDE_GAPS = rf"[\u3001-\u3011！（），：；？“”‘’]+|{_SCRIPT_EDGES}"
_BETWEEN = re.compile(f"({_GAPS}|{_WIDE_GAPS})")
_BETWEEN_ASCII = re.compile(f"({_GAPS})")  # It is only quicker.
_VALUE = re.compile(
    r"""
      .*\d.*                    # anything with a digit
    | ~?\.{0,2}/.+ | [A-Z]:\\.* # a path
    | .+(?:://|@).+             # a URL, or an e-mail address
    | [\w$-]+(?:\.[\w$/-]+){2,} # a dotted name
    | (?i:true|false|null)
    | [a-f]{8,}                 # a hexadecimal id that happens to have no digit
    """,
    re.VERBOSE | re.DOTALL,
)
_DATE_WORDS = re.compile(rf"\b(?:(?:{MONTH}|Mon|Tue|Wed|Thu|Fri|Sat|Sun),? ){{1,2}}<\*>")
_UNIT = re.compile(rf"<\*> (?:[KMGT]i?B|B|{ZONE})\b")
_ROW_OF_MASKS = re.compile(r"<\*>(?:[ ,:]+<\*>)+")
_DIGITS = re.compile(r"[0-9][0-9a-f]*")
_LONG_ROW = re.compile(r"([.:]{100})[.:]+")
_COLOUR = re.compile(r"(?:\x1b|#033|\\(?:033|x1[bB]|e|u001[bB]))\[[0-9;]*[mK]")
_NO_VALUE = re.compile(r"(?<=[=:])(?:None|nil|undefined|N/A)\b|<\d+ (?:sec|s|ms|min)\b")
_OPTIONAL = re.compile(r"(<\*>(?: [a-zA-Z]+)?) ?\(<\*>(?: ?[a-zA-Z]{1,3}\b|%)?\)")
_ID = re.compile(r"[^\W_]*0[^\W_]*")
_WORDS = re.compile(r"[^\W\d_]{2}")


def plain(message: str) -> str:
    """Without colours, and with single spaces."""
    return " ".join(_COLOUR.sub("", message).split()) or message


def masked(messages: Iterable[str]) -> list[str]:
    """Each message with its values masked. Those that differ only in their digits are masked once for all."""
    messages = (_COLOUR.sub("", each) if "[" in each else each for each in messages)
    shapes = [_DIGITS.sub("0", message) for message in messages]
    found = {shape: _masked(shape) for shape in set(shapes)}
    return [found[shape] for shape in shapes]


def pieces_of(shape: str) -> Pieces:
    pieces = tuple(_split(shape))
    return pieces if len(pieces) <= MOST_PIECES else (shape,)


def _split(text: str) -> list[str]:
    return (_BETWEEN_ASCII if text.isascii() else _BETWEEN).split(text)


@functools.lru_cache(2**16)
def _masked_word(word: str) -> str:
    return MASK if _VALUE.fullmatch(word) else word


def _masked(shape: str) -> str:
    message = _LONG_ROW.sub(r"\1", " ".join(shape.split()) or shape)
    pieces = _split(_NO_VALUE.sub("0", message))
    pieces[::2] = map(_masked_word, pieces[::2])
    text = _UNIT.sub(MASK, _DATE_WORDS.sub(MASK, "".join(pieces).replace(" ()", f" ({MASK})")))
    text = _ROW_OF_MASKS.sub(MASK, text)
    if " " not in message and not _WORDS.search(text) and _WORDS.search(message):
        return _within_a_word(message)
    return _OPTIONAL.sub(r"\1", text)


def _within_a_word(message: str) -> str:
    """A message such as order_17_paid is more than a value."""
    text = re.sub(r"<\*>(?:[.:-]<\*>)+", MASK, _ID.sub(MASK, message))
    return text if _WORDS.search(text) else message.replace("0", MASK)
