"""What is one word by convention, and what counts as a space."""

import re

import numpy as np

from expedition.learners.words.spacing import SETTLED
from expedition.support.compiled import Array
from expedition.support.text.characters import DIGIT, INSIDE, LETTER, SPACE, ZERO_WIDTH_SPACE, spelled

_SOFT_HYPHEN = 0xAD
_WORD_JOINER = 0x2060
_POINTS = list(map(ord, ".,．"))
_COLONS = list(map(ord, ":："))
# Each is a few fixed characters, which are quick to find; what may come before them; and what after.
_ADDRESSES = [
    (re.compile(anchor), re.compile(rf"{before}\Z"), re.compile(after))
    for anchor, before, after in (
        ("://", "[A-Za-z]{1,10}", r"[!#-&*-;=?-Z_a-z~]*[/0-9=A-Z_a-z]"),
        (r"www\.", "(?<![A-Za-z0-9])", r"[!#-&*-;=?-Z_a-z~]*[/0-9=A-Z_a-z]"),
        ("@", "[A-Za-z0-9][A-Za-z0-9._%+-]{0,63}", r"[A-Za-z0-9-]{1,63}(?:\.[A-Za-z0-9-]{1,63})+"),
    )
]


def with_invisibles(codes: Array, kinds: Array) -> Array:
    """The `kinds` of clusters, with U+200B as a space, and a soft hyphen as part of the letter before it."""
    kinds = np.where(codes == ZERO_WIDTH_SPACE, np.int8(SPACE), kinds)
    for place in np.flatnonzero((codes == _SOFT_HYPHEN) | (codes == _WORD_JOINER)).tolist():
        if place and kinds[place - 1] <= LETTER and kinds[place + 1] == LETTER:
            kinds[place] = INSIDE
    return kinds


def hold_together(codes: Array, kinds: Array, scores: Array) -> None:
    """Take away the cuts within a number, a clock time, a URL or an e-mail address, and after a soft hyphen."""
    kinds = np.pad(kinds, (0, 3))
    digits = np.flatnonzero(kinds == DIGIT)
    held = [digits[kinds[digits + 1] == DIGIT] + 1]
    signs = digits[kinds[digits + 2] == DIGIT] + 1
    in_clock = np.isin(codes[signs], _COLONS) & (kinds[signs + 2] == DIGIT)
    signs = signs[np.isin(codes[signs], _POINTS) | in_clock]
    soft = np.flatnonzero((codes == _SOFT_HYPHEN) | (codes == _WORD_JOINER))
    held += [signs, signs + 1, soft[kinds[soft] == INSIDE] + 1]
    held += [np.arange(start + 1, end) for start, end in _addresses(spelled(codes))]
    gaps = np.concatenate(held)
    scores[gaps[scores[gaps] > 0]] = -SETTLED / 2  # These are still the likeliest cuts between the word's parts.


def _addresses(text: str) -> list[tuple[int, int]]:
    spans = []
    for anchor, before, after in _ADDRESSES:
        end = 0
        for found in anchor.finditer(text):
            opening = found.start() >= end and before.search(text, max(found.start() - 64, 0), found.start())
            if opening and (closing := after.match(text, found.end(), found.end() + 2_000)):
                end = closing.end()
                spans.append((opening.start(), end))
    return spans
