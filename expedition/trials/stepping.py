"""Drive a trial in memory, a step or many at a time. It keeps what a run folder would, and writes it when asked."""

import copy
import functools
from dataclasses import replace
from pathlib import Path
from typing import Any

from expedition.corpus.reading import Corpus
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.folder import commit
from expedition.storage.manifest import CorpusUse, Manifest
from expedition.storage.parquet import arrow_table, numpy_columns, part_name
from expedition.storage.settings import Settings
from expedition.storage.stores import Files, InMemory, OnDisk, table_files, write_files
from expedition.text.characters import unicode_versions
from expedition.trials import corpora
from expedition.trials.corpora import GivenCorpus
from expedition.trials.feed import Feed
from expedition.trials.loop import blank_trial, block_size
from expedition.trials.trial import Makers, Trial

MOST_WAITING = 1_000  # single steps. The predictors learn them together, unless someone asks for a prediction first.


class Stepper:
    def __init__(self, trial: Trial, files: Files) -> None:
        """`files` are those of its run folder that never change."""
        self.trial = trial
        self._files = files
        self._first = trial.episodes + 1
        self._parts = dict[str, list[Any]]()  # the row groups of the log and of the lines, from that episode on

    @classmethod
    def new(cls, settings: Settings, makers: Makers, given: GivenCorpus, lessons: dict[str, Any]) -> "Stepper":
        use, files = given.record(1)
        manifest = Manifest(settings, 1, [use], unicode=unicode_versions(), lines_from=1)
        feed = Feed(manifest, {}, functools.partial(_only, given.corpus))
        as_stored = {name: numpy_columns(arrow_table(name, columns)) for name, columns in lessons.items()}
        return cls(Trial(makers, feed, as_stored, given.alphabet or []), files)

    @classmethod
    def restored(cls, checkpoint: Checkpoint, makers: Makers) -> "Stepper":
        """It takes all that it needs of the folder now. A corpus that lies elsewhere is read when it is needed."""
        store = checkpoint.store
        assert isinstance(store, OnDisk)
        manifest = copy.deepcopy(checkpoint.manifest)
        manifest.lines_from = manifest.lines_from or manifest.episodes + 1
        known = dict[str, Corpus]()
        for use in corpora.needed(manifest):
            if use.paths[0] in manifest.files:
                corpora.reopen(checkpoint.folder, manifest, use, known)
        trial = blank_trial(checkpoint, manifest, makers, known)
        trial.restore(checkpoint)
        return cls(trial, {name: store.content(name) for name in manifest.files})

    def step(self, line: str | None = None) -> list[str]:
        """Run an episode, on the corpus's next line or on this one. Its pieces are in the learner's symbols."""
        trial = self.trial
        episode = trial.episodes + 1
        if line is None:
            episodes = trial.read_lines(trial.feed.line(episode))
        else:
            with trial.feed.giving(episode, line):
                episodes = trial.read_lines(f"{line}\n".encode())
        pieces = trial.interpreter.pieces_of(episodes)
        if trial.waiting >= MOST_WAITING:
            self._settle()
        return pieces

    def advance(self, count: int) -> int:
        """Run one block of at most `count` episodes, and return how many it had."""
        before = self.trial.episodes
        self.trial.read(min(count, block_size(self.trial)))
        self._settle()
        return self.trial.episodes - before

    def checkpoint(self) -> InMemory:
        """The trial as it is now. Later episodes do not change what this holds."""
        self._settle()
        trial = self.trial
        tables = trial.tables.columns(trial.interpreter.vocabulary.snapshot(), trial.bank.edges())
        tables |= trial.interpreter.tables() | trial.fixed_tables()
        if trial.feed.given:
            tables["given"] = {"episode": list(trial.feed.given), "text": list(trial.feed.given.values())}
        parts = {part_name(table, self._first): list(groups) for table, groups in self._parts.items() if groups}
        files = self._files | table_files(tables) | parts
        episodes = trial.episodes
        manifest = replace(trial.feed.schedule.manifest, episodes=episodes, planned_episodes=max(episodes, 1))
        return InMemory(replace(manifest, files=dict.fromkeys(files, "")), files)

    def save(self, folder: Path) -> None:
        """Into an empty folder, whose only writer the caller is."""
        held = self.checkpoint()
        commit(folder, held.manifest, write_files(folder, held.files))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Stepper":
        """A copy shares the files and the row groups, which never change."""
        other = copy.copy(self)
        parts = {table: list(groups) for table, groups in self._parts.items()}
        vars(other).update(trial=copy.deepcopy(self.trial, memo), _parts=parts)
        return other

    def _settle(self) -> None:
        if self.trial.waiting:
            block = self.trial.take()
            self.trial.learn(block)
            for table, groups in self.trial.records(block).items():
                self._parts.setdefault(table, []).extend(groups)


def _only(corpus: Corpus, use: CorpusUse) -> Corpus:
    return corpus
