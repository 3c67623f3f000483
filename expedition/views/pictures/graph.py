"""Draw a small part of the concept graph, legibly."""

import itertools
from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from expedition.analysis.edges import Edges, neighbours, seen_texts, telling_edges
from expedition.analysis.folding import folded, one_form
from expedition.analysis.kinds.naming import kinds_of
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, whole
from expedition.support.pictures.canvas import CENTRE_FILL, INK, MAP, SQUARE, concept_box, concept_label, on_paper
from expedition.support.pictures.fitting import fewer, is_narrow, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import Labeller, Place
from expedition.support.showing.visible import shortened
from expedition.views.graphs import GraphChoice, prediction_graph
from expedition.views.map_layout import spread_evenly
from expedition.views.pictures.kinds import draw_kinds
from expedition.views.pictures.process_map import draw_process_map

TOP = 30
TELLING = 60
NEIGHBOURS = 24
MOST = 200
EDGES_EACH = 3
COLUMNS = 6
_ABOVE_OR_BELOW: list[Place] = [((0, 3), "center", "bottom"), ((0, -3), "center", "top")]


def picture_size(trial: StoredTrial, wanted: GraphChoice) -> tuple[float, float]:
    return MAP if trial.events or wanted.kinds else SQUARE


def draw_graph(ax: Axes, trial: StoredTrial, wanted: GraphChoice) -> Axes:
    if wanted.kinds:
        return draw_kinds(ax, kinds_of(trial, wanted.count), wanted.top)
    if wanted.with_kinds:
        raise ExpeditionError("--with-kinds is for graph files: for a picture, use --kinds or `plot map`")
    trial = folded(trial, wanted.fold)
    around = wanted.around
    top = wanted.top
    rank = wanted.rank or ("lift" if not trial.events and around is None else "use")
    if top is not None and whole("top", top, 1) > MOST:
        raise ExpeditionError(f"a picture is legible up to --top {MOST}: for more, write GraphML or use `explore`")
    if not trial.texts:
        raise ExpeditionError(f"{trial.folder} has no concepts yet: resume it first")
    ax.set_axis_off()
    if around is not None:
        _draw_neighbours(ax, trial, one_form(trial, around), top or fewer(ax, NEIGHBOURS, SQUARE, 12), rank)
    elif trial.events and rank == "use":
        draw_process_map(ax, trial, top)
    elif rank == "lift" and len((telling := telling_edges(trial, top or fewer(ax, TELLING, SQUARE, 8)))["source"]):
        _draw_telling(ax, trial, telling)
    else:
        _draw_most_used(ax, prediction_graph(trial, top=top or fewer(ax, TOP, SQUARE, 9)))
    return ax


def _arrow(ax: Axes, source: Any, target: Any, probability: float, bend: float) -> None:
    ends = {"patchA": source.get_bbox_patch(), "patchB": target.get_bbox_patch()}
    arrow = FancyArrowPatch(
        source.get_position(), target.get_position(), arrowstyle="-|>", mutation_scale=pt(13), color=INK, alpha=0.6,
        lw=pt(0.5 + 9 * probability), connectionstyle=f"arc3,rad={bend}", zorder=4, **ends,
    )  # fmt: skip
    ax.add_patch(arrow)


def _draw_telling(ax: Axes, trial: StoredTrial, edges: Edges) -> None:
    graph = nx.DiGraph()
    columns = (edges[name].tolist() for name in ("source", "target", "probability", "lift"))
    graph.add_edges_from((a, b, {"p": p, "lift": lift}) for a, b, p, lift in zip(*columns, strict=True))
    texts = dict[int, str]()
    for end in ("source", "target"):
        texts |= zip(edges[end][::-1].tolist(), seen_texts(trial, edges, end)[::-1], strict=True)
    lettering = Lettering(texts.values())
    places = _in_rows(graph, 4 if is_narrow(ax) else COLUMNS)
    width, height = (max(place[axis] for place in places.values()) + 1 for axis in (0, 1))
    letters = max(len(concept_label(text, lettering, 24)) for text in texts.values())
    size = min(12.0, min(7, 95 / (letters + 1)) * room(ax)[0] / width, 27 * room(ax)[1] / height)
    boxes = {id_: concept_box(ax, place, texts[id_], lettering, size) for id_, place in places.items()}
    ax.set(xlim=(-0.6, max(width, 2) - 0.4), ylim=(height - 0.4, -0.8))
    set_title(
        ax,
        "The most telling links: busy edges that most exceed their target's prior, by the factor shown\n"
        f"An arrow's width shows its probability{lettering.key}",
    )
    labeller = Labeller(ax)
    labeller.keep_clear(boxes.values())
    style = {"color": "0.3", "zorder": 6, "size": pt(max(0.75 * size, min(size, 7.5)))}
    for source, target, edge in graph.edges(data=True):
        start, end = np.array([places[source], places[target]])
        _arrow(ax, boxes[source], boxes[target], edge["p"] / 3, 0 if end[0] == start[0] + 1 else 0.25)
        labeller.add(start + 0.55 * (end - start), f"×{edge['lift']:,.0f}", _ABOVE_OR_BELOW, style)


