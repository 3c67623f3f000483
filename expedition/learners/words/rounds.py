"""Decide where to cut a text. Three nets score each gap in turn, and each sees the cuts of the one before."""

import functools
import itertools
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from expedition.learners.words import counts, cut_rates, lexicon
from expedition.learners.words.nets import Net, activations, chances_of
from expedition.learners.words.numbering import Numbering
from expedition.learners.words.symbols import EDGE, END, MARGIN, Symbols, folds_case, symbols_of
from expedition.support.compiled import Array, usual_jobs

SURE = 10.0  # the score of a cut that is known
FEEDBACK_WIDTH = cut_rates.WIDTH + lexicon.WIDTH  # Later nets get this, after the first net's last hidden layer.
EXAMPLE_WIDTH = cut_rates.WIDTH  # With examples, every net also gets how often they cut such a gap.
_SLICE = 1_500  # gaps at a time, whose descriptions then stay in the processor's cache
_CENTRED_ON = 16  # slices
_NO_CHANCES = np.zeros(0, np.float32)
_NO_WORDS = np.zeros(0, lexicon.OWN)


class Feedback(NamedTuple):
    cuts: cut_rates.Cuts
    words: lexicon.FoundWords


class Passage:
    """Stretches on their way through the rounds."""

    def __init__(self, symbols: Symbols, ids: Array) -> None:
        self.symbols = symbols
        self.ids = ids
        letter = symbols.keys != EDGE
        sign = symbols.signs != END
        self.inner = letter & np.roll(letter, 1)  # gaps between letters
        self.open = sign & np.roll(sign, 1)  # gaps between any two
        self.scores = np.zeros(len(letter), np.float32)
        self.summary = np.zeros((0, 0), np.float32)
        edges = np.flatnonzero(~letter)[MARGIN - 1 : 1 - MARGIN]
        bounds = np.unique(edges[[*np.searchsorted(edges, np.arange(0, edges[-1], _SLICE)), -1]]) + 1
        self.slices = list(itertools.starmap(slice, itertools.pairwise(bounds.tolist())))

    def by_character(self) -> Array:
        """The scores, with an entry for each character of the stretches and for the line feed after each."""
        scores = np.full(self.symbols.places[1 - MARGIN], -np.inf, np.float32)
        scores[self.symbols.places[MARGIN : 1 - MARGIN]] = self.scores[MARGIN : 1 - MARGIN]
        return scores


