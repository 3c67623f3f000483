"""Start trials and resume them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any, Unpack

from expedition.api.definition import (
    Definition,
    InterpreterLike,
    checked_episodes,
    described_by,
    makers_again,
    makers_among,
    of_documents,
)
from expedition.api.driver import Progress, checked_trials, create_trials, finish
from expedition.api.runs import Run, Trials
from expedition.core.predictors.specs import PredictorLike
from expedition.core.vocabulary import Vocabulary
from expedition.reading import options
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.options import Reading
from expedition.runs import additions, corpora, planning
from expedition.runs.corpora import GivenCorpus
from expedition.runs.planning import ALL
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.folder import (
    check_unused,
    folder_to_make,
    restrict,
    starting,
    writing,
)
from expedition.runs.storage.manifest import Manifest, read_manifest, read_sweep, read_trial_manifest
from expedition.support.errors import ExpeditionError, once_each
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.workers import workers
from expedition.support.writing.files import PathLike


def simulate(
    corpus: Any = None,
    *,
    lines: Iterable[str] | None = None,
    events: bool = False,
    out: PathLike | None = None,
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
    if (episodes := checked_episodes(episodes)) == ALL:
        definition.in_order("--episodes all")
    count = checked_trials(1 if trials is None else trials, definition.settings.seed, out)
    with workers(jobs, scheduler) as pool, contextlib.ExitStack() as locks:
        start = definition.read(corpus, lines, reading)
        planned = planning.planned_episodes(episodes, start.settings, start.given)
        folder = folder_to_make(out)
        locks.enter_context(writing(folder))
        check_unused(folder)
        with ThreadPoolExecutor(1) as beside:
            beside.submit(Vocabulary().make_room, MAX_EPISODE)  # Numba gets started while the corpus is copied.
            if count == 1:
                folders = [folder]
                planning.create(folder, start.stepper(), planned, start.given, {})
                locks.close()
            else:
                restrict(folder, start.given.files())  # as each trial does for its own
                with starting(folder):
                    folders = create_trials(folder, start, count, planned, {})
        known = {start.given.corpus.sha256: start.given.corpus}
        return finish(folder, dict.fromkeys(folders, start.makers), known, pool, progress)


def resume(
    run: PathLike | Run | Trials,
    *,
    episodes: int | str | None = None,
    corpus: Any = None,
    lines: Iterable[str] | None = None,
    predictor: Any = None,
    interpreter: InterpreterLike = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **reading: Unpack[Reading],
) -> Run | Trials:
    """Finish a trial (or a folder of them), or extend it to `episodes` in all, on a new `corpus` or `lines`.

    For a trial that reads in order, `episodes="all"` goes on to the corpus's last line.
    `predictor` and `interpreter` are only for a trial that was run with your own: a run folder holds no code.
    For a sweep, each may be a list.
    """
    folder = run.path if isinstance(run, Run | Trials) else Path(run).expanduser()
    found = read_manifest(folder)
    folders = found if isinstance(found, list) else [folder]
    first = read_trial_manifest(folders[0])
    sweep = read_sweep(folder)
    if not sweep:
        makers = dict.fromkeys(folders, makers_again(folder, first, predictor, interpreter, "expedition.resume"))
    elif corpus is not None or lines is not None:
        raise ExpeditionError(f"{folder} is a sweep, whose corpus cannot change: resume a condition's folder instead")
    else:
        makers = {
            trial: makers_among(trial, read_trial_manifest(trial), predictor, interpreter, varied)
            for trial, varied in zip(folders, sweep.conditions_of(folders), strict=True)
        }
    episodes = checked_episodes(episodes)
    if (described := described_by(reading, first.settings.events, lines)) and corpus is None:
        raise ExpeditionError(f"{options.flag(next(iter(described)))} describes a new --corpus: give that too")
    with workers(jobs, scheduler) as pool, writing(folder) if found is folders else contextlib.nullcontext():
        copies = dict[Corpus, Path]()
        with once_each():
            for trial, given in _next_corpora(folder, folders, episodes, corpus, lines, described):
                planned = ALL if episodes is None and first.settings.documents and not sweep else episodes
                planning.replan(trial, planned, given, copies, quiet=bool(sweep))
        known = {own.sha256: own for own in copies}
        result = finish(folder, makers, known, pool, progress)
        if isinstance(result, Trials) and result.conditions:
            from expedition.api.sweep_results import scored

            scored(folder, result, result.conditions, list(makers.values()), pool)
        return result


def _next_corpora(
    root: Path, folders: list[Path], episodes: int | str | None, corpus: Any, lines: Any, reading: Reading
) -> Iterator[tuple[Path, GivenCorpus | None]]:
    """Each trial, with the corpus that it is to go on with, unless that is its own copy."""
    first = read_trial_manifest(folders[0])
    if read_sweep(root):
        yield from dict.fromkeys(folders).items()
    elif not first.settings.documents:
        yield from dict.fromkeys(folders, _next_corpus(folders[0], first, episodes, corpus, lines, reading)).items()
    elif lines is not None:
        raise ExpeditionError(f"{root} reads documents with their dates or labels: give them as the corpus")
    else:
        source = additions.source_now(folders[0], first, corpus, reading)
        for folder in folders:
            yield folder, source and additions.grown(Checkpoint(folder), source, corpus is None)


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
    as_before: Any = {name: value for name, value in manifest.corpora[-1].reading.items() if name == "prose"}
    return corpora.read_given(corpus, lines, as_before | reading, manifest.settings.words)
