"""The lines that a trial reads: those of its corpora, as its schedule has them, and any that the user gives."""

import contextlib
from collections.abc import Callable, Iterator

import numpy as np

from expedition.reading.corpus.corpus import Corpus
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.storage.manifest import CorpusUse, Manifest
from expedition.support.errors import ExpeditionError

AHEAD = 256  # lines that are fetched at once for single steps


class Feed:
    def __init__(
        self,
        manifest: Manifest,
        given: dict[int, str],
        corpora: dict[str, Corpus],
        open_corpus: Callable[[CorpusUse], Corpus] | None = None,
    ) -> None:
        """`corpora` holds those that are open, by hash, and gains the others."""
        self.corpora = corpora
        self.schedule = Schedule(manifest, given)
        self.given = given  # by episode
        self._manifest = manifest
        self._open = open_corpus
        self._ahead = dict[int, bytes]()

    def corpus_at(self, episode: int) -> Corpus:
        use = self.schedule.use_at(episode)
        if self._open and use.sha256 not in self.corpora:
            self.corpora[use.sha256] = self._open(use)
        return self.corpora[use.sha256]

    def lines(self, first: int, last: int) -> bytes:
        """Those of these episodes, or as many as one corpus has of them. Each ends with a line feed."""
        last = min(last, self.schedule.last_episode(self.schedule.use_at(first)))
        if self._manifest.settings.documents and (last := min(last, self.schedule.end_of_documents())) < first:
            raise ExpeditionError(f"the trial has read all its documents, in {last:,} episodes: it reads each once")
        lines = self.schedule.lines_of(np.arange(first, last + 1))
        given = lines == GIVEN
        if changes := np.flatnonzero(given != given[0]).tolist():
            lines = lines[: changes[0]]
        if given[0]:
            return "".join(f"{self.given[first + k]}\n" for k in range(len(lines))).encode()
        return self.corpus_at(first).take(lines)

    def line(self, episode: int) -> bytes:
        if episode not in self._ahead:
            lines = self.lines(episode, episode + AHEAD - 1).split(b"\n")[:-1]
            self._ahead = {episode + k: line + b"\n" for k, line in enumerate(lines)}
        return self._ahead[episode]

    @contextlib.contextmanager
    def giving(self, episode: int, line: str) -> Iterator[None]:
        """This episode reads a line of the user's, unless it fails."""
        self.schedule.given.append(episode)
        try:
            yield
        except BaseException:
            self.schedule.given.pop()
            raise
        self.given[episode] = line
        if self._manifest.settings.order == "sequential":
            self._ahead = {}
