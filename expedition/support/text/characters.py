"""What Unicode says of each character of a text: its kind, and where grapheme clusters begin."""

import functools
import itertools
import re
import unicodedata
from collections.abc import Callable
from typing import Any

import numpy as np

Array = np.ndarray[Any, Any]

CODE_POINTS = 0x110000
LINE_FEED = ord("\n")
ZERO_WIDTH_SPACE = 0x200B
INSIDE, LETTER, DIGIT, OTHER, SPACE, LINE_END = range(6)  # INSIDE continues a grapheme cluster.
_KINDS = {"L": LETTER, "M": LETTER, "N": DIGIT}
# The scripts that put no space between words, as ranges for a pattern.
UNSPACED = (
    "\u0e00-\u0fff\u1000-\u109f\u1780-\u17ff"  # Thai, Lao and Tibetan; Myanmar; Khmer
    "\u3041-\u30ff\u31f0-\u31ff\uff66-\uff9f"  # kana
    "\u2e80-\u2fdf\u3005\u3007\u3400-\u9fff\uf900-\ufaff\U00020000-\U0003ffff"  # Han
)
# A cluster of several characters holds at least one of these.
_JOINERS = "".join(rf"\p{{GCB={name}}}" for name in ("Extend", "ZWJ", "SpacingMark", "Prepend", "RI", "L", "V", "T"))
# `regex` looks back over a whole row of flags for each, so a long row is given to it in parts.
_FLAGS = re.compile("[\U0001f1e6-\U0001f1ff]{64}(?=[\U0001f1e6-\U0001f1ff])")


@functools.cache
def unicode_versions() -> dict[str, str]:
    """Python's tables give normal forms and categories, and those of `regex` give grapheme clusters."""
    from importlib.metadata import distribution

    package = distribution("regex")
    stated = re.search(r"supports Unicode (\d[\d.]*\d)", package.read_text("METADATA") or "")
    return {"python": unicodedata.unidata_version, "regex": stated[1] if stated else f"of release {package.version}"}


def code_points(text: str) -> Array:
    return np.frombuffer(text.encode("utf-32-le", "surrogatepass"), np.int32)


def spelled(codes: Array) -> str:
    return codes.tobytes().decode("utf-32-le", "surrogatepass")


def split_at_spaces(text: str) -> list[str]:
    """U+200B is a space too."""
    return text.replace("\u200b", " ").split()


def by_code_point(function: Callable[[str], int], kind: type = np.int8) -> Callable[[Array], Array]:
    """`function` over an array of code points, called once for each that occurs."""
    known: Array = np.zeros(CODE_POINTS, kind)  # plus one, so that 0 is unknown

    def look_up(codes: Array) -> Array:
        if not (values := known.take(codes)).all():
            for code in np.flatnonzero(np.bincount(codes[values == 0])).tolist():
                known[code] = function(chr(code)) + 1
            values = known.take(codes)
        return values - kind(1)

    return look_up


def _kind(character: str) -> int:
    if character.isspace():
        return LINE_END if character == "\n" else SPACE
    return _KINDS.get(unicodedata.category(character)[0], OTHER)


def _may_join(character: str) -> bool:
    if character < "\u0300":
        return character == "\r"
    import regex

    return bool(regex.match(f"[{_JOINERS}]", character))


alphanumeric = by_code_point(str.isalnum)
plain_kinds = by_code_point(_kind)
lowered = by_code_point(lambda character: ord(character.lower()[0]), np.int32)
_joiners = by_code_point(_may_join)


def cluster_kinds(codes: Array, longest: int) -> Array:
    r"""The kind of each grapheme cluster at its first character, and INSIDE at the rest.

    A cluster of more than `longest` characters counts as several.

    >>> cluster_kinds(code_points("कि 1!\n"), 64).tolist() == [LETTER, INSIDE, SPACE, DIGIT, OTHER, LINE_END]
    True
    """
    kinds = plain_kinds(codes)
    if _joiners(codes).any():
        import regex

        text = spelled(codes)
        bounds = [0, *(run.end() for run in _FLAGS.finditer(text)), len(text)]
        parts = (regex.findall(r"\X", text[start:end]) for start, end in itertools.pairwise(bounds))
        lengths = np.fromiter(map(len, itertools.chain.from_iterable(parts)), np.int64)
        places = np.arange(len(codes)) - np.repeat(np.cumsum(lengths) - lengths, lengths)
        kinds[(places % longest > 0) & (kinds != LINE_END)] = INSIDE
    return kinds
