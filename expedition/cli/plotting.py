"""The `plot` commands."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Annotated, Any, Unpack

import typer
from typer import Argument, Option

import expedition
from expedition.cli import options
from expedition.cli.printing import one_concept, wrote
from expedition.reading.find.folders import Paths, matches
from expedition.reading.options import Reading
from expedition.support.errors import ExpeditionError

app = typer.Typer(help="Draw a map, rates, a history, a family tree, words forming, and more.")


@contextlib.contextmanager
def _picture(
    out: Path,
    force: bool,
    json: bool,
    size: str | None,
    rows: int = 1,
    columns: int = 1,
    usual: tuple[float, float] | None = None,
) -> Iterator[list[Any]]:
    from expedition.api.listings import picture

    with picture(out, force, size, rows, columns, usual) as axes:
        yield axes
    wrote({"out": str(out)}, json)


def rates(
    source: options.Source,
    out: options.Picture,
    concept: options.Concept = None,
    id_: options.ConceptId = None,
    predictors: Annotated[
        list[str] | None,
        Option("--predictor", "-p", help="Default: the run's own, or dyal. Repeat it for a panel each."),
    ] = None,
    repeat: options.Repeat = 1,
    limit: options.Limit = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Learning rates and out-degree over time, with resets."""
    with _picture(out, force, json, size, len(predictors or [None])) as axes:
        expedition.plot.rates(
            source, one_concept(concept, id_), predictor=predictors, repeat=repeat, limit=limit, ax=axes, **reading
        )


def history(
    runs: Annotated[
        list[Path], Argument(metavar="RUN...", help="Runs or a sweep. Each condition gets a curve, and seeds a band.")
    ],
    out: options.Picture,
    metric: Annotated[
        str | None,
        Option(help="A column of the history, such as bits_per_character or log_loss. Default: four, if they fit."),
    ] = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Concepts, loss, bad splits and concept length over episodes."""
    from expedition.api.listings import holds_four_panels, panels

    side = 2 if not metric and holds_four_panels(size) else 1
    with _picture(out, force, json, size, side, side) as axes:
        loaded = [expedition.load(path) for run in runs for path in matches(run)]
        for name, ax in zip([metric] if side == 1 else panels(loaded), axes, strict=True):
            expedition.plot.history(loaded, name, ax=ax)


def sweep(
    sources: options.Sources,
    out: options.Picture,
    predictors: options.Predictors = None,
    metric: Annotated[str | None, Option(help="A figure of the sweep; or for sequences, log_loss or brier.")] = None,
    min_length: options.MinLength = 1,
    limit: options.Limit = None,
    noise_count: options.NoiseCount = 2,
    noise_window: options.NoiseWindow = None,
    min_probability: options.MinProbability = 0.01,
    jobs: options.Jobs = 1,
    scheduler: options.Scheduler = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """A sweep's figure against its setting; or on sequences, loss against a parameter."""

    with _picture(out, force, json, size) as [ax]:
        expedition.plot.sweep(
            Paths(sources), predictors or None, metric=metric, ax=ax,
            min_length=min_length, limit=limit, noise_count=noise_count, noise_window=noise_window,
            min_probability=min_probability, jobs=jobs, scheduler=scheduler, **reading,
        )  # fmt: skip


def estimates(
    source: options.Source,
    out: options.Picture,
    predictors: options.Predictors = None,
    concept: options.Concept = None,
    id_: options.ConceptId = None,
    item: Annotated[str | None, Option(help="Default: 1 in a binary stream, or else the most frequent.")] = None,
    limit: options.Limit = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """Estimates of one item, against the truth if it is known."""
    with _picture(out, force, json, size) as [ax]:
        expedition.plot.estimates(
            source, predictors or ["dyal"], concept=one_concept(concept, id_), item=item, limit=limit, ax=ax,
            **reading,
        )  # fmt: skip


def tree(
    run: options.RunFolder,
    out: options.Picture,
    text: Annotated[str | None, Argument(help="The concept. Default: a long, frequent one.")] = None,
    concept: Annotated[str | None, Option(help="The same as TEXT.")] = None,
    id_: options.ConceptId = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """A concept's family tree, from characters up, with each part's birth."""
    if text is not None and concept is not None:
        raise ExpeditionError("name the concept once: as TEXT, or with --concept")
    with _picture(out, force, json, size) as [ax]:
        expedition.plot.tree(run, one_concept(concept if text is None else text, id_), ax=ax)


def concept_map(
    run: options.RunFolder,
    out: options.Picture,
    top: Annotated[int | None, Option(help="How many of the most used concepts, up to 5,000. Default: 1,500.")] = None,
    count: options.KindCount = None,
    fold: options.Fold = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """A map of the concepts, on an island for each kind."""
    with _picture(out, force, json, size, usual=(13, 8.5)) as [ax]:
        expedition.plot.concept_map(run, top=top, count=count, fold=fold, ax=ax)


def stages(
    run: options.RunFolder,
    out: options.Picture,
    line: Annotated[int, Option(help="Which of the run's three example lines.")] = 1,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """One line as it was split at several stages of the trial."""
    with _picture(out, force, json, size, usual=(11, 3.6)) as [ax]:
        expedition.plot.stages(run, line, ax=ax)


def changes(
    source: options.Source,
    out: options.Picture,
    concept: Annotated[str | None, Option(help="The concept or sequence. Default: the one that changed most.")] = None,
    id_: options.ConceptId = None,
    top: Annotated[int | None, Option(help="How many items to draw. Default: 6, or 3 in a small picture.")] = None,
    sensitivity: options.Sensitivity = 1.0,
    order: options.Order = None,
    independent: options.Independent = False,
    churn: options.Churn = False,
    limit: options.Limit = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """The items or words that moved most; on dated text, with its periods."""
    with _picture(out, force, json, size, usual=(10, 6.5)) as [ax]:
        expedition.plot.changes(
            source, one_concept(concept, id_), top=top, sensitivity=sensitivity, order=order, independent=independent,
            churn=churn, limit=limit, ax=ax, **reading,
        )  # fmt: skip


def forecast(
    source: options.Source,
    out: options.Picture,
    concept: options.Concept = None,
    text: options.Text = False,
    concepts: options.Concepts = None,
    limit: options.Limit = None,
    size: options.Size = None,
    force: options.Force = False,
    json: options.Json = False,
    **reading: Unpack[Reading],
) -> None:
    """The forecaster's accuracy and surprise over time."""
    with _picture(out, force, json, size, usual=(10, 6.5)) as [ax]:
        expedition.plot.forecast(source, concept, text=text, concepts=concepts, limit=limit, ax=ax, **reading)


app.command("map")(concept_map)
for command in (rates, history, sweep, estimates, tree, stages, forecast, changes):
    app.command()(options.with_reading(command))
