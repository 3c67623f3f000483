"""Split lines into words, by what was learned from a counted text."""

import itertools
import math
from collections import Counter
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from expedition.core.segmenting import WINDOW
from expedition.learners.constants import COUNTED, PHRASE_MEETINGS, PHRASE_SHARE
from expedition.learners.words import spacing
from expedition.learners.words.examples import Examples, joined, scripts_cut, taught
from expedition.learners.words.nets import Net
from expedition.learners.words.rounds import Rounds
from expedition.learners.words.spacing import SETTLED, Clusters, hold_together, with_invisibles
from expedition.support.compiled import Array
from expedition.support.text.characters import LINE_END, SPACE, cluster_kinds, code_points, spelled
from expedition.support.text.limits import MAX_CONCEPT

BY_SCALE = 3.5  # added to a score for each halving of the scale
HOLD = 10.0  # taken off within a whole word, at a scale near 1
IN_PHRASE = -0.001
_KEPT = 4 * COUNTED  # characters whose scores are kept, since a line is often sampled again


class Lessons(NamedTuple):
    """What a learner is given before it reads anything."""

    nets: list[Net]
    examples: Examples
    scale: float


class Splitter:
    def __init__(self, lessons: Lessons, counted: Array, effort: float = 1.0) -> None:
        """`counted` is the code points of some different lines. `effort` is as for `taught`."""
        self._scale = lessons.scale
        self._phrases = set[tuple[str, str]]()
        self._open_scripts = scripts_cut(lessons.examples)
        stretches, true_cuts = joined(lessons.examples)
        self.spaced: Array | None = None  # for each script
        self._pausing: Array | None = None
        if len(counted):
            kinds = cluster_kinds(counted, MAX_CONCEPT)
            text = spacing.clusters_of(counted, with_invisibles(counted, kinds))
            self._pausing = spacing.pausing_scripts(text)
            self.spaced = spacing.spaced_scripts(text) & ~self._pausing
            stretches += spacing.stretches_of(text, spacing.whole_letters(text, self.spaced, self._pausing), counted)[0]
        stretches = list(dict.fromkeys(stretches))
        self._rounds = rounds = Rounds(stretches, true_cuts if lessons.examples else None) if stretches else None
        if rounds:
            for net in lessons.nets:
                rounds.add(taught(net, rounds, effort) if lessons.examples else net, last=net is lessons.nets[-1])
            self._known = rounds.counted.by_character()
            self._places = _places(stretches, 0)
        if self._scale > 1 and len(counted):
            self._phrases = _phrases(_words(counted, self.scores(counted, kinds))[0], self._scale)

    def scores(self, codes: Array, kinds: Array) -> Array:
        """For the gap before each character of some lines, each of which ends with a LINE_END. Above 0 is a cut."""
        kinds = with_invisibles(codes, kinds)
        text = spacing.clusters_of(codes, kinds)
        scores = np.full(len(codes), -np.inf, np.float32)
        scores[text.starts] = self._cluster_scores(text, codes)
        hold_together(codes, kinds, scores)
        if self._phrases:
            words, starts = _words(codes, scores)
            joins = [pair in self._phrases for pair in itertools.pairwise(words)]
            scores[starts[1:][np.array(joins, np.bool_)]] = IN_PHRASE
        keep_lines_apart(scores, kinds == LINE_END)
        _limit_lengths(scores)
        return scores

    def cut(self, lines: list[str], sizes: Array, lengths: Array, pieces: Array) -> None:
        """A `Cutter`."""
        cut_by_scores(self.scores, lines, sizes, lengths, pieces)

    def _cluster_scores(self, text: Clusters, codes: Array) -> Array:
        whole = spacing.whole_letters(text, self.spaced, self._pausing)
        scores = spacing.settled_scores(text)
        stretches, member, opens = spacing.stretches_of(text, whole, codes)
        judged = member & ~opens
        if self._rounds and stretches:
            # A stretch's scores lie side by side, so a cluster's is at a fixed offset from its place in the text.
            found, places = self._judged(stretches)
            offsets = (places - text.starts[opens])[np.cumsum(opens, dtype=np.int32)[judged] - 1]
            scores[judged] = found[offsets + text.starts[judged]] + BY_SCALE * max(-math.log2(self._scale), 0)
        else:
            scores[judged] = 1.0  # Before anything is counted, only spaces can join letters.
        held = whole & ~self._open_scripts[text.scripts]
        scores[held & np.roll(held, 1)] -= SETTLED if self._scale >= 1 else HOLD * max(2 * self._scale - 1, 0)
        scores[opens & np.roll(member, 1)] = SETTLED
        return scores

    def _judged(self, stretches: list[str]) -> tuple[Array, Array]:
        """Scores by character, and where each stretch starts among them. Each different stretch is judged once."""
        assert self._rounds
        places = np.fromiter(map(self._places.get, stretches, itertools.repeat(-1)), np.int64, len(stretches))
        if not (new := [stretches[i] for i in np.flatnonzero(places < 0).tolist()]):
            return self._known, places
        more = _places(list(dict.fromkeys(new)), len(self._known))
        places[places < 0] = list(map(more.__getitem__, new))
        found = np.concatenate([self._known, self._rounds.judged(list(more))])
        if len(found) < _KEPT:
            self._known = found
            self._places |= more
        return found, places


