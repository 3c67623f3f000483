"""Draw results on an `Axes`: estimates, a sweep and a history."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator, NullFormatter, StrMethodFormatter

from expedition.analysis.axes import title_of
from expedition.analysis.history import METRICS, thinned
from expedition.core.predictors.bayes import Bayes
from expedition.core.predictors.specs import Recipe
from expedition.core.scoring.replay import follow, follow_interval
from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.pictures.fitting import is_narrow, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.views.summaries import REPEATS, worded

_BAND_POINTS = 1_500
_MARKERS = "os^Dv"


def frame(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.25)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def draw_estimates(ax: Axes, sequence: ItemSequence, recipes: Sequence[Recipe], code: int) -> Axes:
    """Each predictor's raw estimate of one item, against the truth if that is known."""
    steps = np.arange(1, len(sequence) + 1)
    watched = np.full((len(sequence), 1), code)
    highest = 0.0  # A band may leave the picture: at first it spans everything.
    for recipe in recipes:
        estimates = follow(recipe.make(), sequence.codes, sequence.items, watched, None)
        [line] = ax.plot(steps, estimates[:, 0], lw=pt(0.9), alpha=0.85, label=recipe.spec)
        if isinstance(model := recipe.make(), Bayes):
            places, bounds = follow_interval(model, sequence.codes, code, _BAND_POINTS)
            label = f"{recipe.spec}: 90% interval"
            ax.fill_between(places + 1, *bounds.T, color=line.get_color(), alpha=0.2, lw=0, label=label)
        highest = max(highest, estimates.max())
    if sequence.truth:
        truths = [period.distribution.get(sequence.items[code], 0.0) for period in sequence.truth]
        edges = [*(period.start for period in sequence.truth), len(sequence)]
        ax.stairs(truths, edges, baseline=None, color="black", lw=pt(1.5), label="truth", zorder=3)
        highest = max(highest, *truths)
    lettering = Lettering([sequence.name, sequence.label(code)])
    title = f"Estimates of “{lettering.label(sequence.label(code))}” in {title_of(sequence, lettering)}"
    set_title(ax, title, **lettering.style)
    ax.set(xlim=(0, len(sequence)), ylim=(0, 1.26 * highest or 1))
    frame(ax, "observations", "probability")
    ax.legend(loc="upper right", ncols=2, fontsize=pt(9))
    return ax


def draw_sweep(ax: Axes, recipes: Sequence[Recipe], losses: Sequence[float], metric: str = "log_loss") -> Axes:
    """A curve for each swept spec, against the first parameter that it sweeps; a level line for the rest."""
    curves: dict[str, list[tuple[float, float]]] = {}
    for recipe, loss in zip(recipes, losses, strict=True):
        label = recipe.spec
        x = np.nan
        if recipe.swept:
            (key, x) = recipe.swept[0]
            (name, _, pairs) = recipe.spec.partition(":")
            label = ", ".join([f"{name} by {key}", *(p for p in pairs.split(",") if not p.startswith(f"{key}="))])
        curves.setdefault(label, []).append((x, loss))
    for colour, (label, curve) in enumerate(curves.items()):
        if np.isnan(curve[0][0]):
            ax.axhline(curve[0][1], ls="--", color=f"C{colour}", label=label)
        else:
            ax.plot(*zip(*sorted(curve), strict=True), marker="o", ms=pt(4), color=f"C{colour}", label=label)
    swept = [recipe.swept[0] for recipe in recipes if recipe.swept]
    if 0 < 20 * min(x for _, x in swept) < max(x for _, x in swept):
        ax.set_xscale("log")
        ax.xaxis.set_minor_formatter(NullFormatter())
    frame(ax, " or ".join(dict.fromkeys(key for key, _ in swept)), METRICS[metric])
    _legend(ax)
    return ax


def draw_history(
    ax: Axes,
    histories: Sequence[pd.DataFrame],
    metric: str,
    label: str | None = None,
    switches: Sequence[int] = (),
    events: bool = False,
    one_of_several: bool = False,
) -> Axes:
    """One trial's line; or the mean of several, in a band from the lowest to the highest."""
    shortest = min(map(len, histories))
    tables = [thinned({name: history[name].to_numpy()[:shortest] for name in history}) for history in histories]
    episodes: Array = tables[0]["episode"]
    values = np.array([table[metric] for table in tables], float)
    if len(tables) > 1:
        band = f"mean and range of {len(tables)} trials"
        label = label if one_of_several else f"{label}: {band}" if label else band
    [line] = ax.plot(episodes, values.mean(axis=0), label=label, marker="o" if len(episodes) < 3 else None)
    if len(tables) > 1:
        ax.fill_between(episodes, values.min(axis=0), values.max(axis=0), color=line.get_color(), alpha=0.3, lw=0)
    for episode in switches:
        ax.axvline(episode, color="black", ls="--", lw=pt(1), label="corpus switch" if episode == switches[0] else None)
    frame(ax, "episode", worded(METRICS[metric], events))
    if metric == "bits_per_character" and room(ax)[0] > 5:
        ax.set_title(REPEATS, fontsize=pt(9))
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    if label or switches:
        title = band if one_of_several and len(tables) > 1 else None
        _legend(ax, title)
    return ax


def draw_conditions(ax: Axes, rows: list[dict[str, Any]], varied: list[str], name: str) -> Axes:
    """A sweep's means of one figure, against the first setting that is a number. The others get a curve each."""
    numeric = [key for key in varied if all(type(row[key]) in (int, float) for row in rows)]
    across = (numeric or varied)[0]
    places = list(dict.fromkeys(row[across] for row in rows))
    curves = defaultdict[str, list[dict[str, Any]]](list)
    for row in sorted(rows, key=lambda row: row[across]) if numeric else rows:
        curves[", ".join(f"{key.replace('_', '-')}={row[key]}" for key in varied if key != across)].append(row)
    for number, (label, own) in enumerate(curves.items()):
        shift = 0.3 * (number - (len(curves) - 1) / 2) / len(curves)
        x = [row[across] if numeric else places.index(row[across]) + shift for row in own]
        errors = [row["standard_error"] or 0 for row in own]
        style: dict[str, Any] = {"marker": _MARKERS[number % len(_MARKERS)], "ms": pt(4), "capsize": pt(3)}
        ax.errorbar(x, [row["mean"] for row in own], errors, ls="-" if numeric else "none", label=label, **style)
    if numeric and 0 < 10 * min(places) <= max(places):
        ax.set_xscale("log")
        ax.minorticks_off()
    frame(ax, across.replace("_", "-"), name)
    if not numeric:
        lettering = Lettering(map(str, places))
        labels = [
            textwrap.fill(lettering.name(str(each)), max(int(9 * room(ax)[0] / len(places)), 6)) for each in places
        ]
        ax.set_xticks(range(len(places)), labels, **lettering.style)
        ax.set_xlim(-0.5, len(places) - 0.5)
    elif len(places) <= 6:
        ax.set_xticks(places)
    if len(curves) > 1:
        _legend(ax)
    return ax


def _legend(ax: Axes, title: str | None = None) -> None:
    """Its labels may be a user's text."""
    points = pt(8 if is_narrow(ax) else 9)
    legend = ax.legend(fontsize=points, title=title, title_fontsize=points, labelspacing=0.25)
    style = Lettering(text.get_text() for text in legend.get_texts()).style
    for text in legend.get_texts():
        text.update(style)