def _in_rows(graph: nx.DiGraph, columns: int) -> dict[int, tuple[int, int]]:
    """Each connected group reads from left to right, in the first block of free cells that holds it."""
    places: dict[int, tuple[int, int]] = {}
    taken = set[tuple[int, int]]()
    for group in nx.weakly_connected_components(graph):
        merged = nx.condensation(graph.subgraph(group))  # A cycle has no left or right, so it shares a column.
        layers = [
            sorted(id_ for node in layer for id_ in merged.nodes[node]["members"])
            for layer in nx.topological_generations(merged)
        ]
        block = list(itertools.product(range(len(layers)), range(max(map(len, layers)))))
        corners = ((x, y) for y in itertools.count() for x in range(max(columns - len(layers), 0) + 1))
        left, top = next((x, y) for x, y in corners if taken.isdisjoint((x + i, y + j) for i, j in block))
        taken.update((left + i, top + j) for i, j in block)
        places |= {id_: (left + i, top + j) for i, layer in enumerate(layers) for j, id_ in enumerate(layer)}
    return places


def _draw_most_used(ax: Axes, graph: nx.DiGraph) -> None:
    shown = nx.DiGraph()
    shown.add_nodes_from(graph)
    for source in graph:
        others = [(edge["probability"], target) for target, edge in graph[source].items() if target != source]
        shown.add_edges_from((source, target, {"p": p}) for p, target in sorted(others)[-EDGES_EACH:])
    lettering = Lettering(text for _, text in graph.nodes(data="text"))
    most = max(count for _, count in graph.nodes(data="count"))
    places = _spread(shown)
    scale = min(1.0, (TOP / len(graph)) ** 0.35) * (0.8 if is_narrow(ax) else 1)
    boxes = {
        id_: concept_box(ax, places[id_], node["text"], lettering, scale * (11 + 7 * (node["count"] / most) ** 0.5))
        for id_, node in graph.nodes(data=True)
    }
    for source, target, probability in shown.edges(data="p"):
        _arrow(ax, boxes[source], boxes[target], probability, 0.12)
    ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    set_title(
        ax,
        f"The {len(graph)} most used concepts, each with its {EDGES_EACH} strongest predictions of the others\n"
        f"An arrow's width shows its probability{lettering.key}",
    )


def _spread(graph: nx.DiGraph) -> dict[int, Any]:
    """A force layout, snapped to an even sunflower pattern so that no two labels overlap."""
    layout = nx.spring_layout(graph.to_undirected(), weight=None, seed=0, iterations=300)
    return dict(zip(layout, spread_evenly(np.array(list(layout.values()))), strict=True))


def _draw_neighbours(ax: Axes, trial: StoredTrial, centre: int, top: int, rank: str) -> None:
    before, after = neighbours(trial, centre, rank)
    sides = {
        -1: list(zip(seen_texts(trial, before, "source"), before["probability"], strict=True))[: top // 2],
        1: list(zip(seen_texts(trial, after, "target"), after["probability"], strict=True))[: top - top // 2],
    }
    lettering = Lettering(text for text, _ in [(trial.texts[centre], 0), *sides[-1], *sides[1]])
    middle = concept_box(ax, (0, 0), trial.texts[centre], lettering, 13 if is_narrow(ax) else 20, CENTRE_FILL)
    for side, shown in sides.items():
        size = min(11 if is_narrow(ax) else 13, 39 * room(ax)[1] / max(len(shown), 1))
        for k, (text, probability) in enumerate(shown):
            y = 1 - (2 * k + 1) / len(shown)
            box = concept_box(ax, (side, y), text, lettering, size)
            source, target = (middle, box)[::side]
            _arrow(ax, source, target, probability, 0)
            on_paper(ax, (0.62 * side, 0.62 * y), f"{probability:.3f}", pt(0.7 * size), pad=1)
        heading, edges = ("predicted by", before) if side < 0 else ("predicts", after)
        ax.text(side, 1.06, f"{heading} ({len(shown)} of {len(edges['source']):,})", ha="center")
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.05, 1.15))
    name = lettering.label(shortened(trial.texts[centre], 64))
    title = f"Around “{name}”, with each edge's probability{lettering.key}"
    set_title(ax, title, **lettering.style)
