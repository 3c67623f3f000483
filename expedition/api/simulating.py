"""Start trials and resume them."""

import contextlib
import functools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import Any, Unpack

from expedition.api.runs import Run, Trials, load
from expedition.api.setting_up import Definition, InterpreterLike, described_by, makers_again, of_documents
from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes, whole
from expedition.predictors.specs import PredictorLike
from expedition.showing.visible import visible
from expedition.sources import options
from expedition.sources.options import Reading
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.folder import (
    check_unused,
    folder_to_make,
    replace_manifest,
    resume_command,
    writing,
)
from expedition.storage.manifest import Manifest, encode, read_manifest, read_trial_manifest
from expedition.storage.settings import MAX_ID
from expedition.storage.trial import StoredTrial
from expedition.text.characters import unicode_versions
from expedition.trials import additions, corpora, loop, planning
from expedition.trials.corpora import GivenCorpus
from expedition.trials.planning import ALL
from expedition.trials.schedule import Schedule
from expedition.trials.trial import Makers
from expedition.workers import Workers, workers

Progress = Callable[[int, int], None]  # episodes done and planned, over all the trials
_MOST_IDLE_ATTEMPTS = 10


def simulate(
    corpus: Any = None,
    *,
    lines: Iterable[str] | None = None,
    events: bool = False,
    out: str | os.PathLike[str] | None = None,
    episodes: int | str | None = None,
    seed: int = 0,
    predictor: PredictorLike = "dyal",
    interpreter: InterpreterLike = None,
    min_count: int | None = None,
    compose_probability: float | None = None,
    scale: float | None = None,
    examples: Any = None,
    split_by: str | None = None,
    remove_spaces: bool = False,
    max_concepts: int | None = None,
    characters_only: bool = False,
    order: str | None = None,
    track: str | Sequence[str] = (),
    track_ids: Sequence[int] = (),
    trials: int | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Run | Trials:
    """Run a trial and return its `Run`; with `trials` above 1, run that many seeds and return `Trials`.

    The parameters are the options of `expedition run`. `corpus` is a path, a folder, a glob, an open file,
    or a list of them; or give `lines`, any strings in memory. With `events`, it is anything that `compare` takes.
    `episodes` is 30,000 unless it is given; "all" reads each line once, in order.
    `predictor` is a spec, a class or function that makes predictors, or one to copy.
    `interpreter` is a name, or a rule of your own, given in the same ways.
    `examples` is a file, or a list of lines with their cuts marked, or a list of lists of pieces.
    """
    definition = Definition(
        events, seed, predictor, interpreter, min_count, compose_probability, scale, examples, split_by,
        remove_spaces, max_concepts, characters_only, order, track, track_ids, of_documents(events, reading),
    )  # fmt: skip
    if (episodes := _episodes(episodes)) == ALL:
        definition.in_order("--episodes all")
    count = whole("trials", 1 if trials is None else trials, 1, 10_000)
    whole("the last seed", definition.settings.seed + count - 1, 0)
    if out is not None:
        check_unused(Path(out).expanduser())
    with workers(jobs, scheduler) as pool, contextlib.ExitStack() as locks:
        start = definition.read(corpus, lines, reading)
        planned = planning.planned_episodes(episodes, start.settings, start.given)
        folder = folder_to_make(out)
        locks.enter_context(writing(folder))
        check_unused(folder)
        folders = [folder] if count == 1 else [folder / f"trial-{start.settings.seed + k}" for k in range(count)]
        for k, trial in enumerate(folders):
            trial.mkdir(exist_ok=True)
            planning.create(trial, start.stepper(k).checkpoint(), planned)
        if count == 1:
            locks.close()
        else:
            replace_manifest(folder, encode({"trials": [trial.name for trial in folders]}))
        known = {start.given.corpus.sha256: start.given.corpus}
        return _finish(folder, folders, start.makers, known, pool, progress)


def resume(
    run: str | os.PathLike[str] | Run | Trials,
    *,
    episodes: int | str | None = None,
    corpus: Any = None,
    lines: Iterable[str] | None = None,
    predictor: PredictorLike | None = None,
    interpreter: InterpreterLike = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Run | Trials:
    """Finish a trial (or a folder of them), or extend it to `episodes` in all, on a new `corpus` or `lines`.

    For a trial that reads in order, `episodes="all"` goes on to the corpus's last line.
    `predictor` and `interpreter` are only for a trial that was run with your own: a run folder holds no code.
    """
    folder = run.path if isinstance(run, Run | Trials) else Path(run).expanduser()
    found = read_manifest(folder)
    folders = found if isinstance(found, list) else [folder]
    first = read_trial_manifest(folders[0])
    makers = makers_again(folder, first, predictor, interpreter, "expedition.resume")
    episodes = _episodes(episodes)
    if (described := described_by(reading, first.settings.events, lines)) and corpus is None:
        raise ExpeditionError(f"{options.flag(next(iter(described)))} describes a new --corpus: give that too")
    with workers(jobs, scheduler) as pool, writing(folder) if found is folders else contextlib.nullcontext():
        known = dict[str, Corpus]()
        if first.settings.documents:
            _replan_documents(folders, episodes, corpus, lines, described, known)
        else:
            given = _next_corpus(folders[0], first, episodes, corpus, lines, described)
            known |= {given.corpus.sha256: given.corpus} if given else {}
            for trial in folders:
                planning.replan(trial, episodes, given, known)
        return _finish(folder, folders, makers, known, pool, progress)


def _next_corpus(
    folder: Path, manifest: Manifest, episodes: int | str | None, corpus: Any, lines: Any, reading: Reading
) -> GivenCorpus | None:
    if manifest.settings.events:
        from expedition.api.events import events_to_go_on_with

        return events_to_go_on_with(folder, corpus, reading, episodes)
    if "order_by" in reading:
        raise ExpeditionError(f"{folder} began without --order-by, so its lines have no dates: run anew with it")
    if corpus is None and lines is None:
        return None
    return corpora.for_interpreter(corpora.read_given(corpus, lines, reading, manifest.corpora[-1]), manifest.settings)


def _replan_documents(
    folders: list[Path], episodes: int | str | None, corpus: Any, lines: Any, reading: Reading, known: dict[str, Corpus]
) -> None:
    if lines is not None:
        raise ExpeditionError(f"{folders[0]} reads documents with their dates or labels: give them as the corpus")
    source = additions.source_now(folders[0], read_trial_manifest(folders[0]), corpus, reading)
    for folder in folders:
        given = source and additions.unread(Checkpoint(folder), source, corpus is None)
        known |= {each.corpus.sha256: each.corpus for each in (source, given) if each}
        planning.replan(folder, ALL if episodes is None else episodes, given, known)


def _episodes(given: int | str | None) -> int | str | None:
    if given is None or given == ALL:
        return given
    if isinstance(given, str):
        raise ExpeditionError(f"--episodes must be a whole number or 'all', not {given!r}")
    return whole("episodes", given, 1, MAX_ID - 1)


def _finish(
    root: Path,
    folders: list[Path],
    makers: Makers,
    known: dict[str, Corpus],
    pool: Workers,
    progress: Progress | None,
) -> Run | Trials:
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
            pool.map(loop.finish, [(f, makers, known, pool.stop, functools.partial(report, f)) for f in folders])
        else:
            _finish_on_cluster(folders, makers, pool, report)
    except KeyboardInterrupt:
        notes.warning(f"Stopped at a checkpoint. To go on: {resume_command(root)}")
        raise
    result = load(root)
    for run in result if isinstance(result, Trials) else [result]:
        report(run.path, run.episodes)
        _note_untracked(run.stored)
    _note_restarts(run.stored, manifests[folders[-1]].episodes)
    return result


def _finish_on_cluster(folders: list[Path], makers: Makers, pool: Workers, report: Callable[[Path, int], None]) -> None:
    """A worker that is told to leave stops at a checkpoint, and may report that as the end of its task."""
    named = {str(folder): folder for folder in folders}
    attempts = Counter[tuple[int, ...]]()  # by the episodes that were done before
    while left := {folder: own.episodes for folder in folders if not (own := read_trial_manifest(folder)).finished}:
        attempts[done := tuple(left.values())] += 1
        if attempts[done] > _MOST_IDLE_ATTEMPTS:
            raise ExpeditionError("the cluster's workers keep leaving before they make progress: check its logs")
        with pool.messages(lambda name, episodes: report(named[name], episodes)) as send:
            pool.map(
                loop.finish, [(f.absolute(), makers, {}, pool.stop, functools.partial(send, str(f))) for f in left]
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
