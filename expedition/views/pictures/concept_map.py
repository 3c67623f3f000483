"""Draw the map of a trial's concepts, for a paper."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection
from matplotlib.patches import Circle
from matplotlib.patheffects import withStroke

from expedition.analysis.kinds.naming import Kinds
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.pictures.canvas import concept_label
from expedition.support.pictures.fitting import is_narrow, pt, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import Labeller, Place
from expedition.support.showing.colours import DOT, LABEL, LAND, SHORE, kind_colour
from expedition.views.map_layout import lay_out

SIZE = (13, 8.5)
TOP = 1_500
TRIED = 900  # concepts that may get a label
WIDTH = 32  # characters of a label
_CENTRED: list[Place] = [((0, 0), "center", "center")]


def draw_map(ax: Axes, trial: StoredTrial, kinds: Kinds, top: int) -> Axes:
    layout = lay_out(trial, kinds, np.argsort(-trial.uses, kind="stable")[:top])
    islands = layout.islands[layout.islands[:, 2] > 0]
    for kind, (x, y, radius) in enumerate(layout.islands.tolist()):
        if radius:
            ax.add_patch(Circle((x, y), radius, fc=kind_colour(kind, LAND), ec=kind_colour(kind, SHORE), lw=pt(0.6)))
    is_phrase = trial.word_gaps[layout.ids] != 0
    colours = [kind_colour(kind, DOT) for kind in layout.kinds.tolist()]
    _draw_dots(ax, layout.places, layout.radii, colours, is_phrase)

    low = (islands[:, :2] - islands[:, 2:]).min(axis=0)
    high = (islands[:, :2] + islands[:, 2:]).max(axis=0)
    margin = 0.04 * (high - low).max()
    ax.set(xlim=(low[0] - margin, high[0] + margin), ylim=(high[1] + margin, low[1] - margin), aspect="equal")
    ax.set_axis_off()
    texts = [trial.texts[id_] for id_ in layout.ids[:TRIED].tolist()]
    lettering = Lettering(texts)
    rings = "; a phrase has a ring" * bool(is_phrase.any())
    set_title(
        ax,
        f"The {len(layout.ids):,} most used concepts, on an island for each of their {len(islands)} kinds\n"
        f"Like concepts lie together. A dot grows with its uses{rings}{lettering.key}",
    )

    labeller = Labeller(ax)
    halo = [withStroke(linewidth=pt(2), foreground="white", alpha=0.85)]
    sizes = pt(7.5 + (3 if trial.events or is_narrow(ax) else 6) * (layout.radii / layout.radii.max()))
    for place, text, size in zip(layout.places, texts, sizes, strict=False):
        style: dict[str, Any] = {"size": size, "color": LABEL, "path_effects": halo, **lettering.style}
        labeller.add(place, concept_label(text, lettering, WIDTH), _CENTRED, style)
    return ax


def _draw_dots(ax: Axes, places: Array, radii: Array, colours: list[str], ringed: Array) -> None:
    where: dict[str, Any] = {"units": "xy", "offsets": places, "offset_transform": ax.transData}
    rings = np.where(ringed, pt(0.6), 0)
    ax.add_collection(EllipseCollection(2 * radii, 2 * radii, 0, fc=colours, ec=LABEL, linewidths=rings, **where))
