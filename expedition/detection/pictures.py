"""Draw the items whose share of a sequence moved most, each in a lane of its own."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from expedition.analysis.axes import label_steps, title_of
from expedition.detection.aspects import NO_CONTEXT, START, Found, View
from expedition.support.compiled import Array
from expedition.support.pictures.fitting import legend_below, pt, room, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import percent, shortened, telling_width

BARS = 120
MARKED = 5
_LEGEND = ("share as counted", "share between changes", "when a change became clear")
_LABEL_WIDTH = 0.045  # of the axis
_HEIGHT = 0.68  # of a lane, at the item's highest share


def draw_changes(ax: Axes, found: Found, top: int) -> Axes:
    sequence = found.sequence
    changes = found.rows
    size = len(found.sequence)
    totals = pd.Series(changes["score"]).groupby([changes["context"], changes["item"]]).sum()
    moved: list[Any] = totals[totals > 0].nlargest(top).index.tolist()
    lettering = Lettering([sequence.name, *(sequence.label(code) for pair in moved for code in pair if code >= 0)])
    for lane, (context, code) in enumerate(moved[::-1]):
        own = changes[(changes["item"] == code) & (changes["context"] == context)]
        _draw_lane(ax, lane, own, found.views[context], size)

    width = telling_width((sequence.label(code) for pair in moved for code in pair if code >= 0), 24, shortened)

    def name(code: int) -> str:
        text = sequence.label(code)  # Only a concept's spaces are part of the story.
        label = (lettering.name if sequence.concept is None else lettering.label)(shortened(text, width))
        return "\n".join(textwrap.wrap(label, 40)) or label

    labels = [
        name(code)
        + ("" if context == NO_CONTEXT else "\nat the start" if context == START else f"\nafter {name(context)}")
        for context, code in moved[::-1]
    ]
    _mark_moments(ax, changes, size)
    for number, (start, end) in enumerate(found.passing):
        ax.axvspan(start, end, color="C1", alpha=0.12, lw=0, label=None if number else "a passing change")
    ax.set_yticks(np.arange(len(moved)) + 0.3, labels, **lettering.style)
    ax.tick_params(axis="y", length=0)
    ax.set(xlim=(0, size), ylim=(-0.05, max(len(moved), 1)))
    label_steps(ax, sequence)
    if moved:
        legend_below(ax, 2 + (sequence.times is not None or sequence.episodes is not None))
    else:
        ax.text(0.5, 0.5, "no item clearly changed", transform=ax.transAxes, ha="center")
    what = "what follows " * (sequence.concept is not None) + title_of(sequence, lettering)
    set_title(ax, f"The items that moved most in {what}\nEach has its own scale", pad=18, **lettering.style)
    return ax


def _mark_moments(ax: Axes, changes: Array, size: int) -> None:
    """The strongest. Those that are too close for a label each share one."""
    strengths = pd.Series(changes["score"]).groupby(changes["moment"])
    marked = strengths.sum().loc[lambda total: total > 0].nlargest(MARKED).index
    steps = {moment: changes["start"][strengths.idxmax()[moment]] for moment in marked}
    labels = list[list[int]]()
    for rank, step in enumerate(steps.values()):
        ax.axvline(step, color="0.2", ls="--", lw=0.8 if rank else 1.6, label=None if rank else "a moment, by number")
    for moment in sorted(steps):
        if labels and steps[moment] - steps[labels[-1][-1]] < size * _LABEL_WIDTH * (len(labels[-1]) + 2) / 3:
            labels[-1].append(moment)
        else:
            labels.append([moment])
    for own in labels:
        middle = (steps[own[0]] + steps[own[-1]]) / 2
        text = ", ".join(map(str, own))
        ax.text(middle, 1.005, text, transform=ax.get_xaxis_transform(), ha="center", va="bottom", size=pt(9))


def _draw_lane(ax: Axes, lane: int, changes: Array, view: View, size: int) -> None:
    """From one item's changes in one view of the sequence."""
    starts = np.r_[0, changes["start"], size]
    levels = np.r_[changes["before"][0], changes["after"]]
    cuts = np.unique(np.linspace(0, len(view.steps), min(BARS, len(view.steps) // 10) + 2).astype(int))
    shares = np.add.reduceat(view.codes == changes["item"][0], cuts[:-1], dtype=float) / np.diff(cuts)
    edges = np.r_[0, view.steps[cuts[1:-1]], size]
    scale = _HEIGHT / max(levels.max(), shares.max())
    counted, between, clear = [None] * len(_LEGEND) if lane else _LEGEND
    ax.stairs(lane + scale * shares, edges, baseline=lane, fill=True, color="#c9dcf0", label=counted)
    ax.stairs(lane + scale * levels, starts, baseline=None, color="#1f5fa3", lw=pt(2), label=between)
    ax.plot(changes["detected"], lane + scale * changes["after"], "o", color="C3", ms=pt(4), label=clear)
    for start, end, level in zip(starts, starts[1:], levels, strict=False):
        if end - start > size * 0.45 / room(ax)[0]:
            height = lane + scale * level + 0.04
            ax.text((start + end) / 2, height, percent(level), ha="center", va="bottom", size=pt(9))
