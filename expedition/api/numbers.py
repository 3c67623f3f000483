"""The numbers behind the plots. Each plot is drawn from one of these tables."""

import itertools
import os
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple, Unpack

import numpy as np
import pandas as pd

from expedition.analysis import distances, rate_tables
from expedition.analysis.learning import METRICS, thinned
from expedition.analysis.selection import Selection, logged_forms
from expedition.analysis.settings import condition_labels
from expedition.analysis.sources import gather
from expedition.analysis.truth import checked_lines, edge_truth
from expedition.api import comparing
from expedition.api.conditions import OPTIONS, named
from expedition.api.definition import InterpreterLike
from expedition.api.driver import Progress
from expedition.api.results import Results
from expedition.api.runs import Trials, load, opened, runs_among, runs_of
from expedition.core.predictors import specs
from expedition.core.predictors.bayes import Bayes
from expedition.core.predictors.specs import PredictorLike, Recipe
from expedition.core.scoring.replay import follow, follow_interval
from expedition.core.sequence import ItemSequence
from expedition.reading.options import Reading
from expedition.support.errors import ExpeditionError, choice, notes, whole
from expedition.support.showing.visible import from_visible, visible
from expedition.support.workers import workers

Predictors = PredictorLike | Sequence[PredictorLike]
CORPUS_BITS = "corpus_bits"
_BAND_POINTS = 1_500


class Rates(NamedTuple):
    source: Any
    sequence: ItemSequence | None  # None for a whole trial
    recipes: list[Recipe]
    tables: list[pd.DataFrame]  # for each recipe

    @property
    def table(self) -> pd.DataFrame:
        if len(self.tables) == 1:
            return self.tables[0]
        each = (table.assign(predictor=recipe.spec) for table, recipe in zip(self.tables, self.recipes, strict=True))
        return pd.concat(each, ignore_index=True)


def rates(
    source: Any,
    concept: str | int | None = None,
    *,
    predictor: Predictors | None = None,
    top: int | None = None,
    repeat: int = 1,
    limit: int | None = None,
    fold: bool | None = None,
    **reading: Unpack[Reading],
) -> pd.DataFrame:
    """A row for each observation of one sequence. It takes what `plot.rates` takes.

    The columns are `step`, `episode`, `item` and `text`; that item's `probability` before the update; and after it,
    its `rate`, whether that was a `reset`, and the predictor's `max_rate`, `median_rate` and `out_degree`.
    Several predictors add the column `predictor`. With `top`, there is a row for each concept and stretch of episodes.

    Examples
    --------
    >>> rates(list("aab"), predictor="harmonic")[["text", "probability", "rate"]].round(2).values.tolist()
    [['a', 0.0, 0.5], ['a', 1.0, 0.33], ['b', 0.0, 0.25]]
    """
    return rates_of(source, concept, predictor, top, repeat, limit, fold, reading).table


def rates_of(
    source: Any,
    concept: str | int | None,
    predictor: Predictors | None,
    top: int | None,
    repeat: int,
    limit: int | None,
    fold: bool | None,
    reading: Reading,
) -> Rates:
    source = first_trial(source)
    if isinstance(source, Results) and not predictor:
        if source.stored.manifest.settings.own_predictor:
            raise ExpeditionError(
                f"{source.stored.folder} was run with your own predictor: choose one with --predictor"
            )
        predictor = source.stored.manifest.settings.predictor
    given: Any = predictor if isinstance(predictor, list | tuple) and predictor else [predictor or "dyal"]
    recipes = list(map(specs.recipe, given))
    if top is not None:
        if not isinstance(source, Results) or concept is not None or limit is not None or repeat != 1:
            raise ExpeditionError("--top takes a whole run: name one, and leave out --concept, --limit and --repeat")
        top = whole("top", top, 1, 200)
        return Rates(source, None, recipes, [rate_tables.whole_trial(source.stored, own, top) for own in recipes])
    if concept is None and isinstance(source, Results) and not source.stored.remembers:
        concept = rate_tables.telling_concept(source.stored)
    sequence = one_sequence(source, concept, limit, fold, reading)
    repeated = sequence.repeated(whole("repeat", repeat, 1))
    return Rates(source, sequence, recipes, [rate_tables.rate_table(repeated, recipe) for recipe in recipes])


