"""Which line of which corpus each episode reads. It follows from a trial's manifest, with no corpus at hand."""

import array
import bisect
from collections.abc import Iterable, Iterator

import numpy as np

from expedition.core.episodes import chosen_lines
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import CorpusUse, Manifest
from expedition.runs.storage.settings import MAX_ID
from expedition.support.compiled import Array

GIVEN = -1  # as a line: the user gave this episode its text
_AT_ONCE = 1 << 20  # episodes


class Schedule:
    def __init__(self, manifest: Manifest, given: Iterable[int] = ()) -> None:
        """In the episodes `given`, the user gave the line. A corpus that is read in order waits for them."""
        self.manifest = manifest
        self.given = array.array("q", given)

    @classmethod
    def of(cls, checkpoint: Checkpoint) -> "Schedule":
        return cls(checkpoint.manifest, checkpoint.given_lines())

    def use_at(self, episode: int) -> CorpusUse:
        return [use for use in self.manifest.corpora if use.first_episode <= episode][-1]

    def last_episode(self, use: CorpusUse) -> int:
        """The last that could read this corpus."""
        later = (each.first_episode for each in self.manifest.corpora if each.first_episode > use.first_episode)
        return min(later, default=MAX_ID) - 1

    def uses_of(self, episodes: Array) -> Array:
        """The place of each one's corpus in the manifest."""
        return np.searchsorted([use.first_episode for use in self.manifest.corpora], episodes, side="right") - 1

    def lines_of(self, episodes: Array) -> Array:
        """Each one's line in its corpus, from 0."""
        settings = self.manifest.settings
        if len(self.manifest.corpora) == 1 and not self.given:
            return chosen_lines(episodes, self.manifest.corpora[0].lines, settings.seed, settings.order)
        given = np.frombuffer(self.given, np.int64)
        before = np.searchsorted(given, episodes)
        uses = self.uses_of(episodes)
        lines = np.empty(len(episodes), np.int64)
        for place in range(uses.min(), uses.max() + 1) if len(uses) else ():
            use = self.manifest.corpora[place]
            own = uses == place
            first = use.first_episode + before[own] - np.searchsorted(given, use.first_episode)
            lines[own] = chosen_lines(episodes[own], use.lines, settings.seed, settings.order, first)
        lines[np.searchsorted(given, episodes, side="right") > before] = GIVEN
        return lines

    def cases_of(self, episodes: Array) -> Array:
        """For events, a key for the case that each one reads. For text, 0."""
        if not self.manifest.settings.events:
            return np.zeros(len(episodes), np.int64)
        lines = self.lines_of(episodes)
        return np.where(lines == GIVEN, episodes.astype(np.int64) + MAX_ID, lines) << 24

    def seen(self, use: CorpusUse, first: int, last: int) -> Array:
        """For each line of a corpus, whether it is read in the episodes from `first` to `last`."""
        seen = np.zeros(use.lines, np.bool_)
        for _, lines in self._in_blocks(use, first, last):
            seen[lines[lines != GIVEN]] = True
            if seen.all():
                break
        return seen

    def lines_read(self, use: CorpusUse) -> int:
        """Of a corpus that is read in order, so far."""
        return self._read_by(use, min(self.manifest.episodes, self.last_episode(use)))

    def end_of_pass(self, use: CorpusUse, episode: int) -> int:
        """For a corpus that is read in order: the episode, this one or later, that reads its last line."""
        read = self._read_by(use, episode)
        return episode + (-read % use.lines if read else use.lines)

    def end_of_documents(self) -> int:
        """The episode that reads their last line. They are never read again."""
        use = self.manifest.corpora[-1]
        return use.first_episode - 1 + use.lines + len(self.given) - bisect.bisect_left(self.given, use.first_episode)

    def restarts(self) -> list[int]:
        """The episodes in which a corpus that is read in order began again, as far as the trial has got."""
        found = list[int]()
        for use in self.manifest.corpora if self.manifest.settings.order == "sequential" else ():
            blocks = self._in_blocks(use, 1, self.manifest.episodes)
            found += [episode for episodes, lines in blocks for episode in episodes[lines == 0].tolist()][1:]
        return found

    def _read_by(self, use: CorpusUse, episode: int) -> int:
        own = sum(use.first_episode <= each <= episode for each in self.given)
        return episode + 1 - use.first_episode - own

    def _in_blocks(self, use: CorpusUse, first: int, last: int) -> Iterator[tuple[Array, Array]]:
        end = min(last, self.last_episode(use)) + 1
        for start in range(max(first, use.first_episode), end, _AT_ONCE):
            episodes = np.arange(start, min(start + _AT_ONCE, end))
            yield episodes, self.lines_of(episodes)
