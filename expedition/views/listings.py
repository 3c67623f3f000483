"""Concepts as plain data: what `concepts --json` and `show --json` print."""

import math
from typing import Any

from expedition.compiled import Array
from expedition.storage.checkpoint import NO_PART
from expedition.storage.trial import StoredTrial
from expedition.views.graphs import in_edges, out_edges


def entry(trial: StoredTrial, id_: int) -> dict[str, Any]:
    count, episode, left, right = (int(trial.concepts[name][id_]) for name in ("count", "episode", "left", "right"))
    parts = [] if left == NO_PART else [left, right]
    return {"id": id_, "text": trial.texts[id_], "count": count, "episode": episode, "parts": parts}


def details(trial: StoredTrial, id_: int) -> dict[str, Any]:
    return {
        **entry(trial, id_),
        "holonyms": [entry(trial, each) for each in trial.holonyms(id_).tolist()],
        "out_edges": _edges(trial, out_edges(trial, id_), "target"),
        "in_edges": _edges(trial, in_edges(trial, id_), "source"),
    }


def _edges(trial: StoredTrial, columns: dict[str, Array], other: str) -> list[dict[str, Any]]:
    rows = zip(*(columns[key].tolist() for key in (other, "probability", "rate")), strict=True)
    return [
        {"id": id_, "text": trial.texts[id_], "probability": p, "rate": None if math.isnan(rate) else rate}
        for id_, p, rate in rows
    ]