def first_trial(source: Any) -> Any:
    source = opened(source)
    if isinstance(source, Trials):
        notes.info(f"Taking {source[0].path}; name another trial's folder to see that one.")
        return source[0]
    return source


def one_sequence(
    source: Any, concept: str | int | None, limit: int | None, fold: bool | None, reading: Reading
) -> ItemSequence:
    """A word means its most used form."""
    if isinstance(source, Results) and isinstance(concept, str):
        concept = logged_forms(source.stored, concept, fold)[0]
    return gather(source, Selection.of(concept, top=1 if concept is None else None, limit=limit), reading)[0]


class Estimates(NamedTuple):
    source: Any
    sequence: ItemSequence
    code: int  # of the item
    table: pd.DataFrame


def estimates_of(
    source: Any,
    predictors: Predictors,
    concept: str | int | None,
    item: object,
    limit: int | None,
    truth: bool,
    interpreter: InterpreterLike,
    reading: Reading,
) -> Estimates:
    """A row for each predictor and step. A run's `truth` is known at some steps, and a `birth` that moved it at few."""
    source = first_trial(source)
    if truth:
        [source] = runs_among(source, "--truth")
        checked_lines(source.stored, 1)
    sequence = one_sequence(source, concept, limit, None, reading)
    code = _code_of(item, sequence)
    steps = pd.DataFrame({"step": np.arange(1, len(sequence) + 1), "episode": rate_tables.episodes_of(sequence)})
    if truth:
        steps = steps.assign(**_measured(source, sequence, code, interpreter))
    elif sequence.truth:
        lengths = np.diff([*(period.start for period in sequence.truth), len(sequence)])
        steps["truth"] = np.repeat(
            [period.distribution.get(sequence.items[code], 0.0) for period in sequence.truth], lengths
        )
    tables = []
    for recipe in specs.all_recipes(predictors):
        estimates = follow(recipe.make(), sequence.codes, sequence.items, np.full((len(sequence), 1), code), None)
        tables.append(steps.assign(predictor=recipe.spec, estimate=estimates[:, 0]))
        if isinstance(model := recipe.make(), Bayes):
            places, bounds = follow_interval(model, sequence.codes, code, _BAND_POINTS)
            tables[-1] = tables[-1].join(pd.DataFrame(bounds, places, ["low", "high"]))
    return Estimates(source, sequence, code, pd.concat(tables, ignore_index=True))


def _code_of(item: object, sequence: ItemSequence) -> int:
    present = range(len(sequence.items)) if sequence.truth else np.unique(sequence.codes).tolist()
    codes = {sequence.label(code): code for code in reversed(present)}
    if item is None:
        return codes["1"] if set(codes) == {"0", "1"} else int(np.bincount(sequence.codes).argmax())
    for text in (str(item), from_visible(str(item)), f" {item}"):  # A word mostly comes with its space.
        if text in codes:
            return codes[text]
    raise ExpeditionError(f"the sequence has no item '{visible(str(item))}': leave out --item for the most frequent")


def _measured(run: Results, sequence: ItemSequence, code: int, interpreter: InterpreterLike) -> dict[str, Any]:
    """The truth after an episode stands at the first step of a later one."""
    trial = run.stored
    episodes = np.asarray(sequence.episodes)
    makers = run.makers(None, interpreter, "plot.estimates", learns=False)
    assert sequence.concept is not None
    with workers(comparing.jobs_for([], [run])) as pool:
        found = edge_truth(trial, makers, sequence.concept, code, episodes, pool)
    truths = np.full(len(sequence), np.nan)
    births = np.full(len(sequence), None, object)
    steps = np.minimum(np.searchsorted(episodes, found.episodes, side="right"), len(sequence) - 1)
    for place, step in enumerate(steps.tolist()):  # Two stops may lie between the same two observations.
        earlier = step - (place + 1 < len(steps) and steps[place + 1] == step and step > 0)
        truths[earlier] = found.probabilities[place]
    for id_ in reversed(found.births):
        births[steps[np.searchsorted(found.episodes, trial.concepts["episode"][id_])]] = trial.texts[id_]
    return {"truth": truths, "birth": births}


