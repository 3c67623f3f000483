"""Draw the learning rates of a whole trial: a row for each concept, episodes across, and the rate as colour."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from expedition.core.predictors.specs import Recipe
from expedition.support.pictures.fitting import is_narrow, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import shortened

_LEAST_LETTERS = 7.0  # points. With less room for each row, only some are labelled.


def draw_whole_trial(
    ax: Axes, table: pd.DataFrame, recipe: Recipe, switches: Sequence[int], scale: "pd.Series[float]"
) -> Axes:
    """The colours span the rates in `scale`."""
    rates = table.pivot(index="concept", columns="episode", values="rate")
    concepts = table.drop_duplicates("concept")
    rows = np.arange(len(rates))
    low, high = scale.quantile([0.01, 0.995]).fillna(0.1)
    norm = LogNorm(min(low, high / 10), high)
    first = max(2 * rates.columns[0] - rates.columns[min(1, rates.shape[1] - 1)], 0) * (rates.shape[1] > 1)
    edges = [first, *rates.columns], np.arange(len(rates) + 1) - 0.5
    mesh = ax.pcolormesh(*edges, rates.to_numpy(), norm=norm, cmap="magma", rasterized=True)
    ax.plot(concepts["born"], rows, ls="none", marker=">", ms=pt(3.5), color="C0", clip_on=False, label="birth")
    for episode in switches:
        ax.axvline(episode, color="C0", ls="--", lw=pt(1))
    height = 0.78 * 72 * room(ax)[1] / len(rates)  # points
    labelled = rows[:: int(np.ceil(_LEAST_LETTERS / height))]
    lettering = Lettering(concepts["text"])
    labels = [lettering.label(shortened(text, 10 if is_narrow(ax) else 24)) for text in concepts["text"].iloc[labelled]]
    ax.set_yticks(labelled, labels, fontsize=pt(min(max(height, _LEAST_LETTERS), 10)), **lettering.style)
    ax.tick_params(axis="y", length=0)
    ax.set(
        xlabel="episode",
        ylabel="concepts, in order of birth (▸)",
        xlim=(0, rates.columns[-1]),
        ylim=(len(rates) - 0.5, -0.5),
    )
    ax.xaxis.set_major_locator(MaxNLocator(3 if is_narrow(ax) else 6, integer=True))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    bar = ax.figure.colorbar(mesh, ax=ax, label="mean learning rate", pad=0.02, aspect=35)
    bar.ax.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    bar.ax.yaxis.set_minor_formatter(NullFormatter())
    name = recipe.spec.partition(":")[0]
    set_title(ax, f"How fast each concept learns, under {name}\nBright is fast, and dark is settled{lettering.key}")
    return ax
