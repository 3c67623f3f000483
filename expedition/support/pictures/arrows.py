"""Labelled arrows between boxes, which keep clear of the other boxes and of each other's labels."""

from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from expedition.support.pictures.canvas import INK, on_paper
from expedition.support.pictures.fitting import pt

BACKWARDS = "#b5651d"
BENDS = np.array([sign * bend for bend in np.arange(0.06, 0.7, 0.04) for sign in (1, -1.05)])


def draw_arrows(ax: Axes, boxes: list[Any], arrows: list[tuple[int, int, float, str]], size: float) -> None:
    """Each arrow bends as little as keeps it clear of other boxes, and its label takes the first free place on it."""
    cast("Figure", ax.figure).draw_without_rendering()  # Only now do the boxes have their sizes.
    corners = np.array([box.get_bbox_patch().get_window_extent().get_points() for box in boxes])
    centres = corners.mean(axis=1)
    reach = (corners[:, 1] - corners[:, 0]) / 2 + size
    frame = ax.get_window_extent().get_points()
    along = np.linspace(0, 1, 61)[:, None]
    taken = [np.zeros(2)]
    bends: dict[tuple[int, int], float] = {}
    for source, target, weight, label in arrows:
        start, end = centres[source], centres[target]
        controls = (start + end) / 2 + BENDS[:, None] * (end - start)[::-1] * [1, -1]
        curves = (1 - along) ** 2 * start + 2 * along * (1 - along) * controls[:, None] + along**2 * end
        within = (np.abs(curves[:, :, None] - centres) < reach).all(axis=3)  # by bend, point and box
        lost = np.delete(within, [source, target], axis=2).any(axis=2) | (
            (curves < frame[0]) | (curves > frame[1])
        ).any(2)
        shared = np.abs(BENDS + bends.get((target, source), 9)) < 0.1  # the curve of the arrow that comes back
        best = int(np.argmin(lost.sum(axis=1) + 3 * np.abs(BENDS) + 30 * shared))
        bends[source, target] = BENDS[best]
        ax.add_patch(FancyArrowPatch(
            boxes[source].get_position(), boxes[target].get_position(), arrowstyle="-|>", mutation_scale=pt(14),
            color=INK if end[0] > start[0] else BACKWARDS, alpha=0.65, lw=pt(0.6 + 5 * weight), zorder=4,
            connectionstyle=f"arc3,rad={BENDS[best]}", patchA=boxes[source].get_bbox_patch(),
            patchB=boxes[target].get_bbox_patch(),
        ))  # fmt: skip
        near = (np.abs(curves[best][:, None] - np.array(taken)) < [5 * size, 2.2 * size]).all(axis=2).any(axis=1)
        near |= (np.abs(curves[best][:, None] - centres) < np.add(reach, (1.5 * size, 0))).all(axis=2).any(axis=1)
        taken.append(curves[best][np.argmin(near + np.abs(along[:, 0] - 0.4))])
        place = ax.transData.inverted().transform(taken[-1])
        on_paper(ax, place, label, max(0.8 * size, min(size, 5.5)), pad=0.6, alpha=0.85)
