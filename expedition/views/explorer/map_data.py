"""What the explorer shows of the map, the kinds and the phrases, as JSON."""

import itertools
from collections import defaultdict
from typing import Any

import numpy as np

from expedition.analysis.edges import Ranked, rows_of
from expedition.analysis.folding import phrase_key
from expedition.analysis.kinds.naming import Kinds, kinds_of
from expedition.analysis.phrases import best_phrases, phrasebook, words_of_phrases
from expedition.learners.phrases.grouping import EACH_JOIN
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.showing.colours import DOT, LAND, SHORE, kind_colour
from expedition.support.text.limits import MAX_PHRASE
from expedition.views.map_layout import MOST, Layout, lay_out, stand_ins

EDGES_EACH_WAY = 5
MEMBERS = 8
BEST_PHRASES = 60
PHRASES_OF_EACH = 30


def map_data(trial: StoredTrial, ids: Array) -> dict[str, Any] | None:
    """`ids` are the concepts that the page lists. A trial with no episodes has no map."""
    if not trial.uses.any():
        return None
    kinds = kinds_of(trial)
    listed = set(ids.tolist())
    layout = lay_out(trial, kinds, on_the_map(trial, ids))
    stand_in = stand_ins(trial)
    similar = kinds.neighbours.similar(stand_in[layout.ids])
    return {
        "ids": layout.ids.tolist(),
        "places": np.round(layout.places, 2).tolist(),
        "radii": np.round(layout.radii, 2).tolist(),
        "isPhrase": (trial.word_gaps[layout.ids] != 0).astype(int).tolist(),
        "similar": [[id_ for id_, _ in own if id_ in listed] for own in similar],
        **_strongest_edges(trial, layout),
        "kinds": [_kind(kinds, kind, layout, listed) for kind in range(kinds.count)],
        "kindOf": [ids.tolist(), kinds.of_concepts[stand_in[ids]].tolist()],
        "episodes": trial.manifest.episodes,
    }


def on_the_map(trial: StoredTrial, ids: Array) -> Array:
    return ids[np.argsort(-trial.uses[ids], kind="stable")[:MOST]]


def _kind(kinds: Kinds, kind: int, layout: Layout, listed: set[int]) -> dict[str, Any]:
    return {
        "members": [id_ for id_ in kinds.typical[kind] if id_ in listed][:MEMBERS],
        "share": round(float(kinds.shares[kind]), 5),
        "size": int(kinds.sizes[kind]),
        "followers": [[other, round(probability, 3)] for other, probability in kinds.followers(kind)],
        "island": np.round(layout.islands[kind], 2).tolist(),
        "colours": [kind_colour(kind, lightness) for lightness in (DOT, LAND, SHORE)],
    }


def _strongest_edges(trial: StoredTrial, layout: Layout) -> dict[str, Any]:
    """For each concept on the map, its busiest edges to and from others there: their places, and probabilities."""
    place_of = np.full(len(trial.texts), -1)
    place_of[layout.ids] = np.arange(len(layout.ids))
    on_map = (place_of[trial.edges["source"]] >= 0) & (place_of[trial.edges["target"]] >= 0)
    edges = rows_of(trial, np.flatnonzero(on_map))
    probabilities = np.round(edges["probability"], 5)

    def side(own: str, other: str) -> list[list[tuple[int, float]]]:
        ranked = Ranked(place_of[edges[own]], edges["times"], len(layout.ids))
        rows = (ranked[place][:EDGES_EACH_WAY] for place in range(len(layout.ids)))
        return [list(zip(place_of[edges[other][r]].tolist(), probabilities[r].tolist(), strict=True)) for r in rows]

    return {"out": side("source", "target"), "in": side("target", "source")}


def phrase_data(trial: StoredTrial, ids: Array) -> dict[str, Any] | None:
    """The best phrases, those that each concept is in, and what the page needs to find them in typed text."""
    if not trial.phrases:
        return None
    listed = set(ids.tolist())
    best = [id_ for id_ in best_phrases(trial) if id_ in listed]
    words = words_of_phrases(trial)
    holding = defaultdict[str, list[int]](list)
    for id_ in best:
        spans = itertools.combinations(range(len(words[id_]) + 1), 2)
        inner = ("".join(words[id_][start:end]) for start, end in spans if end - start < len(words[id_]))
        for key in set(map(phrase_key, inner)):
            holding[key].append(id_)
    keys = {id_: phrase_key(trial.texts[id_]) for id_ in ids.tolist()}
    return {
        "best": best[:BEST_PHRASES],
        "total": len(best),
        "holding": {id_: holding[key][:PHRASES_OF_EACH] for id_, key in keys.items() if key in holding},
        "worths": [["\n".join(own), merit + EACH_JOIN * (len(own) - 1)] for own, merit in phrasebook(trial).items()],
        "longest": MAX_PHRASE,
    }
