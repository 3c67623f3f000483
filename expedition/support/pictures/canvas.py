"""Figures and their files."""

import contextlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from expedition.support.errors import ExpeditionError
from expedition.support.pictures.fitting import Size, inches, pt, style_for
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import Plain, shortened
from expedition.support.text.routines import STEP
from expedition.support.writing.files import output_path, whole_file

SUFFIXES = (".png", ".svg", ".pdf")
WIDE = (10, 5.2)
SQUARE = (10, 8.5)
MAP = (15, 8)
FILL = "#e3eefa"
CENTRE_FILL = "#ffe2b8"
INK = "#35618f"


def axes_or_new(ax: Axes | None, size: tuple[float, float] = WIDE) -> Axes:
    if ax is not None:
        return ax
    import matplotlib.pyplot as plt

    return plt.subplots(figsize=size, layout="constrained")[1]


def panels_or_new(ax: Axes | Sequence[Axes] | None, rows: int, usual: tuple[float, float] = WIDE) -> list[Axes]:
    """One above the other."""
    if ax is None:
        import matplotlib.pyplot as plt

        return list(plt.subplots(rows, figsize=stacked(rows, usual), layout="constrained", squeeze=False)[1].flat)
    if len(axes := [ax] if isinstance(ax, Axes) else list(ax)) != rows:
        raise ExpeditionError(f"{rows} panel(s) need as many Axes, not {len(axes)}: give a list, or leave out ax")
    return axes


def stacked(rows: int, usual: tuple[float, float] = WIDE) -> tuple[float, float]:
    return usual if rows == 1 else (usual[0], 0.77 * usual[1] * rows)


def panels(rows: int = 1, columns: int = 1, size: tuple[float, float] | None = None) -> tuple[Figure, list[Any]]:
    """A figure that pyplot knows nothing of, so it needs no screen and no closing."""
    size = size or (stacked(rows) if columns == 1 else (5.6 * columns, 4.0 * rows))
    figure = Figure(figsize=size, layout="constrained")
    return figure, list(figure.subplots(rows, columns, squeeze=False).flat)


def save(figure: Figure, path: Path, trim: bool = False) -> None:
    """Publishers refuse the Type 3 fonts that a PDF would otherwise get. A small picture has finer pixels."""
    dpi = 130 if figure.get_figwidth() > 7 else 300
    with whole_file(path) as unfinished, rc_context({"pdf.fonttype": 42}):
        figure.savefig(unfinished, format=path.suffix[1:].lower(), dpi=dpi, bbox_inches="tight" if trim else None)


@contextlib.contextmanager
def picture(
    out: Path, force: bool, rows: int = 1, columns: int = 1, usual: tuple[float, float] | None = None, size: Size = None
) -> Iterator[list[Any]]:
    """Axes to draw on, which are then saved as `out`. `size` is the user's."""
    path = output_path(out, SUFFIXES, force)
    asked = inches(size)
    with rc_context(style_for(asked[0] / columns, asked[1] / rows) if asked else {}):
        figure, axes = panels(rows, columns, asked or usual)
        yield axes
        save(figure, path)


def concept_label(text: str, lettering: Lettering, width: int) -> str:
    """A routine has a line for each step."""
    if not isinstance(text, Plain):
        return lettering.label(shortened(text, width))
    steps = [lettering.name(shortened(step, width)) for step in text.split(STEP)]
    return " >\n".join([*steps[:2], "…", steps[-1]] if len(steps) > 4 else steps)


def concept_box(ax: Axes, place: Any, text: str, lettering: Lettering, size: float, fill: str = FILL) -> Any:
    frame = {"boxstyle": "round,pad=0.3", "fc": fill, "lw": pt(0.8)}
    size = min(size, 9) if isinstance(text, Plain) else size
    return box(ax, place, concept_label(text, lettering, 24), frame, size=pt(size), **lettering.style)


def box(ax: Axes, place: Any, label: str, frame: dict[str, Any], **style: Any) -> Any:
    """It is drawn twice: before the arrows, which end at its outline, and again over those that pass by."""
    style |= {"ha": "center", "va": "center", "bbox": {"ec": INK, **frame}}
    ax.text(place[0], place[1], label, zorder=5, **style)
    return ax.text(place[0], place[1], label, zorder=3, **style)


def on_paper(ax: Axes, place: Any, label: str, size: float, **paper: float) -> None:
    """A label that hides the arrow under it."""
    ground = {"fc": "white", "ec": "none", **paper}
    ax.text(place[0], place[1], label, ha="center", va="center", size=size, bbox=ground, zorder=6)
