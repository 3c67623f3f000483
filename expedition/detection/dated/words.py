"""A run's documents in the index, all split by its final vocabulary, so that its growth leaves no mark."""

import itertools
import re
from typing import Any

import numpy as np

from expedition.analysis.index import NO_WORD, Index, Item
from expedition.analysis.lines import RunLines
from expedition.analysis.new_text import Reader
from expedition.learners.phrases.tokens import HYPHEN, tokens_of
from expedition.runs.storage.settings import DATED
from expedition.support.compiled import Array
from expedition.support.numbering import coded
from expedition.support.text.characters import code_points, split_at_spaces
from expedition.support.text.normal import caseless

_CUT_WORD_FIRST = re.compile(r"^\S{0,20}\s+")
_CUT_WORD_LAST = re.compile(r"\s+\S{0,20}$")
# Where a word's own letters end or start, as in America's and l'eau. A concordance finds the word there too.
_AT_A_CLITIC = re.compile(r"(?i)(?<=\w)(?=['’]s\b)|(?<=\b[cdjlmnst]['’])(?=\w)|(?<=\bqu['’])(?=\w)")


class DatedWords(Index):
    """Documents are in the order of their dates, or by group."""

    def __init__(self, lines: RunLines) -> None:
        self.trial = trial = lines.trial
        self.dated = trial.manifest.settings.documents == DATED
        self._reader = Reader(trial)
        labels = coded(lines.column("time")[lines.read])
        ranks = np.unique(lines.times[lines.read], return_inverse=True)[1] if self.dated else labels.codes
        order = np.argsort(ranks, kind="stable")
        rows = lines.read[order]
        super().__init__(lines, rows, self._pieces, with_spaces=not trial.manifest.settings.remove_spaces)

        opens = (np.diff(lines.column("document")[rows], prepend=-1) != 0) | (np.diff(ranks[order], prepend=-1) != 0)
        firsts = np.flatnonzero(opens)
        self.starts = np.append(self.first_places(firsts), len(self.words))  # [document], and then the text's end
        self.ranks = ranks[order][firsts]  # [document]: equal for one date or group
        self.times = lines.times[rows[firsts]] if self.dated else np.array(labels.values, object)[self.ranks]

        by_use = np.argsort(-np.bincount(self.forms, minlength=len(self.spellings)), kind="stable")
        usual = by_use[np.unique(self.word_of[by_use], return_index=True)[1]]
        self._usual = [self.spellings[form] or "\n" for form in usual.tolist()]  # [word]
        self.lengths = np.array(list(map(len, self._usual)))
        codes = code_points("".join(self._usual))
        self.roles = tokens_of(codes, np.cumsum(self.lengths) - self.lengths).roles
        self.roles[[self.numbers[hyphen] for hyphen in "-‐‑" if hyphen in self.numbers]] = HYPHEN

    def spelling(self, word: int) -> str:
        """As it is mostly written."""
        return self._usual[word]

    def item_of(self, text: str) -> Item:
        """Its words' numbers, with NO_WORD for any that the documents lack."""
        runs = split_at_spaces(text)
        if self.trial.manifest.settings.remove_spaces:
            runs = ["".join(runs)]
        words = list[str]()
        for run in filter(None, runs):
            words += [run] if caseless(run) in self.numbers else self._pieces(f"{run}\n")[:-1]
        return tuple(self.numbers.get(caseless(word), NO_WORD) for word in words)

    def documents_at(self, places: Array | int) -> Any:
        return np.searchsorted(self.starts, places, side="right") - 1

    def passages(self, places: Array, width: int = 0, sizes: Array | int = 1) -> list[str]:
        """The `sizes` words at each place as the text has them, with those that fit in `width` on each side."""
        found = []
        for start, end in self.spans(places, sizes):
            left = self.text[max(start - width, 0) : start].rpartition("\n")[2]
            right = self.text[end : end + width].partition("\n")[0]
            left = _CUT_WORD_FIRST.sub("", left) if len(left) == width else left
            right = _CUT_WORD_LAST.sub("", right) if len(right) == width else right
            found.append(f"{left}{self.text[start:end]}{right}")
        return found

    def _pieces(self, text: str) -> list[str]:
        starts = self._reader.word_starts(text.split("\n")[:-1]).tolist()
        if "'" in text or "’" in text:
            starts = sorted({*starts, *(cut.start() for cut in _AT_A_CLITIC.finditer(text))})
        return [text[start:end] for start, end in itertools.pairwise([*starts, len(text)])]
