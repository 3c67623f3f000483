"""Draw how a predictor's learning rates changed: along one sequence, and over a whole trial."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import LogNorm
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter, StrMethodFormatter

from expedition.analysis.axes import title_of
from expedition.analysis.rate_tables import Birth
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.replay import follow
from expedition.core.sequence import ItemSequence
from expedition.support.pictures.fitting import is_narrow, legend_below, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import label_points
from expedition.support.showing.visible import shortened
from expedition.views.pictures.charts import frame

_POINTS = 1_200
_NAMED_RESETS = 8
_BIRTHS_WEIGHED = 12
_BIRTH_COLOURS = ("C2", "C4")  # one for each birth that is named
_FLEETING = 0.005  # A rare item is reset to a lower rate at nearly every sighting, only to lose its edge again.
_LEAST_LETTERS = 7.0  # points. With less room for each row, only some are labelled.


def draw_rates(
    ax: Axes,
    table: pd.DataFrame,
    sequence: ItemSequence,
    recipe: Recipe,
    switches: Sequence[int] = (),
    births: Sequence[Birth] = (),
) -> Axes:
    """The `table` is of the sequence, or of several laps of it. The corpus changed at the episodes `switches`."""
    stretches = table.groupby(table.index // -(-len(table) // _POINTS))
    points = stretches.agg({"step": "last", "max_rate": "max", "median_rate": "last", "out_degree": "last"})
    resets = table[table["reset"] & (table["rate"] >= _FLEETING)]
    named = resets.loc[resets.groupby(resets["step"] * _NAMED_RESETS // (len(table) + 1))["rate"].idxmax()]
    lettering = Lettering([sequence.name, *named["text"], *(birth.text for birth in births[:_BIRTHS_WEIGHED])])
    degrees = _draw_degrees(ax, points)
    ax.plot(points["step"], points["max_rate"], color="C0", lw=pt(0.8), label="maximum rate")
    ax.plot(points["step"], points["median_rate"], color="C1", lw=pt(1.8), label="median rate")
    if len(resets):
        size = 14 if len(resets) < 150 else 5
        label = f"resets ({len(resets):,})"
        ax.scatter(resets["step"], resets["rate"], s=pt(pt(size)), color="C3", lw=0, zorder=3, label=label)
    for lap in range(1, min(len(table) // len(sequence), 100)):
        ax.axvline(lap * len(sequence), color="0.4", ls=":", lw=pt(0.8), label="repeat" if lap == 1 else None)
    for episode in switches if sequence.episodes is not None else ():
        ax.axvline(_step_at(sequence, episode), color="black", ls="--", label=f"corpus switch (episode {episode:,})")
    _set_scales(ax, points["max_rate"].fillna(0).max(), len(table))
    with_edges = bool(births) and _draw_births(ax, sequence, recipe, births, lettering)
    frame(ax, "observations", "rate, or an edge's probability" if with_edges else "learning rate")
    set_title(ax, f"Rates for {title_of(sequence, lettering)}\n{recipe.spec}", pad=9, **lettering.style)
    legend_below(ax, 2, ax.get_legend_handles_labels()[0] + degrees.get_legend_handles_labels()[0], lettering.style)
    labels = [lettering.label(shortened(name, 14)) for name in named["text"]]
    style = {"color": "C3", "fontsize": pt(9), **lettering.style}
    label_points(ax, named[["step", "rate"]].to_numpy(float).tolist(), labels, style)
    return ax


def _step_at(sequence: ItemSequence, episode: int) -> int:
    return int(np.searchsorted(np.asarray(sequence.episodes), episode))


def _draw_degrees(ax: Axes, points: pd.DataFrame) -> Axes:
    degrees = ax.twinx()
    label = "out-degree (right)"
    degrees.fill_between(points["step"], points["out_degree"], step="post", color="0.9", ec="0.7", label=label)
    degrees.set(ylabel="out-degree", ylim=(0, 1.1 * max(points["out_degree"].max(), 1)))
    degrees.yaxis.set_major_locator(MaxNLocator(integer=True))
    ax.set_zorder(degrees.get_zorder() + 1)
    ax.patch.set_visible(False)
    return degrees


def _set_scales(ax: Axes, highest: float, steps: int) -> None:
    if not highest:
        ax.text(0.5, 0.5, "too few observations for any edge", transform=ax.transAxes, ha="center")
        ax.set_ylim(0.001, 1)
    ax.set(yscale="log", xlim=(0, steps))
    ax.set_ylim(top=2 * highest or 1, bottom=min(ax.get_ylim()[0], (highest or 1) / 10))
    ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    ax.yaxis.set_minor_formatter(NullFormatter())


def _draw_births(
    ax: Axes, sequence: ItemSequence, recipe: Recipe, births: Sequence[Birth], lettering: Lettering
) -> bool:
    """Each gets a mark. Those that moved the strongest edges are named. True if any such edge is drawn."""
    steps = [_step_at(sequence, birth.episode) for birth in births]
    along_top = {"transform": ax.get_xaxis_transform(), "clip_on": False, "ls": "none", "marker": "v", "ms": pt(4)}
    ax.plot(steps, np.ones(len(steps)), color="0.25", label=f"births that reach it ({len(births):,})", **along_top)
    births = births[:_BIRTHS_WEIGHED]
    watched = np.tile([birth.follower for birth in births], (len(sequence), 1))
    edges = follow(recipe.make(), sequence.codes, sequence.items, watched, None)
    strengths = np.array(
        [
            own[step:].mean() if birth.is_newcomer else own[step]
            for birth, step, own in zip(births, steps, edges.T, strict=False)
        ]
    )
    colours = [] if is_narrow(ax) else _BIRTH_COLOURS
    strongest = {births[number].follower: number for number in np.argsort(strengths, kind="stable")}  # for each edge
    for number, colour in zip(sorted(strongest.values(), key=lambda own: -strengths[own]), colours, strict=False):
        made = lettering.label(shortened(births[number].text, 32))
        ax.axvline(steps[number], color=colour, ls=":", lw=pt(1.5), label=f"“{made}” is made")
        if strengths[number]:
            follower = lettering.label(shortened(sequence.label(births[number].follower), 24))
            shown = np.where(edges[:, number] > 0, edges[:, number], np.nan)
            ax.plot(shown, color=colour, ls="--", lw=pt(1.3), label=f"the edge to “{follower}”")
            ax.set_ylim(top=max(ax.get_ylim()[1], 1.5 * edges[:, number].max()))
    return bool(colours and strengths.any())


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
