"""Learning rates as tables: along one sequence, and over a whole trial."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from expedition.analysis.rates import trace
from expedition.analysis.selection import sequences_of
from expedition.core.predictors.specs import Recipe
from expedition.core.sequence import ItemSequence
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError

ENOUGH = 400  # observations, for a concept's rates to tell a story
STRETCHES = 200  # of a trial's episodes
_POINTS = 4_000  # of one concept, from which its stretches' rates are taken
_LEAST_SHARE = 0.01  # of what has followed a concept since a newcomer's birth


class Birth(NamedTuple):
    text: str
    episode: int
    follower: int  # whose edge it moved: its right part, which used to follow its left; or else itself
    is_newcomer: bool


def rate_table(sequence: ItemSequence, recipe: Recipe) -> pd.DataFrame:
    """The table of `expedition.rates`."""
    points = trace(recipe, sequence.codes, len(sequence)).points
    codes = np.unique(sequence.codes)
    places = np.searchsorted(codes, sequence.codes)
    return pd.DataFrame(
        {
            "step": points["step"],
            "episode": episodes_of(sequence),
            "item": pd.Series([sequence.items[code] for code in codes.tolist()]).to_numpy()[places],
            "text": np.array([sequence.label(code) for code in codes.tolist()], object)[places],
            "probability": points["probability"],
            "rate": _positive(points["rate"]),
            "reset": points["reset"],
            "max_rate": _positive(points["max_rate"]),
            "median_rate": _positive(points["median_rate"]),
            "out_degree": points["degree"],
        }
    )


def episodes_of(sequence: ItemSequence) -> "pd.Series[int]":
    return pd.Series(sequence.episodes, range(len(sequence)), "Int64")


def _positive(rates: Array) -> Array:
    return np.where(rates > 0, rates, np.nan)


def whole_trial(trial: StoredTrial, recipe: Recipe, top: int) -> pd.DataFrame:
    """For `top` concepts in order of birth: the mean rate of each one's edges, in each stretch since it had any."""
    ends = np.unique(np.linspace(0, trial.manifest.episodes, STRETCHES + 1).round().astype(int))[1:]
    tables = []
    for sequence in sequences_of(trial, _spread_over_births(trial, top)):
        points = trace(recipe, sequence.codes, _POINTS).points
        stretches = np.searchsorted(ends, np.asarray(sequence.episodes)[points["step"] - 1])
        means = pd.Series(_positive(points["mean_rate"])).groupby(stretches).mean()
        rates = means.reindex(range(len(ends))).ffill()  # Between two observations a rate stays as it is.
        named = {"concept": sequence.concept, "text": [sequence.name] * len(ends)}
        born = trial.concepts["episode"][sequence.concept]
        tables.append(pd.DataFrame({**named, "born": born, "episode": ends, "rate": rates})[ends >= born])
    return pd.concat(tables, ignore_index=True)


def _spread_over_births(trial: StoredTrial, top: int) -> Array:
    lengths = trial.concepts["observations"] * trial.tracked
    longest = np.argsort(-lengths, kind="stable")[: np.count_nonzero(lengths)]
    ids = np.sort(longest[: max(np.count_nonzero(lengths >= ENOUGH), top)])
    if not len(ids):
        raise ExpeditionError(f"no concept of {trial.folder} has observed anything yet: resume it first")
    return ids[np.unique(np.linspace(0, len(ids) - 1, top).round().astype(int))]


def births_reaching(trial: StoredTrial, sequence: ItemSequence) -> list[Birth]:
    """Of the concepts that took one of its pairs in, and of those that came to follow it. The most used come first."""
    episodes = np.asarray(sequence.episodes)
    born, left, right, counts = (trial.concepts[name] for name in ("episode", "left", "right", "count"))
    during = (born > episodes[0]) & (born < episodes[-1]) & (left != NO_PART)
    sightings = np.bincount(sequence.codes, minlength=len(born))
    least = np.maximum(_LEAST_SHARE * (len(episodes) - np.searchsorted(episodes, born)), 3)
    is_newcomer = left != sequence.concept
    uses = np.where(is_newcomer, sightings, counts)
    ids = np.flatnonzero(during & (uses >= least))
    return [
        Birth(trial.texts[id_], int(born[id_]), id_ if is_newcomer[id_] else int(right[id_]), bool(is_newcomer[id_]))
        for id_ in ids[np.argsort(-uses[ids], kind="stable")].tolist()
    ]


def telling_concept(trial: StoredTrial) -> int | None:
    """A composed one that was made early, and whose pairs a much used concept later took in. None if there is none."""
    born, left, counts = (trial.concepts[name] for name in ("episode", "left", "count"))
    lengths = trial.concepts["observations"] * trial.tracked
    wholes = np.flatnonzero(left != NO_PART)
    parts = left[wholes]
    is_word_like = np.array([text.strip().isalpha() for text in trial.texts], np.bool_)
    fits = (left[parts] != NO_PART) & is_word_like[parts] & (lengths[parts] >= ENOUGH)
    merits = fits * counts[wholes] * (born[wholes] - born[parts])
    return int(parts[merits.argmax()]) if merits.any() else None
