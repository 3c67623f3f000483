"""Put labels on a picture so that none covers another."""

from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import RendererAgg
from matplotlib.figure import Figure
from matplotlib.transforms import Bbox

from expedition.support.pictures.fitting import pt

# Where a label may stand: its offset in points, and its alignment.
Place = tuple[tuple[float, float], str, str]
BESIDE: list[Place] = [
    ((2, 3), "left", "bottom"),
    ((-2, 3), "right", "bottom"),
    ((2, -3), "left", "top"),
    ((-2, -3), "right", "top"),
]
_MARGIN = 1.5  # pixels


class Labeller:
    """Labels that are asked for first get their places first. One that fits nowhere is left out."""

    def __init__(self, ax: Axes) -> None:
        figure = cast("Figure", ax.figure)
        if engine := figure.get_layout_engine():
            engine.execute(figure)  # Only now do the axes have their size.
        ax.apply_aspect()
        self._ax = ax
        self._renderer = RendererAgg(1, 1, ax.figure.dpi)  # It only measures.
        self._frame = ax.get_window_extent()
        self._taken = np.zeros((0, 4))  # left, bottom, right and top

    def keep_clear(self, texts: Iterable[Any]) -> None:
        boxes = (text.get_window_extent(self._renderer).padded(2 * _MARGIN).extents for text in texts)
        self._taken = np.vstack([self._taken, *boxes])

    def add(self, point: Any, label: str, places: Sequence[Place], style: dict[str, Any]) -> None:
        x, y = self._ax.transData.transform(point)
        if len(places) == 1 and self._is_taken(Bbox.from_bounds(x, y, 0, 0).padded(style.get("size", 0) / 2)):
            return  # Measuring a text takes far longer than this.
        for offset, across, up in places:
            text = self._ax.annotate(
                label, point, pt(np.array(offset)), textcoords="offset points", ha=across, va=up, **style
            )
            text.set_in_layout(False)
            box = text.get_window_extent(self._renderer).padded(_MARGIN)
            inside = self._frame.contains(box.x0, box.y0) and self._frame.contains(box.x1, box.y1)
            if inside and not self._is_taken(box):
                self._taken = np.vstack([self._taken, box.extents])
                return
            text.remove()

    def _is_taken(self, box: Bbox) -> bool:
        return bool(((self._taken[:, :2] < box.max) & (self._taken[:, 2:] > box.min)).all(axis=1).any())


def label_points(ax: Axes, points: Sequence[Any], labels: Sequence[str], style: dict[str, Any]) -> None:
    if labels:
        labeller = Labeller(ax)
        for point, label in zip(points, labels, strict=True):
            labeller.add(point, label, BESIDE, style)