def births(
    runs: Any,
    predictors: Predictors | None,
    deviation: float,
    truth: bool | int,
    interpreter: InterpreterLike,
    jobs: int | None,
    progress: Progress | None,
) -> pd.DataFrame:
    """For each predictor and number of `sightings`: how many `edges` there are, and the share that are `right`."""
    each = runs_among(runs, "this plot")
    recipes = specs.all_recipes(predictors or comparing.DEFAULT_PREDICTORS)
    with workers(comparing.jobs_for(recipes, each) if jobs is None else jobs) as pool:
        edges = comparing.distances(each, recipes, truth, deviation, interpreter, pool, progress)
    table = distances.newcomers(pd.concat(edges), [recipe.spec for recipe in recipes])
    if table.empty:
        raise ExpeditionError("no composed concept has come to follow an older one often: run more episodes")
    return table


def conditions_in(given: Any) -> dict[str, list[Results]]:
    """The trials, by the settings in which they differ."""
    each = given if isinstance(given, list | tuple) else [given]
    loaded = [load(own) if isinstance(own, str | os.PathLike) else own for own in each]
    runs = [run for own in loaded for run in runs_of(own)]
    if not runs or not all(run.episodes for run in runs):
        raise ExpeditionError("a trial has no episodes yet: resume it first")
    swept = loaded[0].conditions if len(loaded) == 1 and isinstance(loaded[0], Trials) else []
    has_own_parameters = swept and not swept[0].keys() <= set(OPTIONS)
    labels = map(named, swept) if has_own_parameters else condition_labels([run.stored for run in runs])
    conditions = defaultdict[str, list[Results]](list)
    for label, run in zip(labels, runs, strict=True):
        conditions[label].append(run)
    return conditions


def history(conditions: dict[str, list[Results]], *metrics: str) -> pd.DataFrame:
    """For each metric, condition and episode: the mean `value` over its `trials`, and the lowest and the highest."""
    for metric in metrics:
        choice("metric", metric, METRICS)
    if "bits_per_character" in metrics and not all(run.stored.remembers for own in conditions.values() for run in own):
        raise ExpeditionError("only our own interpreters have bits_per_character: take corpus_bits, which all have")
    tables = []
    for metric, (label, runs) in itertools.product(metrics, conditions.items()):
        values = _curves(runs, metric)
        columns = {"value": values.mean(axis=1), "low": values.min(axis=1), "high": values.max(axis=1)}
        table = pd.DataFrame({"condition": label, "metric": metric, "episode": values.index, **columns})
        tables.append(table.assign(trials=len(runs)))
        if metric == CORPUS_BITS:
            alone = pd.Series([run.summary()["character_bits"] for run in runs])
            level = {"value": alone.mean(), "low": alone.min(), "high": alone.max()}
            tables.append(tables[-1].tail(1).assign(metric="character_bits", **level))
    return pd.concat(tables, ignore_index=True)


def _curves(runs: list[Results], metric: str) -> pd.DataFrame:
    """A column for each run, as far as the shortest goes."""
    if metric != CORPUS_BITS:
        shortest = min(len(run.stored.history["episode"]) for run in runs)
        tables = [thinned({name: own[:shortest] for name, own in run.stored.history.items()}) for run in runs]
        return pd.DataFrame(np.array([table[metric] for table in tables], float).T, tables[0]["episode"])
    end = min(run.episodes for run in runs)
    with workers(comparing.jobs_for([], runs)) as pool:
        return pd.DataFrame(pool.map(_learning_curve, [(run, end) for run in runs])).T


def _learning_curve(run: Results, end: int) -> dict[int, float]:
    try:
        return run.learning.curve(run.makers(None, None, "Run.at", learns=True), end)
    except ExpeditionError:  # Its code, its corpus or its release's methods are not at hand.
        settings = run.stored.manifest.settings
        if settings.own_predictor or not settings.tracks_all:
            notes.warning(f"{run.stored.folder} cannot be run again here, so only its last code length is known.")
            return {run.episodes: run.summary()[CORPUS_BITS]}
        return run.learning.curve_from_log(end)
