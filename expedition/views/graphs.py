"""A run's concepts as networkx graphs."""

import itertools
import math
from typing import TYPE_CHECKING

import networkx as nx
import numpy as np

from expedition.compiled import Array
from expedition.concepts.vocabulary import NONE
from expedition.errors import whole

if TYPE_CHECKING:
    from expedition.trials.run import Run


def _nodes(run: "Run", ids: Array) -> nx.DiGraph:
    graph, counts = nx.DiGraph(), run._columns["count"].tolist()
    graph.add_nodes_from((id_, {"text": run._texts[id_], "count": counts[id_]}) for id_ in ids.tolist())
    return graph


def prediction_graph(run: "Run", around: str | int | None = None, top: int | None = None) -> nx.DiGraph:
    """All of it; or the `top` most used concepts; or one concept with its `top` strongest neighbours."""
    top = None if top is None else whole("top", top, 1)
    if around is not None:
        centre = run._id(around)
        turns = itertools.zip_longest(
            out_edges(run, centre)["target"], in_edges(run, centre)["source"], fillvalue=centre
        )
        ids = np.array(list(dict.fromkeys([centre, *itertools.chain(*turns)]))[: top and top + 1])
    else:
        ids = np.sort(run._most_used(top))
    graph = _nodes(run, ids)
    edges = _rows(run, np.flatnonzero(np.isin(run._edges["source"], ids) & np.isin(run._edges["target"], ids)))
    for source, target, probability, rate in zip(*(column.tolist() for column in edges.values()), strict=True):
        graph.add_edge(source, target, probability=probability, **({} if math.isnan(rate) else {"rate": rate}))
    return graph


def part_graph(run: "Run") -> nx.DiGraph:
    graph = _nodes(run, run._columns["id"])
    for id_, (left, right) in enumerate(
        zip(run._columns["left"].tolist(), run._columns["right"].tolist(), strict=True)
    ):
        if left != NONE:
            graph.add_edge(left, id_, side="left")
            graph.add_edge(right, id_, side="both" if left == right else "right")
    return graph


def out_edges(run: "Run", id_: int) -> dict[str, Array]:
    """What a concept predicts, the most probable first."""
    rows = np.flatnonzero(run._edges["source"] == id_)
    return _rows(run, rows[np.argsort(-run._edges["probability"][rows], kind="stable")])


def in_edges(run: "Run", id_: int) -> dict[str, Array]:
    """What predicts a concept, by `traffic`."""
    rows = np.flatnonzero(run._edges["target"] == id_)
    return _rows(run, rows[np.argsort(-traffic(run)[rows], kind="stable")])


def traffic(run: "Run") -> Array:
    """Each edge's probability times the uses of its source. By probability alone, the strongest edges
    into a concept would all come from concepts seen three times."""
    return run._edges["probability"] * run._columns["count"][run._edges["source"]]


def _rows(run: "Run", rows: Array) -> dict[str, Array]:
    return {name: column[rows] for name, column in run._edges.items()}
