"""Plots. Each takes a matplotlib `Axes` (or makes one), draws on it, and returns it."""

from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from expedition.analysis.axes import label_with_dates
from expedition.analysis.folding import folded, one_form
from expedition.analysis.kinds.naming import kinds_of
from expedition.analysis.lines import RunLines, is_dated
from expedition.analysis.new_text import Reader
from expedition.analysis.rate_tables import births_reaching
from expedition.analysis.selection import Selection
from expedition.api import numbers
from expedition.api.comparing import compare
from expedition.api.driver import Progress
from expedition.api.numbers import Predictors
from expedition.api.results import Results
from expedition.api.runs import Run, Trials, opened
from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.predictors.specs import PredictorLike
from expedition.core.sequence import ItemSequence
from expedition.detection.api import Asked, documents_asked_about, searcher
from expedition.detection.dated.findings import Findings
from expedition.detection.dated.pictures import draw_overview, draw_word
from expedition.detection.dated.report import items_named
from expedition.detection.pictures import draw_changes
from expedition.forecasting.api import forecasted
from expedition.forecasting.pictures import draw_forecast
from expedition.reading.find.folders import Paths
from expedition.reading.options import Reading
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, choice, notes, whole
from expedition.support.pictures.canvas import SQUARE, WIDE, axes_or_new, panels_or_new
from expedition.support.pictures.fitting import fewer, is_narrow, set_title
from expedition.support.showing.visible import visible
from expedition.views import map_layout
from expedition.views.graphs import GraphChoice
from expedition.views.pictures import charts
from expedition.views.pictures import concept_map as map_picture
from expedition.views.pictures.graph import draw_graph, picture_size
from expedition.views.pictures.growth import draw_stages, draw_tree
from expedition.views.pictures.rates import draw_rates, draw_whole_trial
from expedition.views.summaries import figure_name, longest_frequent

__all__ = [
    "births",
    "changes",
    "concept_map",
    "estimates",
    "forecast",
    "graph",
    "history",
    "rates",
    "stages",
    "sweep",
    "tree",
]


