"""Draw the items whose share of a sequence moved most, each in a lane of its own."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from expedition.compiled import Array
from expedition.sequences.sequence import ItemSequence
from expedition.text.visible import SPACE, percent
from expedition.views.charts import label_steps, title_of
from expedition.views.fonts import Lettering

BARS = 120
_HEIGHT = 0.68  # of a lane, at the item's highest share


def draw_changes(ax: Axes, sequence: ItemSequence, changes: Array, top: int) -> Axes:
    moved = pd.Series(changes["score"]).groupby(changes["item"]).sum().nlargest(top).index.tolist()
    lettering, size = Lettering([sequence.name, *map(sequence.label, moved)]), len(sequence)
    edges = np.unique(np.linspace(0, size, min(BARS, size // 10) + 2).astype(int))
    for lane, code in enumerate(moved[::-1]):
        own = changes[changes["item"] == code]
        starts, levels = np.r_[0, own["start"], size], np.r_[own["before"][0], own["after"]]
        shares = np.add.reduceat(sequence.codes == code, edges[:-1], dtype=float) / np.diff(edges)
        scale = _HEIGHT / max(levels.max(), shares.max())
        first = lane == 0
        ax.stairs(
            lane + scale * shares,
            edges,
            baseline=lane,
            fill=True,
            color="#c9dcf0",
            label="share as counted" if first else None,
        )
        ax.stairs(
            lane + scale * levels,
            starts,
            baseline=None,
            color="#1f5fa3",
            lw=2,
            label="share between changes" if first else None,
        )
        ax.plot(
            own["detected"],
            lane + scale * own["after"],
            "o",
            color="C3",
            ms=4,
            label="when a change became clear" if first else None,
        )
        for start, end, level in zip(starts, starts[1:], levels, strict=False):
            if end - start > size / 22:
                ax.text(
                    (start + end) / 2, lane + scale * level + 0.04, percent(level), ha="center", va="bottom", size=9
                )
    labels = [sequence.label(code) for code in moved[::-1]]
    labels = [lettering.label(label[:24]) + "…" * (len(label) > 24) for label in labels]
    if sequence.concept is None:  # Only a concept's spaces are part of the story.
        labels = [label.replace(SPACE, " ") if label.strip(SPACE) else label for label in labels]
    ax.set_yticks(np.arange(len(moved)) + 0.3, labels, **lettering.style)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, size), ylim=(-0.05, max(len(moved), 1)))
    label_steps(ax, sequence)
    if moved:
        ax.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=3, frameon=False, fontsize=9)
    else:
        ax.text(0.5, 0.5, "no item clearly changed", transform=ax.transAxes, ha="center")
    what = "what follows " * (sequence.concept is not None) + title_of(sequence, lettering)
    ax.set_title(f"The items that moved most in {what}\nEach has its own scale", fontsize=11, **lettering.style)
    return ax
