"""What a trial that reads in order met for the first time, and what its text says of a change there."""

import math

import numpy as np

from expedition.runs.corpora import reopen
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.storage.stored_trial import StoredTrial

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
        """That of the episodes which read a line for the first time."""
        lines = []
        for use in self._trial.manifest.corpora:
            again = min((restart for restart in self.restarts if restart > use.first_episode), default=end)
            last = min(end - 1, again - 1, self._schedule.last_episode(use), self._trial.manifest.episodes)
            own = self._schedule.lines_of(np.arange(max(first, use.first_episode), last + 1))
            if len(own):
                lines.append(reopen(self._trial, use).take(own[own != GIVEN]).decode())
        text = "".join(lines)
        return text.replace(" ", "") if self._trial.manifest.settings.remove_spaces else text