def rates(
    source: Any,
    concept: str | int | None = None,
    *,
    predictor: Predictors | None = None,
    top: int | None = None,
    repeat: int = 1,
    limit: int | None = None,
    fold: bool | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """The maximum and median learning rate and the out-degree along one sequence, with resets and births marked.

    `source` is anything that `compare` takes, and `reading` is its options for reading. `concept` names one of its
    sequences, and a word means its most used form unless `fold` is False. With `top`, a whole run is drawn instead,
    as a row for each of so many concepts. The default predictor is the run's own, or else DYAL. A list of predictors
    gets a panel each, on one scale: `ax` is then a list too, and the first is returned.
    """
    source, sequence, recipes, tables = numbers.rates_of(source, concept, predictor, top, repeat, limit, fold, reading)
    axes = panels_or_new(ax, len(recipes), SQUARE if sequence is None else WIDE)
    switches = source.stored.switches if isinstance(source, Results) else []
    if sequence is None:
        for own, recipe, table in zip(axes, recipes, tables, strict=True):
            draw_whole_trial(own, table, recipe, switches, pd.concat(tables)["rate"])
        return axes[0]
    births = births_reaching(source.stored, sequence) if isinstance(source, Results) else []
    for own, recipe, table in zip(axes, recipes, tables, strict=True):
        draw_rates(own, table, sequence, recipe, switches, births)
    lows, highs = zip(*(own.get_ylim() for own in axes), strict=True)
    for own in axes:
        own.set_ylim(min(lows), max(highs))
        if repeat == 1:
            _date_steps(own, source, sequence)
    return axes[0]


def estimates(
    source: Any,
    predictors: Predictors = ("dyal",),
    *,
    concept: str | int | None = None,
    item: object = None,
    limit: int | None = None,
    truth: bool = False,
    interpreter: Any = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """Estimates of one item along one sequence, against the truth if the source has it.

    The default item is 1 in a binary stream, and otherwise the most frequent. For a run, `truth` measures it, and
    marks the births that moved it; pass again an `interpreter` that is your own.
    """
    found = numbers.estimates_of(source, predictors, concept, item, limit, truth, interpreter, reading)
    ax = charts.draw_estimates(axes_or_new(ax), found.table, found.sequence, found.code)
    _date_steps(ax, found.source, found.sequence)
    return ax


def births(
    runs: Any,
    predictors: Predictors | None = None,
    *,
    deviation: float = 1.5,
    truth: bool | int = True,
    interpreter: Any = None,
    jobs: int | None = None,
    progress: Progress | None = None,
    ax: Axes | None = None,
) -> Axes:
    """How fast newcomers are taken in: the share of the edges into them that are right, by how often they were seen.

    The default predictors are the paper's. The other parameters are those of `compare`.
    """
    table = numbers.births(runs, predictors, deviation, truth, interpreter, jobs, progress)
    return charts.draw_births(axes_or_new(ax, (8, 5)), table, deviation)


def changes(
    source: Any,
    concept: str | int | None = None,
    *,
    top: int | None = None,
    sensitivity: float = 1.0,
    order: bool | None = None,
    independent: bool = False,
    churn: bool = False,
    limit: int | None = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """The strongest moments and the `top` items that moved most, in the sequence `concept` or that changed most.

    For a run on documents: the periods and the `top` words that moved most; or one word's use and neighbours.
    """
    top = (6 if ax is None else fewer(ax, 6, (10, 6.5), 3)) if top is None else whole("top", top, 1, 20)
    selection = Selection.of(concept, limit=limit, fold=None)
    source = numbers.first_trial(source)
    asked = Asked(sensitivity, order, independent, churn)
    if trial := documents_asked_about(source, selection, reading, asked):
        findings = Findings(trial, sensitivity)
        named = items_named(findings, selection)
        ax = axes_or_new(ax, (10, 6.5))
        return draw_word(ax, findings, named[0], top) if named else draw_overview(ax, findings, top)
    found, _ = searcher(source, selection, reading)(asked)
    own = max(found, key=lambda each: each.rows["score"].sum())
    if len(found) > 1:
        name = visible(own.sequence.name)
        notes.info(f"Drawing '{name}', which changed most of {len(found):,}; --concept names another.")
    return draw_changes(axes_or_new(ax), own, top)


def forecast(
    source: Any,
    concept: str | int | None = None,
    *,
    text: bool = False,
    concepts: Any = None,
    limit: int | None = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """Accuracy and surprise along the sequence `concept`, or else the longest. Surprise is on a second `Axes` below."""
    selection = Selection.of(concept, top=1 if concept is None else None, limit=limit)
    found = forecasted(numbers.first_trial(source), reading, selection=selection, text=text, concepts=concepts)
    return draw_forecast(axes_or_new(ax, (10, 6.5)), found.tracks[0])


def sweep(
    sequences: Any,
    predictors: PredictorLike | Sequence[PredictorLike] | None = None,
    *,
    metric: str | None = None,
    ax: Axes | None = None,
    **options: Any,
) -> Axes:
    """For a sweep's folder or table: one of its figures, by default the first, against the setting that it varied.

    For sequences: loss against a swept parameter, as in `dyal:min_rate=0.001..0.1`. `options` go to `compare`.
    """
    if swept := _sweep_of(sequences):
        if predictors is not None:
            raise ExpeditionError(f"{swept.path} is a sweep of trials, which has its own predictors: leave them out")
        return _draw_conditions(axes_or_new(ax), swept, metric)
    predictors = ["dyal:min_rate=0.0001..0.1", "ema:rate=0.001..0.1"] if predictors is None else predictors
    metric = metric or "log_loss"
    recipes = specs.all_recipes(predictors, options.get("min_probability", MIN_PROBABILITY))
    choice("metric", metric, ("log_loss", "brier"))
    if not any(recipe.swept for recipe in recipes):
        raise ExpeditionError("no spec sweeps a parameter: write one as dyal:min_rate=0.001..0.1 or qs:capacity=2/3/5")
    table = compare(sequences, predictors, **options)
    ax = charts.draw_sweep(axes_or_new(ax), recipes, table[metric].tolist(), metric)
    set_title(ax, f"Mean over {table['sequences'][0]:,} sequence(s)")
    return ax


def _sweep_of(source: Any) -> Trials | None:
    source = source[0] if isinstance(source, Paths) and len(source) == 1 else source
    source = opened(getattr(source, "attrs", {}).get("path", source))
    return source if isinstance(source, Trials) and source.conditions else None


def _draw_conditions(ax: Axes, swept: Trials, metric: str | None) -> Axes:
    summary = swept.summary()
    rows = summary["comparison"]
    metric = choice("metric", metric or rows[0]["figure"], dict.fromkeys(row["figure"] for row in rows))
    name = figure_name(metric, swept[0].stored.events)
    charts.draw_conditions(ax, [row for row in rows if row["figure"] == metric], summary["varied"], name)
    seeds = len({row["seed"] for row in summary["trials"]})
    set_title(ax, f"Mean of {seeds} seeds, and its standard error" if seeds > 1 else "One seed")
    return ax


def history(runs: Any, metric: str | None = None, *, label: str | None = None, ax: Axes | None = None) -> Axes:
    """How a trial learned: by default `corpus_bits`, the code length of a sample; or else a column of its history.

    Trials that differ only in their seeds get their mean, in a band from lowest to highest. Those with other settings
    get a curve of their own.
    """
    conditions = numbers.conditions_in(runs)
    each = [run for own in conditions.values() for run in own]
    first = each[0].stored
    table = numbers.history(conditions, metric or numbers.CORPUS_BITS)
    switches = sorted({episode for run in each for episode in run.stored.switches})
    unread = (metric or numbers.CORPUS_BITS) == numbers.CORPUS_BITS and all(run.learning.sample.unread for run in each)
    is_by_date = is_dated(first) and len({run.stored.manifest.corpora[0].sha256 for run in each}) == 1
    ax = charts.draw_history(axes_or_new(ax), table, label, switches, first.events, unread)
    if is_by_date:
        lines = RunLines(first)
        episodes = np.arange(1, first.manifest.episodes + 1)
        label_with_dates(ax, episodes, lines.times[lines.rows_of(episodes)], "episodes")
    return ax


def graph(
    run: Any,
    *,
    around: str | int | None = None,
    top: int | None = None,
    rank: str | None = None,
    fold: bool | None = None,
    kinds: bool = False,
    count: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """`top` concepts with their edges, or the `top` neighbours `around` one.

    `rank` is `use`, or `lift` for the edges that most exceed their target's prior: the default on text.
    For our own interpreters, the forms of one word are folded into one. With `kinds`, it draws which kind
    follows which, for the `top` most used of `count` kinds.
    """
    trial = _stored(run)
    wanted = GraphChoice(around, top, rank, fold, kinds, count=count)
    return draw_graph(axes_or_new(ax, picture_size(trial, wanted)), trial, wanted)


def concept_map(
    run: Any, *, top: int | None = None, count: int | None = None, fold: bool | None = None, ax: Axes | None = None
) -> Axes:
    """The explorer's map: the `top` most used concepts, on an island for each of `count` kinds."""
    trial = _stored(run)
    top = None if top is None else whole("top", top, 1, map_layout.MOST)
    ax = axes_or_new(ax, map_picture.SIZE)
    top = top or fewer(ax, map_picture.TOP, map_picture.SIZE, 100)
    return map_picture.draw_map(ax, folded(trial, fold), kinds_of(trial, count), top)


def tree(run: Any, concept: str | int | None = None, *, ax: Axes | None = None) -> Axes:
    """A concept's parts down to its characters, with the episode in which each was made."""
    trial = _stored(run)
    id_ = None if concept is None else one_form(trial, concept)
    ax = axes_or_new(ax)
    if id_ is None:
        frequent = [trial.ids[text] for text in longest_frequent(trial, 1_000 if is_narrow(ax) else 10)]
        id_ = next((own for own in frequent if not is_narrow(ax) or len(trial.symbols[own]) <= 11), 0)
    return draw_tree(ax, trial, trial.id_of(id_))


def stages(run: Any, line: int = 1, *, ax: Axes | None = None) -> Axes:
    """One of a run's example lines, as it was split at several stages of the trial."""
    if (trial := _stored(run)).events:
        raise ExpeditionError(
            f"this plot shows the letters of a line, and {trial.folder} is a run on events: `explore` shows its stages"
        )
    lines = Reader(trial).stages()
    if not lines:
        raise ExpeditionError("the trial has no episodes yet: resume it first")
    chosen = lines[whole("line", line, 1, len(lines)) - 1]
    if len(chosen) == 1:
        notes.info("This line was split in the same way at every stage, so only the first is drawn.")
    return draw_stages(axes_or_new(ax, (11, 3.6)), chosen)


def _date_steps(ax: Axes, source: Any, sequence: ItemSequence) -> None:
    if isinstance(source, Results) and sequence.times is not None:
        label_with_dates(ax, np.arange(1, len(sequence) + 1), sequence.times, "observations")


def _stored(run: Any) -> StoredTrial:
    return (run if isinstance(run, Results) else Run(run)).stored
