"""What a trial that reads in order met for the first time, and what its text says of a change there."""

import functools
import itertools
import math

import numpy as np

from expedition.storage.trial import StoredTrial
from expedition.trials.schedule import Schedule

LEAST_RATIO = 2  # by which a pair's share must move in the text
LEAST_EVIDENCE = 8.0  # nats


class FirstPass:
    def __init__(self, trial: StoredTrial) -> None:
        self._trial = trial
        self._schedule = Schedule.of(trial)
        self.restarts = self._schedule.restarts()

    def holds(self, episode: int) -> bool:
        """Whether the text could change at this episode. Random draws and later passes bring nothing new."""
        began = self._schedule.use_at(episode).first_episode
        repeated = any(began < restart <= episode for restart in self.restarts)
        return self._trial.manifest.settings.order == "sequential" and not repeated

    def bears_out(self, concept: str, item: str, episode: int, reach: int, rose: bool) -> bool:
        """Whether the text has `item` after `concept` clearly more often, or less, for `reach` episodes from here."""
        before, after = (self._text_of(first, first + reach) for first in (episode - reach, episode))
        pairs = [text.count(concept + item) for text in (before, after)]
        chances = [text.count(concept) for text in (before, after)]
        if not (all(chances) and any(pairs)):
            return False
        old, new = (own / chance for own, chance in zip(pairs, chances, strict=True))
        usual = sum(pairs) / sum(chances)
        evidence = sum(own * math.log(share / usual) for own, share in zip(pairs, (old, new), strict=True) if own)
        moved = new >= LEAST_RATIO * old if rose else old >= LEAST_RATIO * new
        return moved and evidence >= LEAST_EVIDENCE

    def _text_of(self, first: int, end: int) -> str:
        episodes, lines = self._lines
        text = "\n".join(lines[slice(*np.searchsorted(episodes, [first, end]))])
        return text.replace(" ", "") if self._trial.manifest.settings.remove_spaces else text

    @functools.cached_property
    def _lines(self) -> tuple[np.ndarray, list[str]]:
        """With their first episodes. A run of an earlier release has none."""
        groups = list(self._trial.lines())
        episodes, texts = (
            [*itertools.chain(*(own[name].to_pylist() for own in groups))] for name in ("episode", "text")
        )
        return np.array(episodes, np.int64), texts