class Rounds:
    """What is known of a counted text. The first of its stretches may be examples, whose `true_cuts` are given
    with an entry for each character and line feed."""

    def __init__(self, stretches: list[str], true_cuts: Array | None = None) -> None:
        self._fold = folds_case(stretches)
        self._numbering = Numbering()
        self.nets = list[Net]()
        self._feedback = list[Feedback]()
        self.counted = text = self._passage(stretches, grow=True)
        self._counts = counts.count_grams(text.ids, self._numbering.size, text.symbols)
        self._own_chances = _NO_CHANCES
        self._own_words = _NO_WORDS
        self._examples = None
        self._centre()
        self.truth = _NO_CHANCES  # for the first gaps of the counted text
        if true_cuts is not None:
            known = text.symbols.places[MARGIN : np.searchsorted(text.symbols.places, len(true_cuts))]
            self.truth = np.concatenate([np.ones(MARGIN), true_cuts[known], [1]]).astype(np.float32)
            self._examples = cut_rates.tally_cuts(text.ids, self._numbering.size, self._told(self.truth), text.inner)

    def add(self, net: Net, last: bool) -> None:
        """Judge the counted text by one more net, whose cuts are fed back unless it is the `last`."""
        self.nets.append(net)
        text = self.counted
        self._judge(text, [len(self.nets) - 1])
        if last:
            text.scores[: len(self.truth)] = SURE * (2 * self.truth - 1)
            text.summary = text.summary[:0].copy()
            return
        chances = self._told(np.concatenate([self.truth, chances_of(text.scores[len(self.truth) :])]))
        cuts = cut_rates.tally_cuts(text.ids, self._numbering.size, chances, text.inner)
        words, self._own_words = lexicon.find_words(text.symbols, text.ids, chances > 0.5, cuts.mean)
        self._own_chances = chances
        self._feedback.append(Feedback(cuts, words))

    def judged(self, stretches: list[str]) -> Array:
        """The scores of stretches that were not counted, as `Passage.by_character` gives them."""
        text = self._passage(stretches, grow=False)
        self._judge(text, list(range(len(self.nets))))
        return text.by_character()

    def described(self, gaps: Array) -> Array:
        """What the next net will see of these gaps of the counted text, which are in order."""
        rows = [
            self._describe(self.counted, len(self.nets), part, self.counted.summary[part])[own - part.start]
            for part in self.counted.slices
            if len(own := gaps[slice(*np.searchsorted(gaps, (part.start, part.stop)))])
        ]
        return np.concatenate(rows)

    def _told(self, chances: Array) -> Array:
        """Only runs of letters are fed back, so every other gap counts as a cut."""
        return np.where(self.counted.inner[: len(chances)], chances, np.float32(1))

    def _passage(self, stretches: list[str], grow: bool) -> Passage:
        symbols = symbols_of(stretches, self._fold)
        return Passage(symbols, counts.number_grams(self._numbering, symbols, grow))

    def _centre(self) -> None:
        text = self.counted
        totals = np.zeros(counts.NEIGHBOURS)
        gaps = 0
        for part in text.slices[:: -(-len(text.slices) // _CENTRED_ON)]:
            rows = self._describe(text, 0, part, text.summary)
            totals += rows[:, : counts.NEIGHBOURS].sum(axis=0, dtype=np.float64)
            gaps += int(np.count_nonzero(text.inner[part]))
        self._counts = self._counts._replace(means=totals / max(gaps, 1))

    def _judge(self, text: Passage, rounds: list[int]) -> None:
        if 0 in rounds and text is self.counted:  # Any other text goes through all rounds a slice at a time.
            text.summary = np.empty((len(text.scores), self.nets[0][-2].shape[1]), np.float32)
        with ThreadPoolExecutor(usual_jobs()) as threads:  # Slices know nothing of each other.
            list(threads.map(functools.partial(self._judge_slice, text, rounds), text.slices))

    def _judge_slice(self, text: Passage, rounds: list[int], part: slice) -> None:
        summary = text.summary[part]
        for number in rounds:
            *_, hidden, scores = activations(self.nets[number], self._describe(text, number, part, summary))
            text.scores[part] = scores[:, 0]
            summary = summary if number else hidden
        if 0 in rounds and text is self.counted:
            text.summary[part] = summary

    def _describe(self, text: Passage, number: int, part: slice, summary: Array) -> Array:
        """`summary` is the first net's last hidden layer, for these gaps."""
        counted = text is self.counted
        at = summary.shape[1]
        width = at + FEEDBACK_WIDTH if number else counts.WIDTH
        rows = np.zeros((part.stop - part.start, width + EXAMPLE_WIDTH * bool(self._examples)), np.float32)
        if number == 0:
            counts.describe_counts(self._counts, text.symbols, text.ids, float(counted), part.start, rows)
        else:
            (cuts, words) = self._feedback[number - 1]
            rows[:, :at] = summary
            own_chances, own_words = (self._own_chances, self._own_words) if counted else (_NO_CHANCES, _NO_WORDS)
            cut_rates.describe_cuts(cuts, text.symbols, text.ids, own_chances, part.start, rows, at)
            place = lexicon.Place(text.symbols.keys, text.ids, text.scores, own_words)
            space = lexicon.new_space(len(rows))
            lexicon.describe_words(words, self._counts, place, space, part.start, rows, at + cut_rates.WIDTH)
        if self._examples:
            own_chances = self.truth if counted else _NO_CHANCES
            cut_rates.describe_cuts(self._examples, text.symbols, text.ids, own_chances, part.start, rows, width)
        return rows
