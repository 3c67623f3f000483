"""Drive a trial in memory, a step or many at a time. It keeps what a run folder would, and writes it when asked."""

import collections
import copy
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from expedition.runs import corpora
from expedition.runs.corpora import GivenCorpus
from expedition.runs.feed import Feed
from expedition.runs.loop import MIN_BLOCK, blank_trial, block_size, learned_blocks
from expedition.runs.recorded import Makers, RecordedTrial
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.folder import commit, restrict
from expedition.runs.storage.manifest import CorpusUse, Manifest
from expedition.runs.storage.parquet import arrow_table, numpy_columns, part_name
from expedition.runs.storage.settings import Settings
from expedition.runs.storage.stores import Files, InMemory, OnDisk, table_files, write_files
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.text.characters import unicode_versions

MOST_WAITING = 1_000  # single steps. The predictors learn them together, unless someone asks for a prediction first.


class Stepper:
    is_torn = False  # It was stopped within an episode.

    def __init__(self, trial: RecordedTrial, files: Files, sources: list[Path] | None) -> None:
        """`files` are those of its run folder that never change. `sources` say who may read them."""
        self._sources = sources
        self.trial = trial
        self._files = files
        self._first = trial.episodes + 1
        self._log = list[Any]()  # its row groups, from that episode on

    @classmethod
    def new(cls, settings: Settings, makers: Makers, given: GivenCorpus, lessons: dict[str, Any]) -> "Stepper":
        use, files = given.record(1)
        manifest = Manifest(settings, 1, [use], unicode=unicode_versions())
        feed = Feed(manifest, {}, {use.sha256: given.corpus})
        as_stored = {name: numpy_columns(arrow_table(name, columns)) for name, columns in lessons.items()}
        return cls(RecordedTrial(makers, feed, as_stored, given.alphabet or []), files, given.files())

    @classmethod
    def restored(cls, checkpoint: Checkpoint, makers: Makers) -> "Stepper":
        """It takes all that it needs of the folder now."""
        manifest = copy.deepcopy(checkpoint.manifest)
        held = _held(checkpoint, manifest, corpora.needed(manifest))
        corpora.note_change(checkpoint.folder, manifest)
        trial = blank_trial(Checkpoint(held), manifest, makers, checkpoint.corpora)
        trial.restore(checkpoint)
        return cls(trial, held.files, [checkpoint.folder])

    @classmethod
    def started_over(cls, checkpoint: Checkpoint, makers: Makers, until: int, logs_all: bool = False) -> "Stepper":
        """Before its first episode, with the corpora and the given lines that it had come to by `until`."""
        manifest = copy.deepcopy(checkpoint.manifest)
        begun = [use for use in manifest.corpora if use.first_episode <= max(until, 1)]
        held = _held(checkpoint, manifest, begun)
        settings = replace(manifest.settings, track=[], track_ids=[]) if logs_all else manifest.settings
        manifest = replace(manifest, settings=settings, corpora=begun, episodes=until)
        trial = blank_trial(Checkpoint(held), manifest, makers, checkpoint.corpora)
        sources = [checkpoint.folder] if isinstance(checkpoint.store, OnDisk) else None
        return cls(trial, {use.copy: held.files[use.copy] for use in begun}, sources)

    def replay(self, checkpoint: Checkpoint, episode: int) -> list[dict[str, Array]]:
        """Go on to this episode of the checkpoint's trial, and return what that adds to the log."""
        logged = len(self._log)
        self.advance(episode - self.trial.episodes)
        made = int(np.searchsorted(checkpoint.concepts["episode"], episode, side="right"))
        if self.trial.interpreter.vocabulary.snapshot().texts() != checkpoint.symbols[:made]:
            why = "an earlier release made it, by other methods"
            if self.trial.settings.own_interpreter:
                why = "pass the rule as it was, and let it draw only from trial.random"
            raise ExpeditionError(f"running {checkpoint.folder} again does not give its concepts: {why}")
        return self._log[logged:]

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

    def advance(self, count: int, stopped: Callable[[], object] = bool) -> None:
        """Run this many episodes, or stop after a block."""
        trial = self.trial
        end = trial.episodes + count
        self._settle()
        is_ours = not (trial.settings.own_interpreter or trial.settings.own_predictor)  # and so fit for threads
        if is_ours and count > MIN_BLOCK:
            collections.deque(learned_blocks(trial, end, self._log.append, stopped, with_tables=False), 0)
        while trial.episodes < end and not stopped():
            trial.read(min(end - trial.episodes, block_size(trial)))
            self._settle()

    def checkpoint(self) -> InMemory:
        """The trial as it is now. Later episodes do not change what this holds."""
        self._settle()
        trial = self.trial
        tables = trial.tables.columns(trial.interpreter.vocabulary.snapshot(), trial.bank.edges())
        tables |= trial.interpreter.tables() | trial.fixed_tables()
        if trial.feed.given:
            tables["given"] = {"episode": list(trial.feed.given), "text": list(trial.feed.given.values())}
        files = self._files | table_files(tables)
        if self._log:
            files[part_name("log", self._first)] = list(self._log)
        episodes = trial.episodes
        manifest = replace(trial.feed.schedule.manifest, episodes=episodes, planned_episodes=max(episodes, 1))
        return InMemory(replace(manifest, files=dict.fromkeys(files, "")), files)

    def save(self, folder: Path, planned: int | None = None, twins: Mapping[str, Path] = {}) -> None:
        """Into an empty folder, whose only writer the caller is. A file that has a twin becomes a link to it."""
        held = self.checkpoint()
        folder.mkdir(parents=True, exist_ok=True)
        restrict(folder, self._sources)
        manifest = replace(held.manifest, planned_episodes=planned or held.manifest.planned_episodes)
        commit(folder, manifest, write_files(folder, held.files, twins))

    def __deepcopy__(self, memo: dict[int, Any]) -> "Stepper":
        """A copy shares the files and the row groups, which never change."""
        other = copy.copy(self)
        vars(other).update(trial=copy.deepcopy(self.trial, memo), _log=list(self._log))
        return other

    def _settle(self) -> None:
        if self.trial.waiting:
            block = self.trial.take()
            self.trial.record(block)
            self._log.append(self.trial.logged(block))


def _held(checkpoint: Checkpoint, manifest: Manifest, needed: list[CorpusUse]) -> InMemory:
    """All its files, in today's format. `manifest` is changed to suit."""
    copies = corpora.missing_copies(checkpoint, manifest, needed, {})
    files: Files = {name: checkpoint.store.content(name) for name in manifest.files if name not in copies} | copies
    return InMemory(replace(manifest, files=dict.fromkeys(files, "")), files)
