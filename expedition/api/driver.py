"""Bring trials that are planned in folders to their ends, on threads or on a cluster."""

import functools
from collections import Counter
from collections.abc import Callable
from pathlib import Path

from expedition.api.definition import Start
from expedition.api.runs import Run, Trials, load
from expedition.reading.corpus.corpus import Corpus
from expedition.runs import corpora, loop, planning
from expedition.runs.recorded import Makers
from expedition.runs.schedule import Schedule
from expedition.runs.storage.folder import check_unused, replace_manifest, resume_command
from expedition.runs.storage.manifest import encode, read_trial_manifest
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing.visible import visible
from expedition.support.text.characters import unicode_versions
from expedition.support.workers import Workers
from expedition.support.writing.files import PathLike
from expedition.views.summaries import why_nothing_is_composed

Progress = Callable[[int, int], None]  # episodes done and planned, over all the trials
_MOST_IDLE_ATTEMPTS = 10


def finish(
    root: Path,
    makers: dict[Path, Makers],
    known: dict[str, Corpus],
    pool: Workers,
    progress: Progress | None,
) -> Run | Trials:
    """`makers` has an entry for each trial's folder."""
    folders = list(makers)
    manifests = {folder: read_trial_manifest(folder) for folder in folders}
    done = {folder: manifest.episodes for folder, manifest in manifests.items()}
    planned = sum(manifest.planned_episodes for manifest in manifests.values())

    def report(folder: Path, episodes: int) -> None:
        done[folder] = max(done[folder], episodes)  # A message from a cluster may come late.
        if progress:
            progress(sum(done.values()), planned)

    report(folders[0], done[folders[0]])
    for where, versions in pool.ask_each(unicode_versions).items():
        corpora.note_unicode(root, manifests[folders[0]], where, versions)
    try:
        if pool.local:
            pool.map(loop.finish, [(f, makers[f], known, pool.stop, functools.partial(report, f)) for f in folders])
        else:
            _finish_on_cluster(makers, pool, report)
    except KeyboardInterrupt:
        notes.warning(f"Stopped at a checkpoint. To go on: {resume_command(root)}")
        raise
    result = load(root)
    for run in result if isinstance(result, Trials) else [result]:
        run.stored.corpora.update(known)
        report(run.path, run.episodes)
        _note_untracked(run.stored)
    _note_if_nothing_composed(run.stored)
    _note_restarts(run.stored, manifests[folders[-1]].episodes)
    return result


def _finish_on_cluster(makers: dict[Path, Makers], pool: Workers, report: Callable[[Path, int], None]) -> None:
    """A worker that is told to leave stops at a checkpoint, and may report that as the end of its task."""
    named = {str(folder): folder for folder in makers}
    attempts = Counter[tuple[int, ...]]()  # by the episodes that were done before
    while left := {folder: own.episodes for folder in makers if not (own := read_trial_manifest(folder)).finished}:
        attempts[done := tuple(left.values())] += 1
        if attempts[done] > _MOST_IDLE_ATTEMPTS:
            raise ExpeditionError("the cluster's workers keep leaving before they make progress: check its logs")
        with pool.messages(lambda name, episodes: report(named[name], episodes)) as send:
            pool.map(
                loop.finish, [(f.absolute(), makers[f], {}, pool.stop, functools.partial(send, str(f))) for f in left]
            )


def _note_untracked(trial: StoredTrial) -> None:
    settings = trial.manifest.settings
    missing = [f"'{visible(text)}'" for text in settings.track if text not in trial.ids]
    missing += [f"id {id_}" for id_ in settings.track_ids if id_ >= len(trial.texts)]
    if missing:
        notes.warning(f"{trial.folder}: tracked, but not a concept so far: {', '.join(missing)}.")


def _note_restarts(trial: StoredTrial, began: int) -> None:
    if restarts := [episode for episode in Schedule.of(trial).restarts() if episode > began]:
        notes.info(
            f"The corpus ended, and began again in episode {restarts[0]:,} ({len(restarts):,} time(s) in all); "
            "--episodes all reads it once."
        )


def _note_if_nothing_composed(trial: StoredTrial) -> None:
    if why := why_nothing_is_composed(trial):
        notes.warning(f"{trial.folder} has composed nothing: {why}.")


def create_trials(folder: Path, start: Start, count: int, planned: int, copies: dict[Corpus, Path]) -> list[Path]:
    """A folder of so many seeds, which have run no episode yet."""
    trials = [folder / f"trial-{start.settings.seed + k}" for k in range(count)]
    for k, trial in enumerate(trials):
        planning.create(trial, start.stepper(k), planned, start.given, copies)
    replace_manifest(folder, encode({"trials": [trial.name for trial in trials]}))
    return trials


def checked_trials(trials: int, first_seed: int, out: PathLike | None) -> int:
    """How many there are to be; or a refusal, before their corpus is read."""
    count = whole("trials", trials, 1, 10_000)
    whole("the last seed", first_seed + count - 1, 0)
    if out is not None:
        check_unused(Path(out).expanduser())
    return count
