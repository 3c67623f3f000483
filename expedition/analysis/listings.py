"""Concepts as plain data: what `concepts --json` and `show --json` print."""

import math
from typing import Any

import numpy as np

from expedition.analysis.edges import Edges, in_edges, out_edges, seen_texts
from expedition.analysis.folding import Folded
from expedition.analysis.neighbours import Neighbours
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial


def named(trial: StoredTrial, id_: int) -> dict[str, Any]:
    return {"id": id_, "text": trial.texts[id_], **({} if trial.items is None else {"items": trial.items[id_]})}


def entry(trial: StoredTrial, id_: int) -> dict[str, Any]:
    count, episode, left, right = (int(trial.concepts[name][id_]) for name in ("count", "episode", "left", "right"))
    parts = [] if left == NO_PART else [left, right]
    lately: dict[str, Any] = {"recent": int(trial.uses[id_])} if trial.remembers else {}
    if isinstance(trial, Folded):
        lately["forms"] = [entry(trial.raw, form) for form in trial.forms[id_] if trial.raw.in_use[form] or form == id_]
    return {**named(trial, id_), "count": count, **lately, "episode": episode, "parts": parts}


def details(trial: StoredTrial, id_: int, neighbours: Neighbours) -> dict[str, Any]:
    """`out_of_use` counts the holonyms and edges that are left out, because their concept has fallen out of use."""
    lists = {
        "holonyms": [entry(trial, each) for each in trial.holonyms(id_).tolist()],
        "out_edges": _edges(trial, out_edges(trial, id_), "target"),
        "in_edges": _edges(trial, in_edges(trial, id_), "source"),
    }
    kept = {name: [each for each in own if trial.in_use[each["id"]]] for name, own in lists.items()}
    left_out = {"out_of_use": {name: len(lists[name]) - len(kept[name]) for name in lists}} if trial.remembers else {}
    return {**entry(trial, id_), **kept, "similar": _similar(trial, id_, neighbours), **left_out}


def _similar(trial: StoredTrial, id_: int, neighbours: Neighbours) -> list[dict[str, Any]]:
    """Whether or not the trial is folded, the forms of a word count as one, and the most used stands for them."""
    [found] = neighbours.similar(np.array([id_]))
    return [{**named(trial, other), "similarity": cosine} for other, cosine in found]


def _edges(trial: StoredTrial, columns: Edges, other: str) -> list[dict[str, Any]]:
    rows = zip(*(columns[key].tolist() for key in (other, "probability", "rate", "times", "lift")), strict=True)
    edges = [
        {
            **named(trial, id_), "probability": probability,
            "rate": None if math.isnan(rate) else rate, "times": times, "lift": lift,
        }
        for id_, probability, rate, times, lift in rows
    ]  # fmt: skip
    if isinstance(trial, Folded):
        for edge, text in zip(edges, seen_texts(trial, columns, other), strict=True):
            edge["seen_as"] = text
    return edges
