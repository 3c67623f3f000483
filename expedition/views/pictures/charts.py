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
from expedition.analysis.learning import METRICS
from expedition.core.predictors.specs import Recipe
from expedition.core.sequence import ItemSequence
from expedition.support.pictures.fitting import is_narrow, legend_below, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import label_points
from expedition.support.showing.visible import shortened
from expedition.views.summaries import REPEATS, worded

_MARKERS = "os^Dv"
WHY_LOSS_RISES = "Log-loss is paid for each concept, so it can rise as concepts grow longer"


def frame(ax: Axes, x_label: str, y_label: str) -> None:
    ax.set(xlabel=x_label, ylabel=y_label)
    ax.grid(alpha=0.25)
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.10g}"))


def draw_estimates(ax: Axes, table: pd.DataFrame, sequence: ItemSequence, code: int) -> Axes:
    """Each predictor's raw estimate of one item, against the truth if that is known."""
    for _, own in table.groupby(table.index // len(sequence)):
        name = own["predictor"].iloc[0]
        [line] = ax.plot(own["step"], own["estimate"], lw=pt(0.9), alpha=0.85, label=name)
        if "low" in own and len(band := own.dropna(subset="low")):
            style: dict[str, Any] = {"color": line.get_color(), "alpha": 0.2, "lw": 0}
            ax.fill_between(band["step"], band["low"], band["high"], label=f"{name}: 90% interval", **style)
    if "truth" in own:
        known = own.dropna(subset="truth")
        ax.plot(known["step"], known["truth"], color="black", lw=pt(1.5), label="truth", zorder=3)
    births = own.dropna(subset="birth") if "birth" in own else pd.DataFrame(columns=["step", "birth"])
    lettering = Lettering([sequence.name, sequence.label(code), *births["birth"]])
    title = f"Estimates of “{lettering.label(sequence.label(code))}” in {title_of(sequence, lettering)}"
    set_title(ax, title, **lettering.style)
    highest = table.filter(["estimate", "truth"]).max().max()  # A band may leave the picture: at first it spans all.
    ax.set(xlim=(0, len(sequence)), ylim=(0, 1.26 * highest or 1))
    frame(ax, "observations", "probability")
    for number, step in enumerate(births["step"]):
        ax.axvline(step, color="0.35", ls=":", lw=pt(1), label=None if number else "a birth that moved it")
    legend_below(ax, 2)
    points = [(step, highest * (1.15 - 0.07 * (number % 2))) for number, step in enumerate(births["step"])]
    labels = [lettering.label(shortened(text, 16)) for text in births["birth"]]
    label_points(ax, points, labels, {"fontsize": pt(9), **lettering.style})
    return ax


def draw_births(ax: Axes, table: pd.DataFrame, ratio: float) -> Axes:
    """The share of the edges into newcomers that are right, by how often they were seen."""
    classes = list(dict.fromkeys(table["sightings"]))
    for number, (name, own) in enumerate(table.groupby("predictor", sort=False)):
        places = list(map(classes.index, own["sightings"]))
        ax.plot(places, own["right"], marker=_MARKERS[number % len(_MARKERS)], ms=pt(5), label=name)
    frame(ax, "times that the newcomer has followed the concept", "share of edges that are right")
    ax.set_xticks(range(len(classes)), [name.replace(" to ", "–") for name in classes])
    ax.set_ylim(0, 1)
    set_title(
        ax, f"How fast new concepts are taken in\nAn edge is right if it is within a factor of {ratio:g} of the truth"
    )
    _legend(ax)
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
    ax: Axes, table: pd.DataFrame, label: str | None, switches: Sequence[int], events: bool, unread: bool
) -> Axes:
    """A line for each condition. Several trials have their mean, in a band from the lowest to the highest."""
    metric = table["metric"].iloc[0]
    curves = table[table["metric"] == metric].groupby("condition", sort=False)
    band = f"mean and range of {table['trials'].max()} trials" * int(table["trials"].max() > 1)
    for condition, own in curves:
        name = ": ".join(filter(None, [label, str(condition), band * (len(curves) == 1)]))
        name = name or "with its concepts" * (metric == "corpus_bits")
        [line] = ax.plot(
            own["episode"], own["value"], label=name or None, marker="o" if len(own) < 20 else None, ms=pt(3)
        )
        if own["trials"].max() > 1:
            ax.fill_between(own["episode"], own["low"], own["high"], color=line.get_color(), alpha=0.3, lw=0)
    for number, level in enumerate(table.loc[table["metric"] == "character_bits", "value"]):
        ax.axhline(level, color="0.4", ls=":", label=None if number else worded("with characters alone", events))
    for episode in switches:
        ax.axvline(episode, color="black", ls="--", lw=pt(1), label="corpus switch" if episode == switches[0] else None)
    frame(ax, "episode", worded(METRICS[metric], events))
    ax.xaxis.set_major_locator(MaxNLocator(3 if room(ax)[0] < 5 else 5, integer=True))
    sample = f"{'cases' if events else 'lines'} that it {'has not read' if unread else 'may have read'}"
    titles = {"corpus_bits": f"The code length of {sample}: lower is better", "bits_per_character": REPEATS}
    if title := {**titles, "log_loss": WHY_LOSS_RISES}.get(metric):
        set_title(ax, title, 9)
    if ax.get_legend_handles_labels()[0]:
        _legend(ax, band if len(curves) > 1 and band else None)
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
