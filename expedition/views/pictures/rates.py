"""Draw how a predictor's learning rates changed along one sequence."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator, NullFormatter

from expedition.analysis.axes import title_of
from expedition.analysis.phrases import Birth
from expedition.analysis.rates import trace
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.replay import follow
from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.pictures.fitting import is_narrow, legend_below, pt, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import label_points
from expedition.support.showing.visible import shortened
from expedition.views.pictures.charts import frame

_POINTS = 1_200
_NAMED_RESETS = 8
_BIRTHS_WEIGHED = 12
_BIRTH_STYLES = (("C2", "--"), ("C4", "-."))  # one for each birth that is drawn


def draw_rates(
    ax: Axes,
    sequence: ItemSequence,
    recipe: Recipe,
    repeat: int = 1,
    switches: Sequence[int] = (),
    births: Sequence[Birth] = (),
) -> Axes:
    """Maximum and median rate and out-degree. `switches` are the episodes at which the corpus changed."""
    whole = sequence.repeated(repeat)
    points, resets = trace(recipe, whole.codes, _POINTS)
    named = _highest_in_each_stretch(resets, len(whole))
    names = [sequence.label(reset["item"]) for reset in named]
    births = births[: 0 if is_narrow(ax) else _BIRTHS_WEIGHED]
    lettering = Lettering([sequence.name, *names, *(birth.text for birth in births)])

    degrees = _draw_degrees(ax, points)
    for name, label, width in (("max_rate", "maximum rate", 0.8), ("median_rate", "median rate", 1.8)):
        colour = "C0" if name == "max_rate" else "C1"
        ax.plot(points["step"], _positive(points[name]), color=colour, lw=pt(width), label=label)
    if len(resets):
        size = 14 if len(resets) < 150 else 5
        label = f"resets ({len(resets):,})"
        ax.scatter(resets["step"], resets["rate"], s=pt(pt(size)), color="C3", lw=0, zorder=3, label=label)
    for lap in range(1, min(repeat, 100)):
        ax.axvline(lap * len(sequence), color="0.4", ls=":", lw=pt(0.8), label="repeat" if lap == 1 else None)
    for episode in switches if sequence.episodes is not None else ():
        ax.axvline(_step_at(sequence, episode), color="black", ls="--", label=f"corpus switch (episode {episode:,})")

    _set_scales(ax, points["max_rate"].max(), len(whole))
    with_edges = _draw_births(ax, sequence, recipe, births, lettering)
    frame(ax, "observations", "learning rate, or an edge's probability" if with_edges else "learning rate")
    set_title(ax, f"Rates for {title_of(sequence, lettering)}\n{recipe.spec}", **lettering.style)
    legend_below(ax, 2, ax.get_legend_handles_labels()[0] + degrees.get_legend_handles_labels()[0], lettering.style)
    labels = [lettering.label(shortened(name, 14)) for name in names]
    style = {"color": "C3", "fontsize": pt(9), **lettering.style}
    label_points(ax, [(reset["step"], reset["rate"]) for reset in named], labels, style)
    return ax


def _positive(values: Array) -> Array:
    return np.where(values > 0, values, np.nan)


def _step_at(sequence: ItemSequence, episode: int) -> int:
    return int(np.searchsorted(np.asarray(sequence.episodes), episode))


def _highest_in_each_stretch(resets: Array, steps: int) -> list[Any]:
    stretch = resets["step"] * _NAMED_RESETS // (steps + 1)
    stretches = [resets[stretch == number] for number in np.unique(stretch)]
    return [own[own["rate"].argmax()] for own in stretches]


def _draw_degrees(ax: Axes, points: Array) -> Axes:
    degrees = ax.twinx()
    label = "out-degree (right)"
    degrees.fill_between(points["step"], points["degree"], step="post", color="0.9", ec="0.7", label=label)
    degrees.set(ylabel="out-degree", ylim=(0, 1.1 * max(points["degree"].max(), 1)))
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
    """Mark the births that replaced the strongest edges, and draw those edges. True if there were any such edges."""
    births = [birth for birth in births if _step_at(sequence, birth.episode) < len(sequence)]
    if not births:
        return False
    watched = np.tile([birth.follower for birth in births], (len(sequence), 1))
    edges = follow(recipe.make(), sequence.codes, sequence.items, watched, None)
    steps = [_step_at(sequence, birth.episode) for birth in births]
    strengths = edges[steps, np.arange(len(births))]
    for number, (colour, dashes) in zip(np.argsort(-strengths, kind="stable"), _BIRTH_STYLES, strict=False):
        phrase = lettering.label(shortened(births[number].text, 32))
        ax.axvline(steps[number], color=colour, ls=":", lw=pt(1.5), label=f"“{phrase}” is made")
        if strengths[number]:
            follower = lettering.label(shortened(sequence.label(births[number].follower), 24))
            ax.plot(_positive(edges[:, number]), color=colour, ls=dashes, lw=pt(2), label=f"the edge to “{follower}”")
            ax.set_ylim(top=max(ax.get_ylim()[1], 1.5 * edges[:, number].max()))
    return bool(strengths.any())
