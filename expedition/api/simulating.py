"""Start trials and resume them."""

import contextlib
import functools
import os
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Unpack

from expedition.api.runs import Run, Trials, load
from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes, whole
from expedition.predictors import specs
from expedition.predictors.specs import PredictorLike, Recipe
from expedition.showing.visible import visible
from expedition.sources import options
from expedition.sources.options import Reading
from expedition.storage.folder import (
    check_unused,
    new_folder,
    replace_manifest,
    resume_command,
    writing,
)
from expedition.storage.manifest import encode, read_manifest, read_trial_manifest
from expedition.storage.settings import MAX_ID, Settings
from expedition.storage.trial import StoredTrial
from expedition.text.characters import unicode_versions
from expedition.trials import corpora, loop, planning
from expedition.trials.bank import edge_floor
from expedition.trials.lessons import lesson_tables
from expedition.workers import Workers, workers

Progress = Callable[[int, int], None]  # episodes done and planned, over all the trials
_MOST_IDLE_ATTEMPTS = 10


def simulate(
    corpus: Any = None,
    *,
    lines: Iterable[str] | None = None,
    events: bool = False,
    out: str | os.PathLike[str] | None = None,
    episodes: int = 30_000,
    seed: int = 0,
    predictor: PredictorLike = "dyal",
    interpreter: str | None = None,
    min_count: int | None = None,
    compose_probability: float | None = None,
    scale: float | None = None,
    examples: Any = None,
    split_by: str | None = None,
    remove_spaces: bool = False,
    max_concepts: int | None = None,
    characters_only: bool = False,
    order: str = "random",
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
    `predictor` is a spec, a class or function that makes predictors, or one to copy.
    `examples` is a file, or a list of lines with their cuts marked, or a list of lists of pieces.
    """
    interpreter = ("guided" if events else "search") if interpreter is None else interpreter
    recipe = specs.recipe(predictor, edge_floor(interpreter))
    model = recipe.make()
    settings = Settings(
        seed=seed,
        predictor=specs.spec_of(model) if specs.is_compiled(model) else recipe.spec,
        own_predictor=not specs.is_compiled(model),
        interpreter=interpreter,
        min_count=min_count,
        compose_probability=compose_probability,
        max_concepts=max_concepts,
        characters_only=characters_only,
        order=order,
        track=[track] if isinstance(track, str) else list(track),
        track_ids=list(track_ids),
        remove_spaces=remove_spaces,
        scale=scale,
        events=bool(events),
        knows_conventions=True,
    )
    episodes = whole("episodes", episodes, 1, MAX_ID - 1)
    count = whole("trials", 1 if trials is None else trials, 1, 10_000)
    if examples is not None and not settings.words:
        raise ExpeditionError(f"--examples does not apply to the {interpreter} interpreter: add --interpreter words")
    if split_by is not None and examples is None:
        raise ExpeditionError("--split-by describes --examples: give those too, or leave it out")
    each = [replace(settings, seed=settings.seed + k) for k in range(count)]
    if out is not None:
        check_unused(Path(out).expanduser())
    with workers(jobs, scheduler) as pool, contextlib.ExitStack() as locks:
        described = _described(reading, events, lines)
        if events:
            from expedition.api.events import read_events  # with pandas, which a trial on text does without

            given = read_events(corpus, described, [])
        else:
            given = corpora.for_interpreter(corpora.read_given(corpus, lines, described), settings)
        lessons = lesson_tables(settings, examples, split_by, given.corpus)
        folder = new_folder("run") if out is None else Path(out).expanduser()
        locks.enter_context(writing(folder))
        check_unused(folder)
        if count == 1:
            folders = [folder]
            planning.create(folder, settings, episodes, given, lessons)
            locks.close()
        else:
            folders = [folder / f"trial-{own.seed}" for own in each]
            for trial, own in zip(folders, each, strict=True):
                trial.mkdir()
                planning.create(trial, own, episodes, given, lessons)
            replace_manifest(folder, encode({"trials": [trial.name for trial in folders]}))
        return _finish(folder, folders, recipe, {given.corpus.sha256: given.corpus}, pool, progress)


def resume(
    run: str | os.PathLike[str] | Run | Trials,
    *,
    episodes: int | None = None,
    corpus: Any = None,
    lines: Iterable[str] | None = None,
    predictor: PredictorLike | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Run | Trials:
    """Finish a trial (or a folder of them), or extend it to `episodes` in all, on a new `corpus` or `lines`.

    `predictor` is only for a trial that was run with your own: a run folder holds no code.
    """
    folder = run.path if isinstance(run, Run | Trials) else Path(run).expanduser()
    found = read_manifest(folder)
    folders = found if isinstance(found, list) else [folder]
    first = read_trial_manifest(folders[0])
    recipe = _recipe_for(folder, first.settings, predictor)
    if (described := _described(reading, first.settings.events, lines)) and corpus is None:
        raise ExpeditionError(f"{options.flag(next(iter(described)))} describes a new --corpus: give that too")
    with workers(jobs, scheduler) as pool, writing(folder) if found is folders else contextlib.nullcontext():
        if first.settings.events:
            from expedition.api.events import events_to_go_on_with

            given = events_to_go_on_with(folders[0], corpus, described, episodes)
        else:
            switching = corpus is not None or lines is not None
            given = corpora.read_given(corpus, lines, described, first.corpora[-1]) if switching else None
            given = given and corpora.for_interpreter(given, first.settings)
        known = {given.corpus.sha256: given.corpus} if given else {}
        for trial in folders:
            planning.replan(trial, episodes, given, known)
        return _finish(folder, folders, recipe, known, pool, progress)


def _described(reading: Reading, events: bool, lines: object) -> Reading:
    if events and lines is not None:
        raise ExpeditionError("lines is for text: give events as the corpus")
    return options.given(reading) if events else options.for_text(reading)


def _recipe_for(folder: Path, settings: Settings, predictor: PredictorLike | None) -> Recipe:
    if not settings.own_predictor:
        if predictor is not None:
            raise ExpeditionError(f"{folder} keeps its predictor, {settings.predictor}: leave out `predictor`")
        return specs.recipe(settings.predictor)
    if predictor is None or (recipe := specs.recipe(predictor)).spec != settings.predictor:
        raise ExpeditionError(
            f"{folder} was run with your own {settings.predictor}: pass it to expedition.resume(predictor=...)"
        )
    return recipe


def _finish(
    root: Path,
    folders: list[Path],
    recipe: Recipe,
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
            pool.map(loop.finish, [(f, recipe, known, pool.stop, functools.partial(report, f)) for f in folders])
        else:
            _finish_on_cluster(folders, recipe, pool, report)
    except KeyboardInterrupt:
        notes.warning(f"Stopped at a checkpoint. To go on: {resume_command(root)}")
        raise
    result = load(root)
    for run in result if isinstance(result, Trials) else [result]:
        report(run.path, run.episodes)
        _note_untracked(run.stored)
    return result


def _finish_on_cluster(folders: list[Path], recipe: Recipe, pool: Workers, report: Callable[[Path, int], None]) -> None:
    """A worker that is told to leave stops at a checkpoint, and may report that as the end of its task."""
    named = {str(folder): folder for folder in folders}
    attempts = Counter[tuple[int, ...]]()  # by the episodes that were done before
    while left := {folder: own.episodes for folder in folders if not (own := read_trial_manifest(folder)).finished}:
        attempts[done := tuple(left.values())] += 1
        if attempts[done] > _MOST_IDLE_ATTEMPTS:
            raise ExpeditionError("the cluster's workers keep leaving before they make progress: check its logs")
        with pool.messages(lambda name, episodes: report(named[name], episodes)) as send:
            pool.map(
                loop.finish, [(f.absolute(), recipe, {}, pool.stop, functools.partial(send, str(f))) for f in left]
            )


def _note_untracked(trial: StoredTrial) -> None:
    settings = trial.manifest.settings
    missing = [f"'{visible(text)}'" for text in settings.track if text not in trial.ids]
    missing += [f"id {id_}" for id_ in settings.track_ids if id_ >= len(trial.texts)]
    if missing:
        notes.warning(f"{trial.folder}: tracked, but not a concept so far: {', '.join(missing)}.")
