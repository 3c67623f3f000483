"""Fit a picture's lettering to its size. Sizes are given for matplotlib's usual font, and follow a smaller one."""

import re
import textwrap
from typing import Any

import numpy as np
from matplotlib import rcParams
from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from expedition.support.errors import ExpeditionError

Size = str | tuple[float, float] | None  # in inches
USUAL_FONT = 10.0  # points
LEAST_SCALE = 0.7
_FULL_AREA = 24  # square inches of a panel, from which nothing shrinks
_NARROW = 6.5  # inches at the usual font, below which a picture drops its second title line
_LETTER = 0.6  # of a font's size: the width of a character


def inches(size: Size) -> tuple[float, float] | None:
    """From a pair, or from text such as 3.3x2.4."""
    if size is None:
        return None
    try:
        width, height = map(float, re.split("[x×,*]| by ", size.lower()) if isinstance(size, str) else size)
    except (ValueError, TypeError):
        raise ExpeditionError(f"--size takes a width and a height in inches, as in 3.3x2.4, and not {size!r}") from None
    if not (2 <= width <= 50 and 1.5 <= height <= 50):
        raise ExpeditionError(f"--size is in inches, from 2x1.5 to 50x50, and not {size!r}")
    return width, height


def style_for(width: float, height: float) -> dict[Any, Any]:
    """Matplotlib's settings for a panel of this size."""
    scale = min(max((width * height / _FULL_AREA) ** 0.35, LEAST_SCALE), 1)
    ticks = [f"{axis}tick.{name}" for axis in "xy" for name in ("major.size", "major.pad", "minor.size")]
    lines = ["lines.linewidth", "lines.markersize", "axes.linewidth", "grid.linewidth"]
    names: list[Any] = ["font.size", "axes.labelpad", "axes.titlepad", *lines, *ticks]
    return {name: rcParams[name] * scale for name in names}


def pt(points: Any) -> Any:
    return points * rcParams["font.size"] / USUAL_FONT


def room(ax: Axes) -> tuple[float, float]:
    """The inches that the axes' part of the figure would have at the usual font."""
    place = ax.get_subplotspec()
    rows, columns = place.get_topmost_subplotspec().get_geometry()[:2] if place else (1, 1)
    width, height = (pixels / ax.figure.dpi / pt(1) for pixels in ax.figure.bbox.size)
    return width / columns, height / rows


def is_narrow(ax: Axes) -> bool:
    return room(ax)[0] < _NARROW


def fewer(ax: Axes, usual: int, size: tuple[float, float], least: int) -> int:
    """How many things fit, if `usual` do in a picture of this `size`."""
    width, height = room(ax)
    return usual if not is_narrow(ax) else max(round(usual * width * height / (size[0] * size[1])), least)


def set_title(ax: Axes, text: str, points: float = 11, pad: float | None = None, **style: Any) -> None:
    """Later lines explain the picture, which a narrow one leaves to its caption."""
    narrow = is_narrow(ax)
    points = min(points, 9.5) if narrow else points
    letters = max(int((room(ax)[0] - 0.7 * narrow) * 72 / (points * _LETTER * 0.9)), 20)
    lines = [part for line in text.split("\n")[: 1 if narrow else None] for part in textwrap.wrap(line, letters)]
    ax.set_title("\n".join(lines), fontsize=pt(points), pad=pad and pt(pad), **style)


def legend_below(ax: Axes, lines: int, handles: list[Any] | None = None, style: dict[str, Any] | None = None) -> None:
    """Under the `lines` of text that the axis has, in as many columns as fit."""
    handles = ax.get_legend_handles_labels()[0] if handles is None else handles
    points = 8 if is_narrow(ax) else 9
    widths = [(len(str(each.get_label())) * _LETTER + 3) * points / 72 for each in handles]

    def width(columns: int) -> float:
        return sum(map(max, np.array_split(widths, columns)))

    columns = max((count for count in range(1, len(handles) + 1) if width(count) < room(ax)[0] - 1), default=1)
    below = ax.transAxes + ScaledTranslation(0, -pt(13 * lines + 4) / 72, ax.figure.dpi_scale_trans)
    place: dict[str, Any] = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": below}
    spacing: dict[str, Any] = {"columnspacing": 1, "handlelength": 1.5, "handletextpad": 0.5, "labelspacing": 0.25}
    legend = ax.legend(handles=handles, ncols=columns, frameon=False, fontsize=pt(points), **place, **spacing)
    for text in legend.get_texts():
        text.update(style or {})
