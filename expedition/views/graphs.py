"""A run's concepts as networkx graphs."""

import itertools
import math

import networkx as nx
import numpy as np

from expedition.compiled import Array
from expedition.errors import whole
from expedition.storage.checkpoint import NO_PART
from expedition.storage.trial import StoredTrial
from expedition.views.edges import neighbours, telling_edges


def _nodes(trial: StoredTrial, ids: Array) -> nx.DiGraph:
    graph, counts = nx.DiGraph(), trial.concepts["count"].tolist()
    graph.add_nodes_from((id_, {"text": trial.texts[id_], "count": counts[id_]}) for id_ in ids.tolist())
    if trial.items is not None:
        nx.set_node_attributes(graph, {id_: trial.items[id_] for id_ in graph}, "items")
    return graph


def prediction_graph(
    trial: StoredTrial, around: str | int | None = None, top: int | None = None, rank: str = "use"
) -> nx.DiGraph:
    """All of it; or `top` concepts, the most used or those of the most telling edges; or one with its neighbours."""
    top = None if top is None else whole("top", top, 1)
    if around is not None:
        centre = trial.id_of(around)
        before, after = neighbours(trial, centre, rank)
        turns = itertools.zip_longest(after["target"], before["source"], fillvalue=centre)
        ids = np.array(list(dict.fromkeys([centre, *itertools.chain(*turns)]))[: top and top + 1])
    elif top is None:
        ids = trial.nodes
    elif rank == "lift":
        telling = telling_edges(trial, top)
        ids = np.union1d(telling["source"], telling["target"])
    else:
        ids = np.sort(trial.most_used(top))
    graph = _nodes(trial, ids)
    rows = np.flatnonzero(np.isin(trial.edges["source"], ids) & np.isin(trial.edges["target"], ids))
    for source, target, probability, rate in zip(*(each[rows].tolist() for each in trial.edges.values()), strict=True):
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
