"""Record in a run folder what its trial is to do, before any of it is done."""

from pathlib import Path

from expedition.reading.corpus.corpus import Corpus
from expedition.runs import corpora
from expedition.runs.additions import moved_events
from expedition.runs.copies import copy_of, stored_copy
from expedition.runs.corpora import GivenCorpus
from expedition.runs.schedule import Schedule
from expedition.runs.stepping import Stepper
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.folder import commit, restrict, updating
from expedition.runs.storage.manifest import Manifest
from expedition.runs.storage.settings import MAX_ID, Settings
from expedition.runs.storage.stores import Files, write_files
from expedition.support.errors import ExpeditionError, notes, whole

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


def create(folder: Path, stepper: Stepper, episodes: int, given: GivenCorpus, copies: dict[Corpus, Path]) -> None:
    """From a trial that has run no episode. Trials share their `copies` of a corpus."""
    name = stepper.trial.feed.schedule.manifest.corpora[0].copy
    stepper.save(folder, episodes, {name: copies[given.corpus]} if given.corpus in copies else {})
    copies[given.corpus] = folder / name


def replan(
    folder: Path,
    episodes: int | str | None,
    given: GivenCorpus | None,
    copies: dict[Corpus, Path],
    quiet: bool = False,
) -> None:
    """Record a trial's new end and corpus, once it is clear that it can go on."""
    with updating(folder) as manifest:
        checkpoint = Checkpoint(folder)
        done = manifest.episodes
        for _ in checkpoint.log():  # Name any damage before the plan changes.
            pass
        before = manifest.corpora[-1].sha256
        files = _take_in(given, checkpoint, manifest) if given else {}
        _plan_end(folder, episodes, Schedule(manifest, checkpoint.given_lines()))
        is_switched = manifest.corpora[-1].sha256 != before and not manifest.settings.documents
        if manifest.planned_episodes == done and is_switched:
            raise ExpeditionError(f"{folder} is finished: give --episodes above {done:,} for the new corpus")
        if manifest.planned_episodes == done and not quiet:
            more = (
                "it has read every document" if manifest.settings.documents else "give a larger --episodes to extend it"
            )
            notes.info(f"{folder} is already finished; {more}.")
        goes_on = manifest.planned_episodes > done
        if goes_on or manifest != checkpoint.manifest:
            files |= corpora.missing_copies(checkpoint, manifest, corpora.needed(manifest) * goes_on, files)
        if goes_on and not (given or manifest.settings.documents):
            corpora.note_change(folder, manifest)
        if manifest != checkpoint.manifest:
            _commit(folder, manifest, files, given, copies)


def _take_in(given: GivenCorpus, checkpoint: Checkpoint, manifest: Manifest) -> Files:
    """Make it the trial's latest corpus. A trial on documents has but one, which grows."""
    current = manifest.corpora[-1]
    if manifest.settings.documents:
        first = 1
    else:
        first = current.first_episode if given.corpus.sha256 == current.sha256 else manifest.episodes + 1
    use, files = given.record(first)
    manifest.corpora = [*(own for own in manifest.corpora if own.first_episode < first), use]
    if given.replaces and first > current.first_episode:
        files[current.copy] = moved_events(stored_copy(checkpoint, current), copy_of(given.corpus))
    return files


def _plan_end(folder: Path, episodes: int | str | None, schedule: Schedule) -> None:
    manifest = schedule.manifest
    if episodes is not None and manifest.settings.documents:
        manifest.planned_episodes = _within_documents(episodes, schedule.end_of_documents())
    elif episodes == ALL:
        manifest.planned_episodes = _end_of_pass(folder, schedule)
    elif episodes is not None:
        manifest.planned_episodes = whole("episodes", episodes, 1, MAX_ID - 1)
    if manifest.planned_episodes < manifest.episodes:
        raise ExpeditionError(
            f"{folder} already has {manifest.episodes:,} episodes: --episodes is the total, so give more"
        )


def _commit(
    folder: Path, manifest: Manifest, files: Files, given: GivenCorpus | None, copies: dict[Corpus, Path]
) -> None:
    use = manifest.corpora[-1]
    if files:
        restrict(folder, given.files() if given else corpora.files_in(use.paths))
    twins = {use.copy: copies[given.corpus]} if given and given.corpus in copies else {}
    commit(folder, manifest, write_files(folder, files, twins))
    if given:
        copies[given.corpus] = folder / use.copy


def _end_of_pass(folder: Path, schedule: Schedule) -> int:
    manifest = schedule.manifest
    if manifest.settings.order != "sequential":
        raise ExpeditionError(
            f"{folder} draws its lines at random, so it cannot read each once: give --episodes a number, or run anew"
        )
    return schedule.end_of_pass(manifest.corpora[-1], manifest.episodes)
