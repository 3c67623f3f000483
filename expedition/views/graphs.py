"""A run's concepts as networkx graphs."""

import itertools
import math
from dataclasses import dataclass

import networkx as nx
import numpy as np

from expedition.analysis.edges import RANKS, neighbours, telling_edges
from expedition.analysis.folding import births, folded, one_form
from expedition.analysis.kinds.naming import Kinds, kinds_of
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, choice, whole


@dataclass(frozen=True)
class GraphChoice:
    """The options of `expedition graph`."""

    around: str | int | None = None
    top: int | None = None
    rank: str | None = None
    fold: bool | None = None
    kinds: bool = False
    with_kinds: bool = False
    count: int | None = None

    def __post_init__(self) -> None:
        if self.rank:
            choice("rank", self.rank, RANKS)
        if self.count is not None and not (self.kinds or self.with_kinds):
            raise ExpeditionError("--count is a number of kinds: add --kinds or --with-kinds")
        if self.kinds and (self.around is not None or self.rank):
            raise ExpeditionError("--around and --rank choose concepts, and --kinds shows none: leave them out")


def _nodes(trial: StoredTrial, ids: Array) -> nx.DiGraph:
    graph = nx.DiGraph(episodes=trial.manifest.episodes)
    counts = trial.concepts["count"].tolist()
    born = births(trial).tolist()
    for id_ in ids.tolist():
        graph.add_node(id_, text=trial.texts[id_], count=counts[id_], episode=born[id_])
    if trial.items is not None:
        nx.set_node_attributes(graph, {id_: trial.items[id_] for id_ in graph}, "items")
    return graph


def chosen_graph(trial: StoredTrial, wanted: GraphChoice) -> nx.DiGraph:
    if wanted.kinds:
        return kind_graph(kinds_of(trial, wanted.count), wanted.top)
    shown = folded(trial, wanted.fold, by_default=False)
    graph = prediction_graph(shown, wanted.around, wanted.top, wanted.rank or "use")
    if wanted.with_kinds:
        kind_of = kinds_of(trial, wanted.count).of_concepts.tolist()  # It is -1 for a concept that is out of use.
        nx.set_node_attributes(graph, {id_: kind_of[id_] for id_ in graph}, "kind")
    return graph


def prediction_graph(
    trial: StoredTrial, around: str | int | None = None, top: int | None = None, rank: str = "use"
) -> nx.DiGraph:
    """All of it; or `top` concepts, the most used or those of the most telling edges; or one with its neighbours."""
    top = None if top is None else whole("top", top, 1)
    if around is not None:
        centre = one_form(trial, around)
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


def kind_graph(kinds: Kinds, top: int | None = None) -> nx.DiGraph:
    """Which kind follows which, among the `top` most used. A node's text is the kind's most typical members."""
    shown = kinds.count if top is None else min(whole("top", top, 1), kinds.count)
    graph = nx.DiGraph()
    for kind in range(shown):
        figures = {"count": int(kinds.uses[kind]), "share": float(kinds.shares[kind])}
        graph.add_node(kind, text=kinds.name(kind), label=kinds.name(kind), kind=kind, **figures)
    for source, target in np.argwhere(kinds.following[:shown, :shown]).tolist():
        probability = float(kinds.following[source, target])
        graph.add_edge(source, target, probability=probability, count=int(kinds.pair_counts[source, target]))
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
