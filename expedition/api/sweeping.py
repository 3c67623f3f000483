"""Run every combination of some settings, each with the same seeds."""

import dataclasses
import io
import os
import sys
import zlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expedition.analysis.truth import LINES
from expedition.api.conditions import Condition, conditions_of, named
from expedition.api.definition import Start, read_source
from expedition.api.driver import Progress, checked_trials, create_trials, finish
from expedition.api.runs import Trials
from expedition.api.sweep_results import as_table, check_figures, scored
from expedition.reading.corpus.corpus import Corpus
from expedition.reading.find.files import is_stream
from expedition.reading.options import TextReading
from expedition.reading.split_text.examples import gold_corpus
from expedition.runs import planning
from expedition.runs.corpora import GivenCorpus
from expedition.runs.lessons import mark_shares
from expedition.runs.recorded import Makers
from expedition.runs.storage.folder import check_unused, new_folder, replace_manifest, restrict, starting, writing
from expedition.runs.storage.manifest import HELD_OUT, Sweep, encode
from expedition.support.errors import ExpeditionError, notes, once_each, whole
from expedition.support.workers import workers
from expedition.support.writing.files import PathLike, suffix_of, whole_file


def sweep(
    corpus: Any = None,
    *,
    vary: Mapping[str, Iterable[Any]],
    trials: int = 5,
    out: PathLike | None = None,
    held_out: Any = None,
    figure: str | Sequence[str] = (),
    truth: bool | int = False,
    lines: Iterable[str] | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> pd.DataFrame:
    """Run `trials` seeds of every combination of the values in `vary`, and return a row for each trial.

    `vary` and `options` take the keywords of `simulate`, and `vary` also the parameters of the rule or the predictor.
    `held_out` is a file to score each trial on, or a share of the corpus that no trial then sees. `truth` is as for
    `compare`. `figure` names the figures to compare, if not the usual ones.
    The table's `attrs` have the sweep's `path`, and the rows of its `comparison`.
    """
    conditions = conditions_of(vary, {"corpus": corpus, **options}, lines)
    count = checked_trials(trials, conditions[0].definition.settings.seed, out)
    plan = Sweep([own.varied for own in conditions], None, [figure] if isinstance(figure, str) else list(figure))
    plan.truth = LINES if truth is True else whole("truth", truth or 0, 0)
    check_figures(plan, held_out is not None, [own.definition.settings for own in conditions])
    with workers(jobs, scheduler) as pool, once_each():
        sources = _Sources(lines, held_out, conditions)
        starts = [sources.start(condition) for condition in conditions]
        folder = new_folder("sweep") if out is None else Path(out).expanduser()
        with writing(folder):
            check_unused(folder)
            for start, _ in starts:
                restrict(folder, start.given.files())
            with starting(folder):
                makers = _create(folder, starts, count)
                _commit(folder, list(makers), plan, sources.held_out)
            known = {start.given.corpus.sha256: start.given.corpus for start, _ in starts}
            result = finish(folder, makers, known, pool, progress)
            assert isinstance(result, Trials)
            table = as_table(scored(folder, result, result.conditions, list(makers.values()), pool), plan.conditions[0])
    table.attrs = {"path": str(folder), "comparison": result.summary()["comparison"]}
    return table


class _Sources:
    """Each is read once in each way. Standard input is kept meanwhile."""

    def __init__(self, lines: Iterable[str] | None, held_out: Any, conditions: list[Condition]) -> None:
        self._lines = list(lines) if isinstance(lines, Iterator) else lines
        self._streams = dict[int, bytes]()
        self._asked = held_out
        self._read = dict[tuple[int, bool, bool, str], GivenCorpus]()
        self.held_out: Corpus | None = None
        # A share must be of the same lines for all, so they are not joined if any condition takes them as they are.
        plain = (own.definition.settings for own in conditions if not own.definition.settings.words)
        self._shared = next(plain, None) if isinstance(held_out, Real) else None
        if isinstance(held_out, Real) and not 0 < float(held_out) < 1:
            raise ExpeditionError(f"--held-out takes a file, or a share between 0 and 1, and not {held_out}")

    def start(self, condition: Condition) -> tuple[Start, int]:
        """With the episodes that are planned."""
        settings = condition.definition.settings
        key = id(condition.corpus), settings.events, settings.words, repr(condition.reading)
        if key not in self._read:
            self._read[key] = self._given(condition)
        try:
            start = condition.definition.start(self._read[key])
            return start, planning.planned_episodes(condition.episodes, start.settings, start.given)
        except ExpeditionError as error:
            raise ExpeditionError(f"with {named(condition.varied)}: {error}") from None

    def _given(self, condition: Condition) -> GivenCorpus:
        if self._asked is not None and condition.definition.events:
            raise ExpeditionError("--held-out scores text, and not events: leave it out")
        settings = self._shared or condition.definition.settings
        given = read_source(self._again(condition.corpus), self._lines, condition.reading, settings)
        if isinstance(self._asked, Real):
            kept, aside = parted(given.corpus, float(self._asked))
            if self.held_out and self.held_out.sha256 != aside.sha256:
                raise ExpeditionError("these conditions read different texts, so give --held-out a file for them all")
            self.held_out = aside
            notes.info(f"Held out {len(aside):,} of {len(given.corpus):,} lines.")
            return given._replace(corpus=kept)
        if self._asked is not None and self.held_out is None:
            self.held_out = gold_corpus(self._asked, None, mark_shares(given.corpus), self._reading_for(given), False)
        return given

    def _again(self, source: Any) -> Any:
        if isinstance(source, list) and any(isinstance(each, str) and each == "-" for each in source):
            return type(source)(map(self._again, source))
        stream = sys.stdin.buffer if isinstance(source, str) and source == "-" else source
        if not is_stream(stream):
            return source
        if id(stream) not in self._streams:
            self._streams[id(stream)] = stream.read()
        content = self._streams[id(stream)]
        return io.StringIO(content) if isinstance(content, str) else io.BytesIO(content)

    def _reading_for(self, given: GivenCorpus) -> dict[str, Any]:
        """A file of the corpus's own format is read with its options."""
        suffix = suffix_of(os.fspath(self._asked)) if isinstance(self._asked, str | os.PathLike) else None
        alike = any(suffix == suffix_of(path) for path in given.paths)
        return {
            name: value
            for name, value in given.reading.items()
            if name == "prose" or (alike and name in TextReading.__annotations__)
        }


def _create(folder: Path, starts: list[tuple[Start, int]], count: int) -> dict[Path, Makers]:
    """Each condition's folder is what `run --trials` would make."""
    makers = dict[Path, Makers]()
    copies = dict[Corpus, Path]()
    for number, (start, planned) in enumerate(starts, 1):
        trials = create_trials(folder / f"condition-{number}", start, count, planned, copies)
        makers |= dict.fromkeys(trials, start.makers)
    return makers


def _commit(folder: Path, trials: list[Path], plan: Sweep, held_out: Corpus | None) -> None:
    if held_out:
        with whole_file(folder / HELD_OUT, durable=True) as unfinished, unfinished.open("wb") as file:
            file.writelines(held_out.chunks())
        plan.held_out = held_out.sha256
    names = [trial.relative_to(folder).as_posix() for trial in trials]
    replace_manifest(folder, encode({"trials": names, "sweep": dataclasses.asdict(plan)}))


def parted(corpus: Corpus, share: float) -> tuple[Corpus, Corpus]:
    """The lines to learn from, and those set aside. A line's text decides, so its repeats stay with it."""
    hashes = [zlib.crc32(line) for chunk in corpus.chunks() for line in chunk.split(b"\n")[:-1]]
    aside = np.array(hashes, np.uint32) * np.uint32(2_654_435_761) < share * 2**32
    if aside.all() or not aside.any():
        raise ExpeditionError(f"the corpus has too few different lines to hold out {share:g} of them: give a file")
    return corpus.taken(np.flatnonzero(~aside)), corpus.taken(np.flatnonzero(aside))
