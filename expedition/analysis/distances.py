"""How far predictors are from a trial's truth, by the paper's deviation. docs/truth.md has the protocol."""

import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from expedition.analysis.truth import NEW, Still, checked_lines, probabilities, stills
from expedition.core.bank import new_bank
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.deviation import deviates
from expedition.runs.recorded import Makers
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, number
from expedition.support.workers import Workers

STOPS = 10
LEAST_TRUTH = 0.02  # These two keep the measurement's own error small.
LEAST_COUNT = 50
FRESH = "fresh counts"
FIGURES = ("deviation_edges", "deviation_uses")
SIGHTINGS = (0, 3, 6, 11, 21, 51)  # at which each class of newcomers starts
Pairs = tuple[Array, Array]  # concepts and items


def measured_edges(
    trial: StoredTrial,
    makers: Makers,
    recipes: list[Recipe],
    lines: int,
    ratio: float,
    pool: Workers,
    done: Callable[[int], object] | None = None,
) -> pd.DataFrame:
    """A row for each edge and stop, and a column for each recipe's number: 1 if it deviates. The next is for FRESH.

    `done` is called for each stop, and then for each recipe.
    """
    lines = checked_lines(trial, lines)
    ratio = number("deviation", ratio, 1, above=True)
    stops = np.unique(-(-trial.manifest.episodes * np.arange(1, STOPS + 1) // STOPS)).tolist()
    logs = list[Pairs]()

    def log(groups: list[dict[str, Array]]) -> None:
        logs.append(tuple(np.concatenate([own[name] for own in groups]) for name in ("concept", "item")))  # type: ignore[arg-type]

    truths = pool.map(_sure_edges, ((still, lines) for still in stills(trial, makers, stops, log)), done)
    _add_sightings(truths, logs, len(trial.texts))
    table = pd.concat(truths, ignore_index=True)
    if table.empty:
        raise ExpeditionError(f"no pair came {LEAST_COUNT} times in {lines:,} lines of {trial.folder}: draw more lines")
    tasks = ((recipe, logs, list(map(_keys, truths))) for recipe in recipes)
    for place, estimates in enumerate(pool.map(_estimates, tasks, done)):
        table[place] = deviates(estimates, table["probability"].to_numpy(), ratio).astype(float)
    table[len(recipes)] = _chance_of_deviating(table["observations"].to_numpy(), table["probability"].to_numpy(), ratio)
    born = trial.concepts["episode"]
    table["is_newcomer"] = (trial.concepts["left"][table["target"]] != NO_PART) & (
        born[table["target"]] > born[table["source"]]
    )
    return table


def _sure_edges(still: Still, lines: int) -> pd.DataFrame:
    pairs = still.pairs(lines)
    table = pd.DataFrame({"source": pairs.left, "target": pairs.right, "count": pairs.counts})
    table = table.assign(probability=probabilities(pairs), episode=still.episode)
    return table[(table["probability"] >= LEAST_TRUTH) & (pairs.counts >= LEAST_COUNT) & (pairs.right != NEW)].copy()


def _keys(edges: Any) -> Array:
    return np.asarray(edges["source"], np.int64) << 32 | np.asarray(edges["target"])


def _looked_up(wanted: Array, keys: Array, values: Array) -> Array:
    """0 for a key that is not there."""
    return np.append(values, 0)[pd.Index(keys).get_indexer(pd.Index(wanted))]


def _add_sightings(truths: list[pd.DataFrame], logs: list[Pairs], concepts: int) -> None:
    """How many observations each edge's source has had by its stop, and how many of them were of its target."""
    wanted = np.unique(np.concatenate(list(map(_keys, truths))))
    sightings = np.zeros(len(wanted), np.int64)
    observations = np.zeros(concepts, np.int64)
    for edges, (sources, targets) in zip(truths, logs, strict=True):
        sightings += _looked_up(wanted, *np.unique(_keys({"source": sources, "target": targets}), return_counts=True))
        observations += np.bincount(sources, minlength=concepts)
        edges["sightings"] = _looked_up(_keys(edges), wanted, sightings)
        edges["observations"] = observations[edges["source"]]


def _estimates(recipe: Recipe, logs: list[Pairs], wanted: list[Array]) -> Array:
    bank = new_bank(recipe, 0.0)
    found = []
    for log, keys in zip(logs, wanted, strict=True):
        bank.observe(*log)
        edges = bank.edges(raw=True)
        found.append(_looked_up(keys, _keys(edges), edges["probability"]))
    return np.concatenate(found)


def _chance_of_deviating(draws: Array, truths: Array, ratio: float) -> Array:
    """For a plain share in so many draws from the truth."""
    from scipy.special import bdtr

    expected = draws * truths
    too_few = bdtr(np.maximum(np.ceil(expected / ratio) - 1, 0), draws, truths)
    not_too_many = bdtr(np.minimum(np.floor(expected * ratio), draws), draws, truths)
    return np.where(draws > 0, too_few + 1 - not_too_many, 1.0)


def figures_of(edges: pd.DataFrame, column: int) -> dict[str, float]:
    """The share of all the edges that deviate; and their share of the uses, as a mean over the stops."""
    by_stop = edges.assign(off=edges[column] * edges["count"]).groupby("episode")[["off", "count"]].sum()
    return dict(
        zip(FIGURES, (float(edges[column].mean()), float((by_stop["off"] / by_stop["count"]).mean())), strict=True)
    )


def with_figures(summary: pd.DataFrame, trials: list[pd.DataFrame]) -> pd.DataFrame:
    """A comparison of predictors gains their means over the trials, and a row for fresh counts."""
    rows = []
    for column in range(len(summary) + 1):
        own = pd.DataFrame([figures_of(edges, column) for edges in trials])
        errors = own.sem().add_suffix("_error").to_dict() if len(trials) > 1 else {}
        rows.append(own.mean().to_dict() | errors)
    whole_numbers = dict.fromkeys(("sequences", "observations"), "Int64")
    table = summary.astype(whole_numbers).reindex(range(len(rows))).fillna({"spec": FRESH})
    return pd.concat([table, pd.DataFrame(rows)], axis=1)


def by_concept(trials: list[pd.DataFrame], predictors: int) -> pd.DataFrame:
    """The share of each concept's edges that deviate, for each trial and predictor."""
    edges = pd.concat(trials).rename(columns={"source": "concept"})
    shares = edges.groupby(["trial", "concept"])[list(range(predictors))].mean().reset_index()
    return shares.melt(["trial", "concept"], var_name="predictor", value_name=FIGURES[0]).astype({"predictor": int})


def newcomers(edges: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Of the edges into a composed concept that is younger than their source: the share that are right."""
    edges = edges[edges["is_newcomer"]]
    classes = np.searchsorted(SIGHTINGS, edges["sightings"], side="right") - 1
    labels = [f"{low} to {high - 1}" for low, high in itertools.pairwise(SIGHTINGS)] + [f"over {SIGHTINGS[-1] - 1}"]
    rows = [
        (name, labels[place], len(own), 1 - own[column].mean())
        for column, name in enumerate(names)
        for place in range(len(SIGHTINGS))
        if len(own := edges[classes == place])
    ]
    return pd.DataFrame(rows, columns=["predictor", "sightings", "edges", "right"])
