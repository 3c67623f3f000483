"""Why an item's probability changed in a concept's sequence, where the trial itself explains it."""

import bisect
import itertools
import math
from collections import defaultdict

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.runs.corpora import reopen
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array, Record
from expedition.support.showing.visible import visible

EARLY = 0.1  # the share of a trial in which it is still finding its feet
REACH = 3  # The text is counted on each side of a change, for this many times as long as the change took to find.
LEAST_SHARE = 0.2  # A concept that took an item's place must be used this often, for each sighting lost.
LEAST_RATIO = 2  # by which a pair's share must move in the text
LEAST_EVIDENCE = 8.0  # nats


class Causes:
    def __init__(self, trial: StoredTrial) -> None:
        self._trial = trial
        self._first_pass = FirstPass(trial)
        self._holonyms = defaultdict[int, list[int]](list)
        self._born, self._left, self._right = (trial.concepts[name].tolist() for name in ("episode", "left", "right"))
        self._pace = (trial.concepts["count"] / (trial.manifest.episodes + 1 - trial.concepts["episode"])).tolist()
        self._is_phrase = trial.word_gaps != 0
        for id_ in np.flatnonzero(trial.concepts["count"]).tolist():
            for part in {self._left[id_], self._right[id_]}:
                self._holonyms[part].append(id_)

    def of_all(self, sequence: ItemSequence, changes: Array) -> tuple[list[str | None], Array]:
        """Each change's cause, and whether it is churn. One that a switch of corpus explains is pinned to the switch.

        Lines that are drawn at random make a steady stream, in which every other change is the trial's own doing.
        So do lines that are read again. But a phrase's birth is what a `phrases` trial is run to see: it is no churn.
        """
        causes = list[str | None]()
        churn = list[bool]()
        for change in changes:
            cause, churned = self._of_one(sequence, change)
            causes.append(cause)
            churn.append(churned)
        return causes, np.array(churn)

    def _of_one(self, sequence: ItemSequence, change: Record) -> tuple[str | None, bool]:
        episodes = sequence.episodes
        assert sequence.concept is not None and episodes is not None
        change["pinned"] = self._spanned(episodes, change, self._trial.switches)
        if switch := change["pinned"]:
            return f"the corpus switched at episode {switch:,}", False
        born = self._birth(sequence.concept, episodes, change)
        if restart := self._spanned(episodes, change, self._first_pass.restarts):
            return self._story(born, change) or f"the corpus began again at episode {restart:,}", True
        episode = int(episodes[change["start"]])
        may_be_new = self._first_pass.holds(episode)
        suspect = born is not None or episode <= EARLY * self._trial.manifest.episodes
        if may_be_new and (not suspect or self._is_in_text(sequence.concept, episodes, change)):
            return None, False
        return self._story(born, change), born is None or not self._is_phrase[born]

    def _spanned(self, episodes: Array, change: Record, marks: list[int]) -> int:
        """The first of these episodes that falls within the change, or 0."""
        place = bisect.bisect_right(marks, episodes[_earliest(change)])
        return marks[place] if place < len(marks) and marks[place] <= episodes[change["detected"]] else 0

    def _is_in_text(self, concept: int, episodes: Array, change: Record) -> bool:
        start = int(episodes[change["start"]])
        reach = REACH * int(episodes[change["detected"]] - episodes[_earliest(change)] + 1)
        symbols = self._trial.symbols
        rose = change["after"] > change["before"]
        return self._first_pass.bears_out(symbols[concept], symbols[change["item"]], start, reach, rose)

    def _birth(self, concept: int, episodes: Array, change: Record) -> int | None:
        """The concept whose making explains the change."""
        first = _earliest(change)
        detected = int(change["detected"])
        item = int(change["item"])
        early = int(episodes[first])
        late = int(episodes[detected])
        if change["after"] > change["before"]:
            return item if early <= self._born[item] else None
        lost = (change["before"] - change["after"]) * (detected + 1 - first) / (late - early + 1)
        rivals = [
            id_
            for id_ in itertools.chain(self._holonyms[concept], self._holonyms[item])
            if early <= self._born[id_] <= late
            and self._pace[id_] >= LEAST_SHARE * lost
            and self._displaces(id_, concept, item)
        ]
        return max(rivals, key=lambda id_: (self._left[id_] == concept, self._pace[id_]), default=None)

    def _story(self, born: int | None, change: Record) -> str | None:
        if born is None:
            return None
        what = "phrase" if self._is_phrase[born] else "concept"
        if change["after"] > change["before"]:
            return f"it is a new {what}, made in episode {self._born[born]:,}"
        return f"the new {what} '{visible(self._trial.texts[born])}' took its place"

    def _displaces(self, whole: int, concept: int, item: int) -> bool:
        """Whether it extends the item, or spans the gap between the concept and the item."""
        left, right, before, after = (
            self._trial.symbols[id_] for id_ in (self._left[whole], self._right[whole], concept, item)
        )
        return left == after or (left.endswith(before) and (right.startswith(after) or after.startswith(right)))


def _earliest(change: Record) -> int:
    """The start is known only roughly: to a few sightings, or to the time that it took to be sure."""
    slack = max(change["detected"] - change["start"], int(5 / max(change["before"], change["after"])))
    return int(max(change["start"] - slack - 1, 0))


class FirstPass:
    """What a trial that reads in order met for the first time, and what its text says of a change there."""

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
