"""Draw how a forecaster fared along a sequence: its accuracy above, and its surprise below."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from expedition.analysis.axes import label_steps, title_of
from expedition.forecasting.tracks import Track, surprising_steps
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.pictures.fitting import is_narrow, pt, set_title
from expedition.support.pictures.fonts import Lettering

STRETCHES = 60
MARKED = 5


def draw_forecast(ax: Axes, track: Track) -> Axes:
    sequence = track.sequence
    outcomes = track.outcomes
    surprise = track.surprise
    edges = np.unique(np.linspace(0, len(sequence), min(STRETCHES, len(sequence) // 20) + 2).astype(int))

    def means(values: Array) -> Array:
        return np.add.reduceat(values, edges[:-1], dtype=float) / np.diff(edges)

    for right, label, colour, width in (
        (outcomes["rank"] == 1, "this forecaster", "C0", 2),
        (outcomes["followed_last"], "what followed last time", "C1", 1),
        (outcomes["commonest"], "the commonest item", "0.5", 1),
    ):
        ax.stairs(means(right), edges, baseline=None, color=colour, lw=width, label=f"{label} ({right.mean():.0%})")
    narrow = is_narrow(ax)
    place = ax.get_subplotspec()
    if place is None:
        raise ExpeditionError("this plot splits its Axes in two: give one that `subplots` made")
    halves = place.subgridspec(2, 1, height_ratios=[3, 2])
    ax.set_subplotspec(halves[0])
    below = ax.figure.add_subplot(halves[1], sharex=ax)
    steps = surprising_steps(track, MARKED)
    labels = [sequence.label(sequence.codes[step])[:20] for step in steps]
    lettering = Lettering([sequence.name, *labels])
    below.stairs(means(surprise), edges, fill=True, color="#c9dcf0", label=f"mean ({surprise.mean():.2f})")
    below.plot(np.add(steps, 1), surprise[steps], "o", color="C3", ms=pt(4), label="the most surprising")
    for step, label in zip(steps, [] if narrow else labels, strict=False):
        below.annotate(
            lettering.name(label), (step + 1, surprise[step]), (0, -5), textcoords="offset points", rotation=90,
            ha="center", va="top", color="C3", size=pt(8), **lettering.style,
        )  # fmt: skip
    below.set_yscale("function", functions=(lambda bits: np.sqrt(np.maximum(bits, 0)), np.square))
    below.set_yticks([0, 2, 10, 40] if narrow else [0, 1, 2, 5, 10, 20, 40])
    ax.set(ylim=(0, 1.02), xlim=(0, len(sequence)), ylabel="right" if narrow else "first guess right")
    below.set(ylim=(0, 1.2 * surprise.max() + 0.1), ylabel="bits" if narrow else "surprise, in bits")
    ax.yaxis.set_major_formatter(PercentFormatter(1))
    ax.tick_params(labelbottom=False)
    label_steps(below, sequence)
    above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1), "borderaxespad": 0}
    for own, columns in (ax, 2 if narrow else 3), (below, 2):
        own.legend(ncols=columns, frameon=False, fontsize=pt(8 if narrow else 9), **above)
    ax.grid(alpha=0.25)
    set_title(ax, f"Forecasts of {title_of(sequence, lettering)}", pad=32 if narrow else 26, **lettering.style)
    return ax
