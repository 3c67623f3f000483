"""What the explorer shows, as JSON. Concepts go in by use, until the page's size is spent."""

import dataclasses
import json
import math
from typing import Any

import numpy as np
import pandas as pd

from expedition.compiled import Array
from expedition.errors import whole
from expedition.evaluation.rates import trace
from expedition.evaluation.replay import follow
from expedition.predictors import specs
from expedition.predictors.base import MIN_PROBABILITY
from expedition.predictors.specs import Recipe, is_compiled
from expedition.sequences.sequence import ItemSequence
from expedition.storage.checkpoint import NO_PART
from expedition.storage.figures import SAMPLE_LINES
from expedition.storage.trial import StoredTrial
from expedition.text.visible import printable, visible
from expedition.trials.observed import sequences_of
from expedition.views.charts import METRICS, thinned
from expedition.views.graphs import traffic
from expedition.views.summaries import figures

BUDGET = 16_000_000  # bytes for the concepts; with the plotting library the page still fits in an email
MOST_CONCEPTS = 15_000
MOST_OUT, MOST_IN, MOST_HOLONYMS, MOST_RESETS, MOST_POINTS, CURVES = 40, 10, 60, 3_000, 300, 5


def page_data(trial: StoredTrial, top: int | None) -> dict[str, Any]:
    concepts, mentioned = _concepts(trial, MOST_CONCEPTS if top is None else min(whole("top", top, 1), MOST_CONCEPTS))
    history, columns = thinned(pd.DataFrame(trial.table("history"))), trial.concepts
    mentioned = _with_parts(trial, mentioned)
    return {
        "figures": figures(trial.summary()),
        "settings": _settings(trial),
        "history": {
            "episode": history["episode"].tolist(),
            "series": [[label, _short(history[name].to_numpy(), 6)] for name, label in list(METRICS.items())[:4]],
            "switches": trial.switches,
        },
        "lines": _lines(trial),
        "names": {
            id_: [visible(trial.texts[id_]), int(columns["left"][id_]), int(columns["right"][id_])] for id_ in mentioned
        },
        "concepts": concepts,
        "leftOut": len(trial.texts) - len(concepts),
    }


def _short(values: Array, digits: int = 3) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.{digits}g}") for value in values.tolist()]


def _settings(trial: StoredTrial) -> list[tuple[str, str]]:
    """Corpora appear by file name alone: the page is made to be sent to others."""
    shown = [
        (key.replace("_", " "), printable(str(value)))
        for key, value in dataclasses.asdict(trial.manifest.settings).items()
        if value not in (None, []) and value is not False
    ]
    for use in trial.manifest.corpora:
        names = ", ".join(path.replace("\\", "/").rsplit("/", 1)[-1] for path in use.paths[:5])
        shown.append((f"corpus from episode {use.first_episode:,}", f"{printable(names)} ({use.lines:,} lines)"))
    return shown


