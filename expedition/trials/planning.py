"""Record in a run folder what its trial is to do, before any of it is done."""

import itertools
from dataclasses import replace
from pathlib import Path

from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes, whole
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.folder import commit, updating
from expedition.storage.settings import MAX_ID, Settings
from expedition.storage.stores import Files, InMemory, write_files
from expedition.trials import corpora
from expedition.trials.corpora import GivenCorpus
from expedition.trials.schedule import Schedule

ALL = "all"  # as a number of episodes: each line once, in order
USUAL_EPISODES = 30_000


def planned_episodes(asked: int | str | None, settings: Settings, given: GivenCorpus) -> int:
    if settings.documents:
        return _within_documents(ALL if asked is None else asked, len(given.corpus))
    return len(given.corpus) if asked == ALL else USUAL_EPISODES if asked is None else int(asked)


def _within_documents(asked: int | str, end: int) -> int:
    if asked != ALL and int(asked) > end:
        raise ExpeditionError(
            f"--order-by reads each document once, which takes {end:,} episodes: leave out --episodes"
        )
    return end if asked == ALL else int(asked)


def create(folder: Path, empty: InMemory, episodes: int, copies: dict[str, Path]) -> None:
    """From the checkpoint of a trial that has run no episode. Trials share their `copies` of a corpus, by name."""
    folder.mkdir(parents=True, exist_ok=True)
    commit(folder, replace(empty.manifest, planned_episodes=episodes), write_files(folder, empty.files, copies))
    copies |= {name: folder / name for name in empty.manifest.corpora[0].paths if name in empty.files}


def replan(
    folder: Path, episodes: int | str | None, given: GivenCorpus | None, known: dict[str, Corpus], quiet: bool = False
) -> None:
    """Record a trial's new end and corpus, once it is clear that it can go on."""
    with updating(folder) as manifest:
        checkpoint = Checkpoint(folder)
        done = manifest.episodes
        files: Files = {}
        for _ in itertools.chain(checkpoint.log(), checkpoint.lines()):  # Name any damage before the plan changes.
            pass
        switched = False
        if given:
            current = manifest.corpora[-1]
            switched = given.corpus.sha256 != current.sha256 or given.added
            use, files = given.record(done + 1 if switched else current.first_episode)
            manifest.corpora = [*(u for u in manifest.corpora if u.first_episode < use.first_episode), use]
        schedule = Schedule(manifest, checkpoint.given_lines())
        if episodes is not None and manifest.settings.documents:
            manifest.planned_episodes = _within_documents(episodes, schedule.end_of_documents())
        elif episodes == ALL:
            manifest.planned_episodes = _end_of_pass(folder, schedule)
        elif episodes is not None:
            manifest.planned_episodes = whole("episodes", episodes, 1, MAX_ID - 1)
        if manifest.planned_episodes < done:
            raise ExpeditionError(f"{folder} already has {done:,} episodes: --episodes is the total, so give more")
        if switched and manifest.planned_episodes == done:
            raise ExpeditionError(f"{folder} is finished: give --episodes above {done:,} for the new corpus")
        if manifest.planned_episodes == done and not quiet:
            more = (
                "it has read every document" if manifest.settings.documents else "give a larger --episodes to extend it"
            )
            notes.info(f"{folder} is already finished; {more}.")
        elif manifest.planned_episodes > done:
            for use in corpora.needed(manifest):
                corpora.reopen(folder, manifest, use, known)
        if manifest != checkpoint.manifest:
            commit(folder, manifest, write_files(folder, files))


def _end_of_pass(folder: Path, schedule: Schedule) -> int:
    manifest = schedule.manifest
    if manifest.settings.order != "sequential":
        raise ExpeditionError(
            f"{folder} draws its lines at random, so it cannot read each once: give --episodes a number, or run anew"
        )
    return schedule.end_of_pass(manifest.corpora[-1], manifest.episodes)
