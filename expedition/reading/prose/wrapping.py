"""Which lines were only wrapped to a width. Lists, verse and text with a sentence a line stay as they are.

Each array has an entry for each line, or for each pair of a line and the next. A *block* lies between blank lines.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable

import numpy as np

from expedition.support.compiled import Array
from expedition.support.text.characters import UNSPACED

NARROWEST, WIDEST = 28, 199  # cells, to which text is wrapped
SLACK = 0.88  # of the width. Letters of a printed line differ in theirs, so a full line may have fewer.
LEAST_PAIRS = 3  # of lines, from which wrapping can be told
LEAST_RECORDS = 10
ENDS = re.compile(r"""[.!?:;。！？；：।؟…]["'”’»)\]」』]*$""")
_ITEM = re.compile(r"(?:[-*•·◦▪–—]|\(?(?:\d{1,2}|[a-z])[.)])\s|[|#]")
_FIRST_WORD = re.compile(rf"[^\s{UNSPACED}\uac00-\ud7af]{{0,25}}")
_SPLIT_WORD = re.compile(r"[^\W\d_][-\u00ad]$")


def wrapped(lines: list[str], firsts: Array, is_one_text: bool) -> Array:
    """Whether each line goes on with the one before. None is blank, and `firsts` marks those that start a block."""
    pairs = _Pairs(lines)
    as_one = np.zeros(len(lines), np.int64)
    if is_one_text and firsts.all() and pairs.widths(as_one, ~pairs.item_next)[0]:
        firsts = np.arange(len(lines)) == 0  # It has a blank line after each.
    blocks = np.cumsum(firsts) - 1
    within = ~np.append(firsts[1:], True)
    own = pairs.widths(blocks, within & ~pairs.item_next)
    widths = np.where(own, own, pairs.widths(as_one, within & ~pairs.item_next)[0])
    starts = np.flatnonzero(firsts)
    punctuated = np.logical_or.reduceat(pairs.ended | _each(lambda line: ". " in line, lines), starts)
    # With no punctuation only a short line shows an end, so the slack is taken away.
    strict = np.round(np.minimum(np.maximum.reduceat(pairs.cells, starts), 1.1 * widths) / SLACK)
    widths = np.where(punctuated, widths, np.maximum(strict, widths))
    going_on = within & pairs.go_on(widths[blocks], punctuated[blocks])
    # And then most lines must be full: in a list of bare sentences, the longest few only seem so.
    is_prose = punctuated | (2 * np.add.reduceat(going_on, starts) > np.add.reduceat(within, starts))
    return np.roll(going_on & is_prose[blocks], 1)


class _Pairs:
    def __init__(self, lines: list[str]) -> None:
        bare = list(map(str.lstrip, lines))
        tails = [line[-6:] for line in lines]
        first_words = [word[0] for word in map(_FIRST_WORD.match, bare) if word]
        self.cells = _each(_cells, lines, np.int64)
        self.ended = _each(ENDS.search, tails)
        self.item = _each(_ITEM.match, bare)
        self.item_next = np.append(self.item[1:], True)
        self._paused = np.isin(np.array([tail[-1] for tail in tails]), list(",，、"))
        self._split = _each(lambda line: line[-1] in "-\u00ad" and " " in line and _SPLIT_WORD.search(line), bare)
        self._needed = self.cells + 1 + np.roll(_each(len, first_words, np.int64), -1)
        self._small_next = np.roll(_each(lambda line: line[0].islower(), bare), -1)
        self._capital_next = np.roll(_each(lambda line: line[0].isupper() and not line.isupper(), bare), -1)
        self._indented_next = np.diff(_each(len, lines, np.int64) - _each(len, bare, np.int64), append=0) > 0
        self._words_at_break = (
            _each(lambda line: hash(line.rpartition(" ")[2]), bare, np.int64),
            np.roll(_each(hash, [word or line for word, line in zip(first_words, bare, strict=True)], np.int64), -1),
        )

    def widths(self, groups: Array, judged: Array) -> Array:
        """For each group, 0 unless most of its lines stop in mid-sentence, just where the next word would not fit."""

        def count(chosen: Array) -> Array:
            return np.bincount(groups[chosen], minlength=groups[-1] + 1)

        sizes = count(judged)
        by_width = np.append(self.cells[judged][np.lexsort([self.cells[judged], groups[judged]])], 0)
        widths = by_width[np.cumsum(sizes) - sizes + sizes * 4 // 5]
        full = judged & (self._needed > SLACK * widths[groups])
        filled = count(full)
        is_wrapped = (sizes >= LEAST_PAIRS) & (filled > 0.6 * sizes) & (widths >= NARROWEST) & (widths <= WIDEST)
        is_wrapped &= count(full & ~self.ended & ~self._paused) > 0.55 * filled
        is_wrapped &= count(full & self._capital_next) < 0.6 * filled
        for words in self._words_at_break:  # Lines of one pattern have one length too, but start or end alike.
            keys, uses = np.unique(groups[full] << 32 | words[full] & 0xFFFFFFFF, return_counts=True)
            own = keys >> 32
            is_wrapped[own[(filled[own] >= LEAST_RECORDS) & (2 * uses > filled[own])]] = False
        return widths * is_wrapped

    def go_on(self, widths: Array, punctuated: Array) -> Array:
        full = self._needed > SLACK * widths
        new_item = self.item_next & (self.ended | self.item | ~full)
        broken_early = punctuated & self._small_next & ~self.ended & (self.cells > 0.6 * widths)
        by_width = np.where(full, ~(self.ended & self._indented_next), broken_early)
        return (self._split & self._small_next) | (by_width & ~new_item & (self.cells <= 1.5 * widths))


def _each(measure: Callable[[str], object], lines: Iterable[str], kind: type = np.bool_) -> Array:
    return np.array(list(map(measure, lines)), kind)


def _cells(line: str) -> int:
    """A Chinese character is as wide as two letters."""
    if line.isascii() or len(line) > 2 * WIDEST:
        return len(line)
    return len(line) + sum(unicodedata.east_asian_width(each) in "WF" for each in line)
