"""Plots. Each takes a matplotlib `Axes` (or makes one), draws on it, and returns it."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any, Unpack

import numpy as np
from matplotlib.axes import Axes

from expedition.analysis.folding import folded, one_form
from expedition.analysis.history import METRICS
from expedition.analysis.kinds.naming import kinds_of
from expedition.analysis.lines import RunLines, is_dated
from expedition.analysis.new_text import Reader
from expedition.analysis.phrases import births_after
from expedition.analysis.selection import Selection
from expedition.analysis.settings import condition_labels
from expedition.analysis.sources import gather
from expedition.api.comparing import compare
from expedition.api.results import Results
from expedition.api.runs import Run, Trials, load, opened, runs_of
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
from expedition.support.pictures.canvas import axes_or_new, panels_or_new
from expedition.support.pictures.date_axis import label_with_dates
from expedition.support.pictures.fitting import fewer, is_narrow, set_title
from expedition.support.showing.visible import visible
from expedition.views import map_layout
from expedition.views.graph_choice import GraphChoice
from expedition.views.pictures import charts
from expedition.views.pictures import concept_map as map_picture
from expedition.views.pictures.graph import draw_graph, picture_size
from expedition.views.pictures.growth import draw_stages, draw_tree
from expedition.views.pictures.rates import draw_rates
from expedition.views.summaries import figure_name, longest_frequent

__all__ = ["changes", "concept_map", "estimates", "forecast", "graph", "history", "rates", "stages", "sweep", "tree"]


def rates(
    source: Any,
    concept: str | int | None = None,
    *,
    predictor: PredictorLike | Sequence[PredictorLike] | None = None,
    repeat: int = 1,
    limit: int | None = None,
    ax: Axes | Sequence[Axes] | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """The maximum and median learning rate and the out-degree along one sequence, with resets marked.

    In a `phrases` run, so are the births of the concept's phrases, with the edges that they replaced.
    `source` is anything that `compare` takes, and `reading` is its options for reading.
    `concept` names one of its sequences; the default is the longest. The default predictor is the run's
    own, or else DYAL. A list of predictors gets a panel each, on one scale: `ax` is then a list too, and the first
    is returned.
    """
    source = _first_trial(source)
    sequence = _one_sequence(source, concept, limit, reading)
    switches = list[int]()
    births = []
    if isinstance(source, Results):
        settings = source.stored.manifest.settings
        switches = source.stored.switches
        if predictor is None and settings.own_predictor:
            raise ExpeditionError(
                f"{source.stored.folder} was run with your own predictor: choose one with --predictor"
            )
        predictor = predictor or settings.predictor
        births = [] if sequence.concept is None else births_after(source.stored, sequence.concept)
    given: Any = predictor if isinstance(predictor, list | tuple) and predictor else [predictor or "dyal"]
    recipes = list(map(specs.recipe, given))
    repeat = whole("repeat", repeat, 1)
    axes = panels_or_new(ax, len(recipes))
    for own, recipe in zip(axes, recipes, strict=True):
        draw_rates(own, sequence, recipe, repeat, switches, births)
    lows, highs = zip(*(own.get_ylim() for own in axes), strict=True)
    for own in axes:
        own.set_ylim(min(lows), max(highs))
        if repeat == 1:
            _date_steps(own, source, sequence)
    return axes[0]


def estimates(
    source: Any,
    predictors: PredictorLike | Sequence[PredictorLike] = ("dyal",),
    *,
    concept: str | int | None = None,
    item: object = None,
    limit: int | None = None,
    ax: Axes | None = None,
    **reading: Unpack[Reading],
) -> Axes:
    """Estimates of one item along one sequence, against the truth if the source has it.

    The default item is 1 in a binary stream, and otherwise the most frequent.
    """
    source = _first_trial(source)
    sequence = _one_sequence(source, concept, limit, reading)
    present = range(len(sequence.items)) if sequence.truth else np.unique(sequence.codes).tolist()
    codes = {sequence.label(code): code for code in reversed(present)}
    if item is None and set(codes) == {"0", "1"}:
        item = 1
    if item is not None and str(item) not in codes:
        raise ExpeditionError(
            f"the sequence has no item '{visible(str(item))}': leave out --item for the most frequent"
        )
    code = int(np.bincount(sequence.codes).argmax()) if item is None else codes[str(item)]
    ax = charts.draw_estimates(axes_or_new(ax), sequence, specs.all_recipes(predictors), code)
    _date_steps(ax, source, sequence)
    return ax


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
    source = _first_trial(source)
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
    found = forecasted(_first_trial(source), reading, selection=selection, text=text, concepts=concepts)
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
    """One column of a trial's history. Trials that differ only in their seeds get their mean, in a band from lowest
    to highest. Those with other settings get a curve of their own.

    The default is `bits_per_character` for trials of `words` and `guided`, and otherwise `log_loss`.
    """
    each = [run for given in (runs if isinstance(runs, list | tuple) else [runs]) for run in runs_of(_loaded(given))]
    if not each or not all(run.episodes for run in each):
        raise ExpeditionError("a trial has no episodes yet: resume it first")
    coded = all(run.stored.remembers for run in each)
    first = each[0].stored
    metric = choice("metric", metric or ("bits_per_character" if coded else "log_loss"), METRICS)
    if metric == "bits_per_character" and not coded:
        raise ExpeditionError("only a trial of words or guided has bits_per_character: choose another --metric")
    conditions = defaultdict[str, list[Results]](list)
    for name, run in zip(condition_labels([run.stored for run in each]), each, strict=True):
        conditions[name].append(run)
    ax = axes_or_new(ax)
    for name, own in conditions.items():
        named = ": ".join(filter(None, [label, name])) or None
        histories = [run.history for run in own]
        charts.draw_history(ax, histories, metric, named, own[0].stored.switches, first.events, len(conditions) > 1)
    if is_dated(first) and len({run.stored.manifest.corpora[0].sha256 for run in each}) == 1:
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

    `rank` is `use`, or `lift` for the edges that most exceed their target's prior: the default for `words` and
    `guided` on text, whose forms of one word are also folded into one. With `kinds`, it draws which kind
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


def _loaded(run: Any) -> Results | Trials:
    return run if isinstance(run, Results | Trials) else load(run)


def _first_trial(source: Any) -> Any:
    source = opened(source)
    if isinstance(source, Trials):
        notes.info(f"Drawing {source[0].path}; name another trial's folder to see that one.")
        return source[0]
    return source


def _one_sequence(source: Any, concept: str | int | None, limit: int | None, reading: Reading) -> ItemSequence:
    selection = Selection.of(concept, top=1 if concept is None else None, limit=limit)
    return gather(source, selection, reading)[0]
