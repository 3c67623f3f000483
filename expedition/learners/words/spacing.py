"""Find the cuts that spaces, punctuation and conventions decide, and the stretches that are left for the nets."""

import re
from typing import NamedTuple

import numpy as np

from expedition.learners.constants import SPACED
from expedition.learners.words.symbols import APOSTROPHE, POINT, SCRIPTS, script_number, scripts_of, signs_of
from expedition.support.compiled import Array
from expedition.support.text.characters import (
    DIGIT,
    INSIDE,
    LETTER,
    LINE_END,
    LINE_FEED,
    OTHER,
    SPACE,
    ZERO_WIDTH_SPACE,
    spelled,
)

SETTLED = 100.0  # the score of a cut that needs no judging
AFTER_SPACE = -0.002  # A space leads its word, and is the first part to come off it.
CLEARLY_SPACED = 8  # A line with so few letters to a space needs no other evidence.
LEAST_SPACES = 3
LONGEST_WORD = 24  # A longer run of letters is a word only in a line that has spaces enough.
RARE_SCRIPT = 20  # letters. A script with few more is taken to be spaced as the others are.
LONGEST_STRETCH = 100_000  # Judging takes a kilobyte for each cluster of a stretch.
# For the scripts that are usually written without spaces: the most clusters that their words have, on average.
_WORD_LENGTHS = {
    ("CJK", "HIRAGANA", "KATAKANA"): 3.5,
    ("MYANMAR",): 4,
    ("KHMER",): 5,
    ("THAI",): 7,
    ("LAO",): 7,
    ("TIBETAN",): 7,
}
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


class Clusters(NamedTuple):
    """The grapheme clusters of some lines, each of which ends with a LINE_END."""

    starts: Array
    kinds: Array
    codes: Array  # of the first character
    scripts: Array


def clusters_of(codes: Array, kinds: Array) -> Clusters:
    starts = np.flatnonzero(kinds != INSIDE)
    if len(starts) < len(codes):
        kinds = kinds[starts]
        codes = codes[starts]
    return Clusters(starts, kinds, codes, scripts_of(codes))


class _Runs(NamedTuple):
    """Of letters of one script."""

    lines: Array
    scripts: Array
    lengths: Array
    spaced: Array  # whether one space, and then the same script, comes next


def _runs_of(text: Clusters) -> _Runs:
    script = np.concatenate([[-1], np.where(text.kinds == LETTER, text.scripts, -1), [-1, -1]], dtype=np.int16)
    changes = np.flatnonzero(script[1:] != script[:-1])
    starts = changes[:-1][script[changes[:-1] + 1] >= 0]
    ends = changes[1:][script[changes[:-1] + 1] >= 0]
    spaced = (text.kinds[ends] == SPACE) & (script[ends + 2] == script[ends])
    lines = np.searchsorted(np.flatnonzero(text.kinds == LINE_END), starts)
    return _Runs(lines, script[ends], ends - starts, spaced)


def spaced_scripts(text: Clusters) -> Array:
    """For each script, whether this text mostly marks its words."""
    runs = _runs_of(text)
    spaces, letters = (np.bincount(runs.scripts, each, SCRIPTS) for each in (runs.spaced, runs.lengths))
    usual = spaces.sum() / max(letters.sum(), 1)
    return SPACED * (spaces + RARE_SCRIPT * usual) >= letters + RARE_SCRIPT


def pausing_scripts(text: Clusters) -> Array:
    """For each script, whether this text's spaces mark pauses in it, and not words, as they do in subtitles."""
    between = np.cumsum(text.kinds >= SPACE)
    pausing = np.zeros(SCRIPTS, np.bool_)
    for names, most in _WORD_LENGTHS.items():
        scripts = list(map(script_number, names))
        letters = between[(text.kinds == LETTER) & np.isin(text.scripts, scripts)]
        pausing[scripts] = len(letters) > most * np.count_nonzero(np.diff(letters, prepend=-1))
    return pausing


def whole_letters(text: Clusters, spaced: Array | None, pausing: Array | None = None) -> Array:
    """Which clusters are letters of a word that spaces mark. With `spaced` None, only their own line can tell."""
    runs = _runs_of(text)
    whole = np.zeros(len(text.kinds), np.bool_)
    own = np.unique(runs.lines * SCRIPTS + runs.scripts, return_inverse=True)[1]
    spaces, letters = (np.bincount(own, each)[own] for each in (runs.spaced, runs.lengths))
    marked = SPACED * spaces >= letters
    if spaced is not None:
        has_space = np.bincount(np.cumsum(text.kinds == LINE_END)[text.kinds == SPACE], minlength=len(whole)) > 0
        short = np.where(has_space[runs.lines], runs.lengths, letters) <= LONGEST_WORD
        clearly = (spaces >= LEAST_SPACES) & (CLEARLY_SPACED * spaces >= letters)
        marked = clearly | (spaced[runs.scripts] & (marked | short))
    if pausing is not None:
        marked &= ~pausing[runs.scripts]
    whole[text.kinds == LETTER] = np.repeat(marked, runs.lengths)
    return whole


def settled_scores(text: Clusters) -> Array:
    """For the gap before each cluster, by signs alone. Much as in Unicode's word boundaries (UAX 29), letters and
    digits hold together, as do `don't` and `3.14`; and so does a row of one sign."""
    kinds = text.kinds
    signs = signs_of(text.codes)
    before = np.roll(kinds, 1)
    after = np.roll(kinds, -1)
    word = (kinds == LETTER) | (kinds == DIGIT)
    within = (before == after) & (((signs == APOSTROPHE) & (after == LETTER)) | ((signs == POINT) & (after == DIGIT)))
    word |= within
    joined = (word & np.roll(word, 1)) | ((kinds == OTHER) & (text.codes == np.roll(text.codes, 1)))
    joined |= (kinds == SPACE) & (before == SPACE) & (after >= SPACE)
    scores = np.where(joined, np.float32(-SETTLED), np.float32(SETTLED))
    scores[(before == SPACE) & (kinds < SPACE)] = AFTER_SPACE
    return scores


def stretches_of(text: Clusters, whole: Array, codes: Array) -> tuple[list[str], Array, Array]:
    """The stretches to judge; and for each cluster, whether it is in one, and whether it opens one.

    A stretch is all that lies between two spaces; or, where that holds only whole words, each run of letters.
    """
    letter = text.kinds == LETTER
    between = np.cumsum(text.kinds >= SPACE, dtype=np.int32)
    loose = np.zeros(between[-1] + 1, np.bool_)
    loose[between[letter & ~whole]] = True
    member = letter | (loose[between] & (text.kinds < SPACE))
    opens = member & ~np.roll(member, 1)
    firsts = np.flatnonzero(opens)
    ends = np.flatnonzero(~member & np.roll(member, 1))
    for k in np.flatnonzero(ends - firsts > LONGEST_STRETCH):
        opens[firsts[k] : ends[k] : LONGEST_STRETCH] = True
    kept = np.repeat(member, np.diff(text.starts, append=len(codes)))
    opening = np.zeros(len(codes), np.bool_)
    opening[text.starts[opens]] = True
    return spelled(np.insert(codes[kept], np.flatnonzero(opening[kept]), LINE_FEED)).split("\n")[1:], member, opens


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
