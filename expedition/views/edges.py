"""A trial's edges, ranked. Each comes with its `times` and its `lift`.

`times` is the edge's probability times its source's uses. By probability alone, the strongest edges into a
concept would all come from concepts seen three times. `lift` is the probability over the target's prior.
"""

import numpy as np

from expedition.compiled import Array
from expedition.storage.trial import StoredTrial

RANKS = ("use", "lift")
BUSIEST_FOR_EACH = 25  # Lift is judged among the busiest edges, since that of a rare one is mostly luck.

Edges = dict[str, Array]


def rows_of(trial: StoredTrial, rows: Array | slice = slice(None)) -> Edges:
    edges, uses = {name: column[rows] for name, column in trial.edges.items()}, trial.uses
    prior = np.maximum(uses[edges["target"]], 1) / max(uses.sum(), 1)
    return {**edges, "times": edges["probability"] * uses[edges["source"]], "lift": edges["probability"] / prior}


def out_edges(trial: StoredTrial, id_: int) -> Edges:
    """What a concept predicts, the most probable first."""
    return _by(rows_of(trial, np.flatnonzero(trial.edges["source"] == id_)), "probability")


def in_edges(trial: StoredTrial, id_: int) -> Edges:
    """What predicts a concept, the busiest first."""
    return _by(rows_of(trial, np.flatnonzero(trial.edges["target"] == id_)), "times")


def neighbours(trial: StoredTrial, id_: int, rank: str) -> tuple[Edges, Edges]:
    """The edges into and out of a concept, from and to concepts in use."""
    before, after = in_edges(trial, id_), out_edges(trial, id_)
    sides = _take(before, trial.in_use[before["source"]]), _take(after, trial.in_use[after["target"]])
    if rank == "lift":  # Two sightings are discounted, so that chance meetings come last.
        before, after = (_by({**s, "sure": s["lift"] * (1 - 2 / np.maximum(s["times"], 2))}, "sure") for s in sides)
        return before, after
    return sides


def telling_edges(trial: StoredTrial, concepts: int) -> Edges:
    """The busy edges of the highest lift, for as long as they join at most this many concepts."""
    edges = rows_of(trial)
    edges = _take(edges, trial.prominent[edges["source"]] & trial.prominent[edges["target"]])
    edges = _take(edges, edges["source"] != edges["target"])
    edges = _by(_take(_by(edges, "times"), slice(BUSIEST_FOR_EACH * concepts)), "lift")
    ends = np.column_stack([edges["source"], edges["target"]]).ravel()
    firsts = np.sort(np.unique(ends, return_index=True)[1])
    return _take(edges, slice(firsts[concepts] // 2 if len(firsts) > concepts else None))


def _by(edges: Edges, column: str) -> Edges:
    return _take(edges, np.argsort(-edges[column], kind="stable"))


def _take(edges: Edges, rows: Array | slice) -> Edges:
    return {name: column[rows] for name, column in edges.items()}
