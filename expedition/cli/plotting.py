"""The `plot` commands."""

import contextlib
import functools
import inspect
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer
from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.options import run_at
from expedition.cli.printing import one_concept, progress_bar, wrote
from expedition.reading.find.folders import Paths, matches
from expedition.reading.options import Reading
from expedition.support.errors import ExpeditionError
from expedition.support.writing.files import output_path
from expedition.support.writing.tables import TABLE_SUFFIXES, write_table

app = typer.Typer(help="Draw a map, rates, a history, a family tree, words forming, and more.")
_PANELS = ["corpus_bits", "concepts", "log_loss", "characters_per_concept"]


@dataclass
class Picture:
    """The flags that say where a plot goes."""

    out: Annotated[Path, Option(help="A .png, .svg or .pdf file.")]
    size: options.Size = None
    force: options.Force = False
    json: options.Json = False

    @contextlib.contextmanager
    def axes(self, rows: int = 1, columns: int = 1, usual: tuple[float, float] | None = None) -> Iterator[list[Any]]:
        from expedition.support.pictures.canvas import picture

        with picture(self.out, self.force, rows, columns, usual, self.size) as axes:
            yield axes
        wrote({"out": str(self.out)}, self.json)


@dataclass
class PictureOrTable(Picture):
    out: Annotated[Path, Option(help="A .png, .svg or .pdf file; or for its numbers, a table such as .csv.")]

    @property
    def is_table(self) -> bool:
        return self.out.name.lower().endswith(TABLE_SUFFIXES)

    def write(self, table_of: Callable[[Any], Any]) -> None:
        """`table_of` is given the module of the plots' numbers."""
        from expedition.api import numbers

        path = output_path(self.out, TABLE_SUFFIXES, self.force)
        write_table([table := table_of(numbers)], path)
        wrote({"out": str(self.out), "rows": len(table)}, self.json)


def _with_output(command: Callable[..., None]) -> Callable[..., None]:
    """The command's first parameter is a `Picture`, whose fields become flags."""
    output, *own = inspect.signature(command).parameters.values()
    out, *others = inspect.signature(output.annotation).parameters.values()

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        fields = {each.name: arguments.pop(each.name) for each in (out, *others)}
        command(output=output.annotation(**fields), **arguments)

    return options.taking(with_flags, [out, *own, *others])


def rates(
    output: PictureOrTable,
    source: options.Source,
    concept: Annotated[str | None, Option(help="The concept or sequence. Default: one with a story to tell.")] = None,
    id_: options.ConceptId = None,
    top: Annotated[int | None, Option(help="Draw a whole run, with a row for each of so many concepts.")] = None,
    predictors: Annotated[
        list[str] | None,
        Option("--predictor", "-p", help="Default: the run's own, or dyal. Repeat it for a panel each."),
    ] = None,
    repeat: options.Repeat = 1,
    limit: options.Limit = None,
    fold: options.Fold = None,
    **reading: Unpack[Reading],
) -> None:
    """Learning rates over time: of one concept with its resets, or of a whole run."""
    asked: Any = {"predictor": predictors, "top": top, "repeat": repeat, "limit": limit, "fold": fold, **reading}
    if output.is_table:
        output.write(lambda numbers: numbers.rates(source, one_concept(concept, id_), **asked))
        return
    rows = len(predictors or [None])
    with output.axes(rows, usual=(10, 7.5 * rows) if top else None) as axes:
        expedition.plot.rates(source, one_concept(concept, id_), ax=axes, **asked)


def history(
    output: PictureOrTable,
    runs: Annotated[
        list[Path], Argument(metavar="RUN...", help="Runs or a sweep. Each condition gets a curve, and seeds a band.")
    ],
    metric: Annotated[
        str | None,
        Option(help="corpus_bits, or a column of the history such as log_loss. Default: four, if they fit."),
    ] = None,
) -> None:
    """How a trial learned: its code length, concepts and log-loss over episodes."""
    from expedition.support.pictures.fitting import inches

    width, height = inches(output.size) or (math.inf, math.inf)
    metrics = [metric] if metric else _PANELS if width >= 5.5 and height >= 3.5 else _PANELS[:1]
    loaded = [expedition.load(path) for run in runs for path in matches(run)]
    if output.is_table:
        output.write(lambda numbers: numbers.history(numbers.conditions_in(loaded), *metrics))
        return
    side = math.isqrt(len(metrics))
    with output.axes(side, side) as axes:
        for name, ax in zip(metrics, axes, strict=True):
            expedition.plot.history(loaded, name, ax=ax)


def births(
    output: PictureOrTable,
    runs: Annotated[list[Path], Argument(metavar="RUN...", help="A run, or several whose edges are pooled.")],
    predictors: options.Predictors = None,
    deviation: options.Deviation = 1.5,
    jobs: options.UsualJobs = None,
) -> None:
    """How fast new concepts are taken in, measured against the truth."""
    with progress_bar("measuring the truth") as progress:
        if output.is_table:
            output.write(lambda own: own.births(runs, predictors, deviation, True, None, jobs, progress))
            return
        with output.axes(usual=(8, 5)) as [ax]:
            expedition.plot.births(runs, predictors, deviation=deviation, jobs=jobs, progress=progress, ax=ax)


