"""Draw a run on events as a process map: routines as boxes with their steps, between a case's start and end."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes

from expedition.reading.corpus.events import STRETCH
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.pictures.arrows import draw_arrows
from expedition.support.pictures.canvas import CENTRE_FILL, FILL, MAP, box
from expedition.support.pictures.fitting import fewer, is_narrow, pt, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import percent, shortened

TOP = 14  # boxes
COLUMNS = 6
STEPS = 6  # a box's lines
WIDTH = 24  # their characters
ARROWS_EACH = 1.7
LEAST_COVERED = 0.015


def draw_process_map(ax: Axes, trial: StoredTrial, top: int | None) -> Axes:
    assert trial.items is not None
    covered = trial.uses * np.array(list(map(len, trial.items)))
    shown = top or np.clip(np.count_nonzero(covered > LEAST_COVERED * covered.sum()), TOP // 2, TOP)
    shown = top or min(shown, fewer(ax, TOP, MAP, 4))
    ids = np.argsort(-covered, kind="stable")[: min(shown, np.count_nonzero(covered))]
    shares, flows = _flows(trial, ids)
    length = trial.history["characters"].sum() / max(trial.manifest.episodes, 1)
    if stretches := 0.95 * STRETCH < length <= STRETCH:  # They start and end anywhere.
        flows[0] = 0
        flows[:, -1] = 0
    arrows = _strongest(flows, 0 if is_narrow(ax) else ARROWS_EACH)
    places = _layout(shares, flows, arrows, 0.32 if is_narrow(ax) else 0.12)
    end = len(ids) + 1
    lettering = Lettering(item for id_ in ids for item in trial.items[id_])
    size = pt(8 if is_narrow(ax) else 9.5) * min(1.0, (TOP / len(ids)) ** 0.5)
    labels = ["start", *(_steps(trial.items[id_], lettering, 11 if is_narrow(ax) else WIDTH) for id_ in ids), "end"]
    boxes = []
    for node, label in enumerate(labels):
        ends = node in (0, end)
        alpha = float(not (ends and stretches))
        frame = {"boxstyle": "circle", "fc": CENTRE_FILL} if ends else {"boxstyle": "round,pad=0.45", "fc": FILL}
        style: dict[str, Any] = {"ma": "left", "size": size, "alpha": alpha, **lettering.style}
        boxes.append(box(ax, places[node], label, {**frame, "alpha": alpha}, **style))
    for source, target in arrows:
        if source == target:
            note = f"again {percent(shares[source, target])}"
            ax.annotate(note, (0.5, 0), (0, -7), boxes[source], "offset points", ha="center", va="top", size=0.8 * size)
    ax.set(xlim=(-0.3, places[end, 0] + 0.3), ylim=(-0.05, 1.05))
    share = percent(covered[ids].sum() / covered.sum())
    set_title(
        ax,
        f"The {len(ids)} routines and single items that cover most events: {share} of them\n"
        "An arrow's width shows how often it is taken, and its label how likely it is from there",
    )
    between = [(*pair, flows[pair] / flows.max(), percent(shares[pair])) for pair in arrows if pair[0] != pair[1]]
    draw_arrows(ax, boxes, between, size)
    return ax


def _steps(items: list[str], lettering: Lettering, width: int) -> str:
    lines = [lettering.name(shortened(item, width)) for item in items[: STEPS - (len(items) > STEPS)]]
    return "\n".join([*lines, *[f"and {len(items) - len(lines)} more"] * (len(items) > STEPS)])


def _flows(trial: StoredTrial, ids: Array) -> tuple[Array, Array]:
    """Between the start, these concepts and the end: how likely each step is, and how often it is taken."""
    counts, starts, ends = (trial.concepts[name][ids] for name in ("count", "starts", "ends"))
    uses = trial.uses[ids]
    nodes = np.zeros(len(trial.texts), np.int64)
    edges = trial.edges
    nodes[ids] = np.arange(len(ids)) + 1
    shares = np.zeros((len(ids) + 2, len(ids) + 2))
    shown = (nodes[edges["source"]] > 0) & (nodes[edges["target"]] > 0)
    shares[nodes[edges["source"][shown]], nodes[edges["target"][shown]]] = edges["probability"][shown]
    shares[1:-1] *= (1 - ends / counts)[:, None]  # A predictor sees only the cases that go on.
    shares[0, 1:-1] = np.minimum(uses * starts / counts / trial.lines_counted, 1)
    shares[1:-1, -1] = ends / counts
    return shares, shares * np.r_[trial.lines_counted, uses, 0][:, None]


def _strongest(flows: Array, each: float) -> list[tuple[int, int]]:
    """Each box's busiest way in and way out, and then the busiest of the rest."""
    others = flows * (1 - np.eye(len(flows)))
    nodes = range(len(flows))
    chosen = {
        *zip(nodes, others.argmax(axis=1).tolist(), strict=True),
        *zip(others.argmax(axis=0).tolist(), nodes, strict=True),
    }
    chosen = {pair for pair in chosen if others[pair] > 0}
    for place in np.argsort(-flows, axis=None, kind="stable")[: np.count_nonzero(flows > 0.03 * flows.max())].tolist():
        if len(chosen) < each * len(flows):
            chosen.add(divmod(place, len(flows)))
    return sorted(chosen)


def _layout(shares: Array, flows: Array, arrows: list[tuple[int, int]], stagger: float) -> Array:
    """Left to right by how early a box comes in a case, and up and down so that neighbours stand near each other."""
    visits = [np.eye(len(shares))[0] + 1e-9]
    inner = np.arange(1, len(shares) - 1)
    for _ in range(12):
        visits.append(visits[-1] @ shares)
    lateness = np.arange(len(visits)) @ np.array(visits) / np.sum(visits, axis=0)
    columns = np.zeros(len(shares), np.int64)
    most = -(-len(inner) // COLUMNS) + 1
    for node in inner[np.argsort(lateness[inner], kind="stable")].tolist():
        column = min(1 + max((columns[source] for source, target in arrows if target == node), default=0), COLUMNS)
        free = (each for each in (*range(column, COLUMNS + 1), *range(column, 0, -1)) if np.sum(columns == each) < most)
        columns[node] = next(free)
    columns[-1] = COLUMNS + 1
    columns = np.unique(columns, return_inverse=True)[1]
    heights = np.linspace(0, 1, len(shares))
    pull = np.zeros_like(flows)
    pull[tuple(np.transpose(arrows or [(0, 0)]))] = 1
    pull = pull + pull.T + 1e-3 * np.eye(len(flows))
    for _ in range(6):
        for column in range(columns.max() + 1):
            own = np.flatnonzero(columns == column)
            ranks = np.argsort(np.argsort(pull[own] @ heights / pull[own].sum(axis=1), kind="stable"))
            heights[own] = (ranks + 0.5 + stagger * (-1) ** column * (0 < column < columns.max())) / len(own)
    return np.column_stack([np.clip(columns - 0.25, 0, columns.max() - 0.5), heights])
