"""The truth behind a trial: what follows each concept while the learner stands still and lines are drawn at random."""

import copy
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from expedition.core.episodes import Interpreter, chosen_lines
from expedition.reading.corpus.corpus import Corpus
from expedition.runs.recorded import Makers
from expedition.runs.stepping import Stepper
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, whole
from expedition.support.pairs import Pairs, summed
from expedition.support.workers import Workers

LINES = 100_000
NEW = -1  # as a target: any piece that is no concept yet
_FIRST_DRAW = 2**30  # as an episode's number. No trial gets so far, so these draws are new.
_BLOCK_BYTES = 500_000
_EDGE_STOPS = 50
_EDGE_LINES = 6_000  # that hold the concept
_SUSPECTS = 20  # births that may have moved an edge
_LEAST_STEP = 0.02


class Still(NamedTuple):
    """A copy of a trial's interpreter after an episode, with the corpus that it then drew from."""

    interpreter: Interpreter
    corpus: Corpus
    episode: int

    def pairs(self, lines: int, holding: str = "") -> Pairs:
        """In so many lines; or in the first few of them that are `holding` a text. It spoils the copy."""
        interpreter = self.interpreter
        known = len(interpreter.vocabulary)
        interpreter.stand_still(self.episode)
        found = Pairs(*np.zeros((3, 0), np.int64))
        for texts, numbers in self._drawn(lines, holding):
            size = 1 if interpreter.listens else len(texts)
            blocks = (
                interpreter.interpret(
                    "\n".join([*texts[first : first + size], ""]), numbers[first : first + size]
                ).pairs()
                for first in range(0, len(texts), size)
            )
            sources, targets = map(np.concatenate, zip(*blocks, strict=True))
            keys = sources.astype(np.int64) << 32 | np.minimum(targets, known)
            keys, counts = np.unique(keys[sources < known], return_counts=True)
            found = summed(*map(np.append, found, (keys >> 32, keys & 0xFFFFFFFF, counts)))
        return found._replace(right=np.where(found.right == known, NEW, found.right))

    def _drawn(self, lines: int, holding: str) -> Iterator[tuple[list[str], Array]]:
        size = int(_BLOCK_BYTES / self.corpus.bytes_per_line) + 1
        left = _EDGE_LINES if holding else lines
        for first in range(0, lines, size):
            numbers = _FIRST_DRAW + np.arange(first, min(first + size, lines), dtype=np.int32)
            drawn = chosen_lines(numbers, len(self.corpus), self.interpreter.setup.seed, "random")
            texts = self.corpus.take(drawn).decode().split("\n")[:-1]
            kept = [place for place, text in enumerate(texts) if holding in text][:left]
            if kept:
                yield [texts[place] for place in kept], numbers[kept]
            if not (left := left - len(kept)):
                return


def checked_lines(trial: StoredTrial, lines: int) -> int:
    """For a trial that has a truth."""
    if trial.manifest.settings.order != "random":
        raise ExpeditionError(
            f"{trial.folder} reads its lines in order, so what follows a concept has no fixed probability and there "
            "is no truth to measure: run a trial that draws them at random"
        )
    if not trial.manifest.episodes:
        raise ExpeditionError(f"{trial.folder} has no episodes yet: resume it first")
    return whole("lines", lines, 1, _FIRST_DRAW - 1)


def probabilities(pairs: Pairs) -> Array:
    return pairs.counts / np.bincount(pairs.left, pairs.counts)[pairs.left]


def truth_table(trial: StoredTrial, pairs: Pairs) -> dict[str, Any]:
    """By source, and then the most probable first."""
    order = np.lexsort((-pairs.counts, pairs.left))
    texts = np.array([*trial.texts, None], object)
    return {
        "source": pairs.left[order],
        "target": pairs.right[order],
        "source_text": texts[pairs.left[order]],
        "target_text": texts[pairs.right[order]],
        "count": pairs.counts[order],
        "probability": probabilities(pairs)[order],
    }


def stills(
    trial: StoredTrial, makers: Makers, stops: Sequence[int], log: Callable[[Any], object] = id
) -> Iterator[Still]:
    """From running the trial again. `log` is given the row groups of its log from one stop to the next."""
    stepper = Stepper.started_over(trial, makers, stops[-1], logs_all=True)
    for stop in stops:
        log(stepper.replay(trial, stop))
        yield Still(copy.deepcopy(stepper.trial.interpreter), stepper.trial.feed.corpus_at(stop), stop)


class EdgeTruth(NamedTuple):
    episodes: Array
    probabilities: Array  # NaN where the source was never used
    births: list[int]  # the concepts that moved it, the strongest first


def edge_truth(trial: StoredTrial, makers: Makers, source: int, target: int, used: Array, pool: Workers) -> EdgeTruth:
    """At even stops along the episodes that `used` the source, and around each birth that may have moved it."""
    last = used[-1]
    lines = checked_lines(trial, LINES)
    born = trial.concepts["episode"]
    suspects = [id_ for id_ in _suspects(trial, source, target) if born[source] < born[id_] <= last][:_SUSPECTS]
    even = used[np.linspace(0, len(used) - 1, _EDGE_STOPS).round().astype(int)]
    stops = np.unique([*even, *born[suspects], *(born[suspects] - 1)])
    settings = trial.manifest.settings
    holding = "" if settings.own_interpreter or settings.remove_spaces else trial.symbols[source]
    tasks = (
        (still, lines if holding else _EDGE_LINES, holding, source, target)
        for still in stills(trial, makers, stops.tolist())
    )
    hits, totals, *uses = np.array(pool.map(_edge_counts, tasks)).T
    shares = hits / np.where(totals > 0, totals, np.nan)
    variances = shares * (1 - shares) / np.maximum(totals, 1)
    after = np.searchsorted(stops, born[suspects])
    steps = np.abs(shares[after] - shares[after - 1])
    is_clear = steps > np.maximum(3 * np.sqrt(variances[after] + variances[after - 1]), _LEAST_STEP)
    # At `min_count` uses a concept becomes a part, and may stand beside new ones. A rise is then not the birth's doing.
    is_old = np.array(uses) >= (settings.min_count or 0)
    is_clear &= (is_old[:, after] == is_old[:, after - 1]).all(axis=0) | (shares[after] < shares[after - 1])
    return EdgeTruth(stops, shares, [suspects[place] for place in np.argsort(-steps, kind="stable") if is_clear[place]])


def _edge_counts(still: Still, lines: int, holding: str, source: int, target: int) -> tuple[int, ...]:
    """The edge's count, that of all its source's edges, and the uses that its two ends have had."""
    uses = still.interpreter.usage(still.episode)[0]
    ends = [uses[id_] if id_ < len(uses) else 0 for id_ in (source, target)]
    left, right, counts = still.pairs(lines, holding)
    return counts[(left == source) & (right == target)].sum(), counts[left == source].sum(), *ends


def _suspects(trial: StoredTrial, source: int, target: int) -> list[int]:
    """The composed concepts that can take the place of the source or the target, the most used first."""
    before, after = trial.symbols[source], trial.symbols[target]
    overlaps = {before[start:] + after[:end] for start in range(len(before)) for end in range(1, len(after) + 1)}
    ranked = np.argsort(-trial.concepts["count"], kind="stable").tolist()
    texts = ((id_, trial.symbols[id_]) for id_ in ranked if len(trial.symbols[id_]) > 1)
    return [id_ for id_, text in texts if text.startswith((before, after)) or text.endswith(before) or text in overlaps]