def sweep(
    output: Picture,
    sources: options.Sources,
    predictors: options.Predictors = None,
    metric: Annotated[str | None, Option(help="A figure of the sweep; or for sequences, log_loss or brier.")] = None,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    noise_count: options.NoiseCount = 2,
    noise_window: options.NoiseWindow = None,
    min_probability: options.MinProbability = 0.01,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    **reading: Unpack[Reading],
) -> None:
    """A sweep's figure against its setting; or on sequences, loss against a parameter."""
    with output.axes() as [ax]:
        expedition.plot.sweep(
            Paths(sources), predictors or None, metric=metric, ax=ax,
            min_length=min_length, limit=limit, noise_count=noise_count, noise_window=noise_window,
            min_probability=min_probability, jobs=jobs, scheduler=scheduler, **reading,
        )  # fmt: skip


def estimates(
    output: PictureOrTable,
    source: options.Source,
    predictors: options.Predictors = None,
    concept: options.Concept = None,
    id_: options.ConceptId = None,
    item: Annotated[str | None, Option(help="Default: 1 in a binary stream, or else the most frequent.")] = None,
    limit: options.Limit = None,
    truth: options.Truth = False,
    **reading: Unpack[Reading],
) -> None:
    """Estimates of one item, against the truth if it is known."""
    specs = predictors or ["dyal"]
    named = one_concept(concept, id_)
    if output.is_table:
        asked = source, specs, named, item, limit, truth, None, reading
        output.write(lambda numbers: numbers.estimates_of(*asked).table)
        return
    with output.axes() as [ax]:
        expedition.plot.estimates(source, specs, concept=named, item=item, limit=limit, truth=truth, ax=ax, **reading)


def tree(
    output: Picture,
    run: options.RunFolder,
    text: Annotated[str | None, Argument(help="The concept. Default: a long, frequent one.")] = None,
    concept: Annotated[str | None, Option(help="The same as TEXT.")] = None,
    id_: options.ConceptId = None,
    at: options.At = None,
) -> None:
    """A concept's family tree, from characters up, with each part's birth."""
    if text is not None and concept is not None:
        raise ExpeditionError("name the concept once: as TEXT, or with --concept")
    with output.axes() as [ax]:
        expedition.plot.tree(run_at(run, at), one_concept(concept if text is None else text, id_), ax=ax)


def concept_map(
    output: Picture,
    run: options.RunFolder,
    top: Annotated[int | None, Option(help="How many of the most used concepts, up to 5,000. Default: 1,500.")] = None,
    count: options.KindCount = None,
    at: options.At = None,
    fold: options.Fold = None,
) -> None:
    """A map of the concepts, on an island for each kind."""
    with output.axes(usual=(13, 8.5)) as [ax]:
        expedition.plot.concept_map(run_at(run, at), top=top, count=count, fold=fold, ax=ax)


def stages(
    output: Picture,
    run: options.RunFolder,
    line: Annotated[int, Option(help="Which of the run's three example lines.")] = 1,
) -> None:
    """One line as it was split at several stages of the trial."""
    with output.axes(usual=(11, 3.6)) as [ax]:
        expedition.plot.stages(run, line, ax=ax)


def changes(
    output: Picture,
    source: options.Source,
    concept: Annotated[str | None, Option(help="The concept or sequence. Default: the one that changed most.")] = None,
    id_: options.ConceptId = None,
    top: Annotated[int | None, Option(help="How many items to draw. Default: 6, or 3 in a small picture.")] = None,
    sensitivity: options.Sensitivity = 1.0,
    order: options.Order = None,
    independent: options.Independent = False,
    churn: options.Churn = False,
    limit: options.Limit = None,
    **reading: Unpack[Reading],
) -> None:
    """The items or words that moved most; on dated text, with its periods."""
    with output.axes(usual=(10, 6.5)) as [ax]:
        expedition.plot.changes(
            source, one_concept(concept, id_), top=top, sensitivity=sensitivity, order=order, independent=independent,
            churn=churn, limit=limit, ax=ax, **reading,
        )  # fmt: skip


def forecast(
    output: Picture,
    source: options.Source,
    concept: options.Concept = None,
    text: options.Text = False,
    concepts: options.Concepts = None,
    limit: options.Limit = None,
    **reading: Unpack[Reading],
) -> None:
    """The forecaster's accuracy and surprise over time."""
    with output.axes(usual=(10, 6.5)) as [ax]:
        expedition.plot.forecast(source, concept, text=text, concepts=concepts, limit=limit, ax=ax, **reading)


app.command("map")(_with_output(concept_map))
for command in (rates, history, sweep, estimates, births, tree, stages, forecast, changes):
    app.command()(_with_output(options.with_reading(command)))
