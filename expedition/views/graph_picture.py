"""Draw a small part of the concept graph, legibly."""

from typing import Any

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import FancyArrowPatch

from expedition.errors import ExpeditionError, whole
from expedition.storage.trial import StoredTrial
from expedition.views.fonts import Lettering
from expedition.views.graphs import in_edges, out_edges, prediction_graph

TOP, NEIGHBOURS, MOST, EDGES_EACH = 30, 24, 200, 3
_FILL, _CENTRE_FILL, _INK = "#e3eefa", "#ffe2b8", "#35618f"


def draw_graph(ax: Axes, trial: StoredTrial, around: str | int | None, top: int | None) -> Axes:
    if top is not None and whole("top", top, 1) > MOST:
        raise ExpeditionError(f"a picture is legible up to --top {MOST}: for more, write GraphML or use `explore`")
    if not trial.texts:
        raise ExpeditionError(f"{trial.folder} has no concepts yet: resume it first")
    ax.set_axis_off()
    if around is None:
        _draw_most_used(ax, prediction_graph(trial, top=top or TOP))
    else:
        _draw_neighbours(ax, trial, trial.id_of(around), top or NEIGHBOURS)
    return ax


def _box(ax: Axes, place: Any, text: str, lettering: Lettering, size: float, fill: str = _FILL) -> Any:
    box = {"boxstyle": "round,pad=0.3", "fc": fill, "ec": _INK, "lw": 0.8}
    label = lettering.label(text[:24]) + "…" * (len(text) > 24)
    style = {"ha": "center", "va": "center", "size": size, "bbox": box, **lettering.style}
    # Drawn twice: before the arrows, which end at its outline, and again over those that pass by.
    ax.text(place[0], place[1], label, zorder=5, **style)
    return ax.text(place[0], place[1], label, zorder=3, **style)


def _arrow(ax: Axes, source: Any, target: Any, probability: float, bend: float) -> None:
    ends = {"patchA": source.get_bbox_patch(), "patchB": target.get_bbox_patch()}
    arrow = FancyArrowPatch(
        source.get_position(), target.get_position(), arrowstyle="-|>", mutation_scale=13, color=_INK, alpha=0.6,
        lw=0.5 + 9 * probability, connectionstyle=f"arc3,rad={bend}", zorder=4, **ends,
    )  # fmt: skip
    ax.add_patch(arrow)


def _draw_most_used(ax: Axes, graph: nx.DiGraph) -> None:
    shown = nx.DiGraph()
    shown.add_nodes_from(graph)
    for source in graph:
        others = [(edge["probability"], target) for target, edge in graph[source].items() if target != source]
        shown.add_edges_from((source, target, {"p": p}) for p, target in sorted(others)[-EDGES_EACH:])
    lettering = Lettering(text for _, text in graph.nodes(data="text"))
    most, places = max(count for _, count in graph.nodes(data="count")), _spread(shown)
    scale = min(1.0, (TOP / len(graph)) ** 0.35)
    boxes = {
        id_: _box(ax, places[id_], node["text"], lettering, scale * (11 + 7 * (node["count"] / most) ** 0.5))
        for id_, node in graph.nodes(data=True)
    }
    for source, target, probability in shown.edges(data="p"):
        _arrow(ax, boxes[source], boxes[target], probability, 0.12)
    ax.set(xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    ax.set_title(
        f"The {len(graph)} most used concepts, each with its {EDGES_EACH} strongest predictions of the others\n"
        "An arrow's width shows its probability; ␣ is a space",
        fontsize=11,
    )


def _spread(graph: nx.DiGraph) -> dict[int, Any]:
    """A force layout, snapped to an even sunflower pattern so that no two labels overlap."""
    from scipy.optimize import linear_sum_assignment

    layout = nx.spring_layout(graph.to_undirected(), weight=None, seed=0, iterations=300)
    turns = np.arange(len(graph))
    radii, angles = np.sqrt((turns + 0.5) / len(graph)), turns * np.pi * (3 - np.sqrt(5))
    spots = np.column_stack([radii * np.cos(angles), radii * np.sin(angles)])
    distances = ((np.array(list(layout.values()))[:, None] - spots) ** 2).sum(axis=2)
    return dict(zip(layout, spots[linear_sum_assignment(distances)[1]], strict=True))


def _draw_neighbours(ax: Axes, trial: StoredTrial, centre: int, top: int) -> None:
    before, after = in_edges(trial, centre), out_edges(trial, centre)
    sides = {
        -1: list(zip(before["source"], before["probability"], strict=True))[: top // 2],
        1: list(zip(after["target"], after["probability"], strict=True))[: top - top // 2],
    }
    lettering = Lettering(trial.texts[id_] for id_, _ in [(centre, 0), *sides[-1], *sides[1]])
    middle = _box(ax, (0, 0), trial.texts[centre], lettering, 20, _CENTRE_FILL)
    for side, neighbours in sides.items():
        size = min(13, 330 / max(len(neighbours), 1))
        for k, (id_, probability) in enumerate(neighbours):
            y = 1 - (2 * k + 1) / len(neighbours)
            box = _box(ax, (side, y), trial.texts[id_], lettering, size)
            source, target = (middle, box)[::side]
            _arrow(ax, source, target, probability, 0)
            paper = {"fc": "white", "ec": "none", "pad": 1}
            ax.text(
                0.62 * side,
                0.62 * y,
                f"{probability:.3f}",
                ha="center",
                va="center",
                size=0.7 * size,
                bbox=paper,
                zorder=5,
            )
        total = len((before if side < 0 else after)["source"])
        ax.text(
            side,
            1.06,
            f"{'predicted by' if side < 0 else 'predicts'} ({len(neighbours)} of {total:,})",
            ha="center",
        )
    ax.set(xlim=(-1.4, 1.4), ylim=(-1.05, 1.15))
    title = f"Around “{lettering.label(trial.texts[centre])}”, with each edge's probability; ␣ is a space"
    ax.set_title(title, fontsize=11, **lettering.style)
