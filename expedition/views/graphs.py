"""A run's concepts as networkx graphs."""

import itertools
import math

import networkx as nx
import numpy as np

from expedition.compiled import Array
from expedition.errors import whole
from expedition.storage.checkpoint import NO_PART
from expedition.storage.trial import StoredTrial


def _nodes(trial: StoredTrial, ids: Array) -> nx.DiGraph:
    graph, counts = nx.DiGraph(), trial.concepts["count"].tolist()
    graph.add_nodes_from((id_, {"text": trial.texts[id_], "count": counts[id_]}) for id_ in ids.tolist())
    return graph


def prediction_graph(trial: StoredTrial, around: str | int | None = None, top: int | None = None) -> nx.DiGraph:
    """All of it; or the `top` most used concepts; or one concept with its `top` strongest neighbours."""
    top = None if top is None else whole("top", top, 1)
    if around is not None:
        centre = trial.id_of(around)
        turns = itertools.zip_longest(
            out_edges(trial, centre)["target"], in_edges(trial, centre)["source"], fillvalue=centre
        )
        ids = np.array(list(dict.fromkeys([centre, *itertools.chain(*turns)]))[: top and top + 1])
    else:
        ids = np.sort(trial.most_used(top))
    graph = _nodes(trial, ids)
    edges = _rows(trial, np.flatnonzero(np.isin(trial.edges["source"], ids) & np.isin(trial.edges["target"], ids)))
    for source, target, probability, rate in zip(*(column.tolist() for column in edges.values()), strict=True):
        graph.add_edge(source, target, probability=probability, **({} if math.isnan(rate) else {"rate": rate}))
    return graph


def part_graph(trial: StoredTrial) -> nx.DiGraph:
    graph = _nodes(trial, trial.concepts["id"])
    for id_, (left, right) in enumerate(
        zip(trial.concepts["left"].tolist(), trial.concepts["right"].tolist(), strict=True)
    ):
        if left != NO_PART:
            graph.add_edge(left, id_, side="left")
            graph.add_edge(right, id_, side="both" if left == right else "right")
    return graph


def out_edges(trial: StoredTrial, id_: int) -> dict[str, Array]:
    """What a concept predicts, the most probable first."""
    rows = np.flatnonzero(trial.edges["source"] == id_)
    return _rows(trial, rows[np.argsort(-trial.edges["probability"][rows], kind="stable")])


def in_edges(trial: StoredTrial, id_: int) -> dict[str, Array]:
    """What predicts a concept, by `traffic`."""
    rows = np.flatnonzero(trial.edges["target"] == id_)
    return _rows(trial, rows[np.argsort(-traffic(trial)[rows], kind="stable")])


def traffic(trial: StoredTrial) -> Array:
    """Each edge's probability times the uses of its source. By probability alone, the strongest edges
    into a concept would all come from concepts seen three times."""
    return trial.edges["probability"] * trial.concepts["count"][trial.edges["source"]]


def _rows(trial: StoredTrial, rows: Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in trial.edges.items()}
