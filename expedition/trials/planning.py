"""Record in a run folder what its trial is to do, before any of it is done."""

from pathlib import Path
from typing import Any

from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes, whole
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.folder import commit, updating
from expedition.storage.manifest import Manifest
from expedition.storage.parquet import write_table
from expedition.storage.settings import MAX_ID, Settings
from expedition.text.characters import unicode_versions
from expedition.trials import corpora, loop
from expedition.trials.corpora import GivenCorpus


def create(folder: Path, settings: Settings, episodes: int, given: GivenCorpus, lessons: dict[str, Any]) -> None:
    use, written = given.record(folder, 1)
    written += [write_table(folder, name, columns) for name, columns in lessons.items()]
    manifest = Manifest(settings, episodes, [use], unicode=unicode_versions())
    commit(folder, manifest, [*written, *loop.write_empty_tables(folder, manifest)])


def replan(folder: Path, episodes: int | None, given: GivenCorpus | None, known: dict[str, Corpus]) -> None:
    """Record a trial's new end and corpus, once it is clear that it can go on."""
    with updating(folder) as manifest:
        checkpoint = Checkpoint(folder)
        done = manifest.episodes
        written = list[str]()
        for _ in checkpoint.log():  # Name any damage now, before the plan changes.
            pass
        if episodes is not None:
            manifest.planned_episodes = whole("episodes", episodes, 1, MAX_ID - 1)
            if manifest.planned_episodes < done:
                raise ExpeditionError(f"{folder} already has {done:,} episodes: --episodes is the total, so give more")
        if given:
            current = manifest.corpora[-1]
            moved = given.corpus.sha256 == current.sha256
            if not moved and manifest.planned_episodes == done:
                raise ExpeditionError(f"{folder} is finished: give --episodes above {done:,} for the new corpus")
            use, written = given.record(folder, current.first_episode if moved else done + 1)
            manifest.corpora = [*(u for u in manifest.corpora if u.first_episode < use.first_episode), use]
        if manifest.planned_episodes == done:
            notes.info(f"{folder} is already finished; give a larger --episodes to extend it.")
        else:
            for use in corpora.needed(manifest):
                corpora.reopen(folder, manifest, use, known)
        if manifest != checkpoint.manifest:
            commit(folder, manifest, written)