def _lines(trial: StoredTrial) -> list[dict[str, Any]]:
    samples = trial.interpretations()
    moments = {
        "Early": min(trial.manifest.episodes // 50, 500),
        "Midway": trial.manifest.episodes // 2,
        "At the end": trial.manifest.episodes - SAMPLE_LINES + 1,
    }
    groups = []
    for name, start in moments.items():
        episodes = [episode for episode in samples if episode >= start][:SAMPLE_LINES]
        lines = [
            [episode, [[trial.ids[text], visible(text)] for text in samples[episode][:80]]] for episode in episodes
        ]
        groups.append({"name": name, "lines": lines})
    return groups


class _Ranked:
    """Rows grouped by a key, the highest rank first within each group."""

    def __init__(self, keys: Array, ranks: Array, size: int) -> None:
        self._order = np.lexsort((-ranks, keys))
        self._starts = np.searchsorted(keys[self._order], np.arange(size + 1))

    def __getitem__(self, key: int) -> Array:
        return self._order[self._starts[key] : self._starts[key + 1]]


def _concepts(trial: StoredTrial, top: int) -> tuple[list[dict[str, Any]], set[int]]:
    edges, columns, size, settings = trial.edges, trial.concepts, len(trial.texts), trial.manifest.settings
    outward, inward = (
        _Ranked(edges["source"], edges["probability"], size),
        _Ranked(edges["target"], traffic(trial), size),
    )
    right = np.where(columns["right"] == columns["left"], NO_PART, columns["right"])
    wholes = _Ranked(np.concatenate([columns["left"], right]), np.tile(columns["count"], 2), size)
    ids = trial.most_used(top)
    recipe = None if settings.own_predictor else specs.recipe(settings.predictor)
    sequences = sequences_of(trial, ids[trial.tracked[ids]])
    concepts, mentioned, spent = [], set[int](), 0
    for id_ in ids.tolist():
        out, in_, holonyms = (
            outward[id_][:MOST_OUT],
            inward[id_][:MOST_IN],
            (wholes[id_][:MOST_HOLONYMS] % size).tolist(),
        )
        targets, sources = edges["target"][out].tolist(), edges["source"][in_].tolist()
        concept = {
            "id": id_,
            "count": int(columns["count"][id_]),
            "episode": int(columns["episode"][id_]),
            "length": len(trial.texts[id_]),
            "out": [targets, np.round(edges["probability"][out], 4).tolist(), _short(edges["rate"][out], 2)],
            "in": [sources, _short(edges["probability"][in_])],
            "holonyms": holonyms,
            "totals": [len(outward[id_]), len(inward[id_]), len(wholes[id_])],
        }
        named = {id_, *targets, *sources, *holonyms}
        if recipe and trial.tracked[id_]:
            concept["evolution"] = evolution = _evolution(next(sequences), recipe, targets)
            named.update(*([evolution["items"], evolution["resets"][1]] if evolution else []))
        spent += len(json.dumps(concept, separators=(",", ":")))
        spent += sum(30 + len(json.dumps(trial.texts[other])) for other in named - mentioned)
        if spent > BUDGET:
            break
        concepts.append(concept)
        mentioned |= named
    return concepts, mentioned


def _evolution(sequence: ItemSequence, recipe: Recipe, predicted: list[int]) -> dict[str, Any]:
    """Empty if the concept never had an edge."""
    points, resets = trace(recipe, sequence.codes, min(MOST_POINTS, 10 + 2 * math.isqrt(len(sequence))))
    if not points["max_rate"].any():
        return {}
    # Today's favourites, and those that were common over the whole trial: they show the changes.
    seen, counts = np.unique(sequence.codes, return_counts=True)
    items = list(dict.fromkeys([*predicted[:3], *seen[np.argsort(-counts, kind="stable")[:CURVES]].tolist()]))[:CURVES]
    codes = np.append(sequence.codes, sequence.codes[-1:])  # One step more, for the estimates after the last.
    model = recipe.make()
    floor = None if is_compiled(model) and model.engine.algorithm.sums_to_at_most_one else MIN_PROBABILITY
    estimates = follow(model, codes, sequence.items, np.tile(items, (len(codes), 1)), floor)[points["step"]]
    kept = resets[np.sort(np.argsort(-resets["rate"], kind="stable")[:MOST_RESETS])]
    raised = (sequence.codes[kept["step"] - 1] == kept["item"]).astype(int)
    return {
        "step": points["step"].tolist(),
        "max": _short(points["max_rate"], 2),
        "median": _short(points["median_rate"], 2),
        "items": items,
        "thousandths": np.rint(1000 * estimates.T).astype(int).tolist(),
        "resets": [kept["step"].tolist(), kept["item"].tolist(), _short(kept["rate"], 2), raised.tolist()],
        "allResets": len(resets),
    }


def _with_parts(trial: StoredTrial, ids: set[int]) -> set[int]:
    found, new = set[int](), ids
    while new:
        found |= new
        new = {int(trial.concepts[side][id_]) for id_ in new for side in ("left", "right")} - found - {NO_PART}
    return found