def keep_lines_apart(scores: Array, is_end: Array) -> None:
    """Whatever any rule has said, there is a cut on both sides of a line's end. Whoever takes scores calls this."""
    scores[is_end] = SETTLED
    scores[1:][is_end[:-1]] = SETTLED
    scores[:1] = SETTLED


def cut_by_scores(
    scores_of: Callable[[Array, Array], Array], lines: list[str], sizes: Array, lengths: Array, pieces: Array
) -> None:
    """A `Cutter`, once it is given a function such as `Splitter.scores`."""
    batches = np.flatnonzero(np.diff(np.cumsum(sizes + 1) // COUNTED, prepend=-1, append=-1))
    written = 0
    for first, end in itertools.pairwise(batches.tolist()):
        codes = code_points("\n".join(lines[first:end]) + "\n")
        ends = np.cumsum(sizes[first:end] + 1) - 1
        kinds = cluster_kinds(codes, WINDOW // 2)
        kinds[kinds == LINE_END] = SPACE  # A caller's "line" may hold line feeds.
        kinds[ends] = LINE_END
        scores = scores_of(codes, kinds)
        keep_lines_apart(scores, kinds == LINE_END)
        cuts = np.flatnonzero(scores > 0)
        own = np.diff(cuts)[kinds[cuts[:-1]] != LINE_END]
        lengths[written : written + len(own)] = own
        written = written + len(own)
        pieces[first:end] = np.diff(np.searchsorted(cuts, ends), prepend=-1) - 1


def _places(stretches: list[str], first: int) -> dict[str, int]:
    return dict(
        zip(stretches, itertools.accumulate((len(each) + 1 for each in stretches), initial=first), strict=False)
    )


def _words(codes: Array, scores: Array) -> tuple[list[str], Array]:
    """The pieces without their spaces, and where each starts. A line's end is an empty piece."""
    text = spelled(codes)
    starts = np.flatnonzero(scores > 0)
    return [text[start:end].strip() for start, end in itertools.pairwise([*starts.tolist(), len(text)])], starts


def _phrases(words: list[str], scale: float) -> set[tuple[str, str]]:
    uses = Counter(words)
    return {
        (left, right)
        for (left, right), met in Counter(itertools.pairwise(words)).items()
        if met >= PHRASE_MEETINGS
        and met * (scale - 1) >= PHRASE_SHARE * math.sqrt(uses[left] * uses[right])
        and left[:1].isalpha()
        and right[:1].isalpha()
    }


def _limit_lengths(scores: Array) -> None:
    """A piece that is too long for a concept is cut where that is likeliest, but never within a cluster."""
    cuts = np.flatnonzero(scores > 0)
    for k in np.flatnonzero(np.diff(cuts) > MAX_CONCEPT).tolist():
        start = cuts[k]
        while cuts[k + 1] - start > MAX_CONCEPT:
            start += MAX_CONCEPT - scores[start + MAX_CONCEPT : start : -1].argmax()
            scores[start] = SETTLED if scores[start] > -np.inf else -np.inf
