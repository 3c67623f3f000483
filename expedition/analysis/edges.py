"""A trial's edges, ranked. Each comes with its `times` and its `lift`.

`times` is the edge's probability times its source's uses. By probability alone, the strongest edges into a
concept would all come from concepts seen three times. `lift` is the probability over the target's prior.
"""

import numpy as np

from expedition.analysis.folding import Folded
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array

RANKS = ("use", "lift")
BUSIEST_FOR_EACH = 25  # Lift is judged among the busiest edges, since that of a rare one is mostly luck.

BUSIEST_FRAGMENTS = 5  # The paper's learners seldom use a late concept, so its every edge has a high lift.
Edges = dict[str, Array]


class Ranked:
    """Rows grouped by a key, the highest rank first within each group."""

    def __init__(self, keys: Array, ranks: Array, size: int) -> None:
        self._order = np.lexsort((-ranks, keys))
        self._starts = np.searchsorted(keys[self._order], np.arange(size + 1))

    def __getitem__(self, key: int) -> Array:
        return self._order[self._starts[key] : self._starts[key + 1]]


def rows_of(trial: StoredTrial, rows: Array | slice = slice(None)) -> Edges:
    edges = {name: column[rows] for name, column in trial.edges.items()}
    uses = trial.uses
    prior = np.maximum(uses[edges["target"]], 1) / max(uses.sum(), 1)
    if isinstance(trial, Folded):
        edges["seen_source"], edges["seen_target"] = trial.seen_as[:, rows]
    return {**edges, "times": edges["probability"] * uses[edges["source"]], "lift": edges["probability"] / prior}


def seen_texts(trial: StoredTrial, edges: Edges, end: str) -> list[str]:
    """The text at each edge's source or target, with the capitals that it has there: `States` after `United`."""
    if not isinstance(trial, Folded):
        return [trial.texts[id_] for id_ in edges[end].tolist()]
    forms = (trial.raw.texts[id_] for id_ in edges[f"seen_{end}"].tolist())
    return [form.strip() or form for form in forms]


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
    edges = _by(
        _take(_by(edges, "times"), slice((BUSIEST_FOR_EACH if trial.remembers else BUSIEST_FRAGMENTS) * concepts)),
        "lift",
    )
    ends = np.column_stack([edges["source"], edges["target"]]).ravel()
    firsts = np.sort(np.unique(ends, return_index=True)[1])
    return _take(edges, slice(firsts[concepts] // 2 if len(firsts) > concepts else None))


def _by(edges: Edges, column: str) -> Edges:
    return _take(edges, np.argsort(-edges[column], kind="stable"))


def _take(edges: Edges, rows: Array | slice) -> Edges:
    return {name: column[rows] for name, column in edges.items()}
