"""Draw what changed in a run's documents: a lane for each word, or for one word and its neighbours."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from expedition.analysis.index import Item
from expedition.detection.dated.curves import Curve, share_curve, use_curve
from expedition.detection.dated.findings import COMPANY, PERIOD, USE, Findings, Row, leading_uses
from expedition.detection.dated.telling import main_pairs
from expedition.support.pictures.canvas import INK
from expedition.support.pictures.fitting import is_narrow, legend_below, pt, set_title
from expedition.support.pictures.fonts import Lettering
from expedition.support.pictures.labels import Labeller, Place
from expedition.support.showing.visible import percent, shortened
from expedition.support.text.time_labels import check_drawable, labels_of_times

MARKS = 3  # words over a period
_HEIGHT = 0.72  # of a lane, at its peak
_SHARE_COLOUR = "#d98a3d"
_ON_A_LINE: list[Place] = [((3, 0), "left", "top"), ((-3, 0), "right", "top")]
_ABOVE: list[Place] = [((0, -drop), "center", "top") for drop in (2, 23, 44)]


class Lane(NamedTuple):
    name: str
    curve: Curve
    is_share: bool = False
    rows: tuple[Row, ...] = ()  # its changes in use


def draw_overview(ax: Axes, findings: Findings, top: int) -> Axes:
    """The periods, and the `top` words and phrases whose use moved most."""
    rows = findings.rows(with_company=False)
    periods = [row for row in rows if row["change"] == PERIOD]
    leading = leading_uses([row for row in rows if row["change"] == USE], top)
    lanes = [Lane(own[0]["item"], use_curve(own[0]["words"], findings.items), rows=tuple(own)) for own in leading]
    lettering = Lettering([*(row["item"] for row in periods), *_texts(findings, lanes)])
    what = (
        "The periods, and the words whose use moved most" if findings.text.dated else "The words that mark each group"
    )
    set_title(ax, f"{what}\nUses in each million words; each lane has its own scale")
    _draw_lanes(ax, findings, lanes, lettering, headroom=bool(periods))
    if not lanes:
        ax.text(0.5, 0.4, "no word's use clearly changed", transform=ax.transAxes, ha="center")
    labeller = Labeller(ax)
    _draw_periods(ax, periods, lettering, labeller)
    _mark_changes(ax, findings, lanes, labeller)
    return ax


def draw_word(ax: Axes, findings: Findings, item: Item, top: int) -> Axes:
    """An item's use, and the shares of `top` neighbours: first those of any change in its company."""
    items = findings.items
    rows = findings.rows([item])
    shifts = [row for row in rows if row["change"] == COMPANY]
    typical = [pair for row in shifts for pair in row["pairs"]]
    pairs = list(dict.fromkeys([*typical, *main_pairs(item, items, top)]))[:top]
    pairs.sort(key=lambda pair: np.median(items.places(pair)))
    change = shifts[0]["time"] if shifts else None
    name, *names = items.spellings([item, *pairs])
    lanes = [Lane(name, use_curve(item, items), rows=tuple(row for row in rows if row["change"] == USE))]
    lanes += [Lane(own, share_curve(pair, item, items, change), True) for own, pair in zip(names, pairs, strict=True)]
    lettering = Lettering(_texts(findings, lanes))
    title = (
        f"“{lettering.name(shortened(name, 40))}”: its uses in each million words, and its neighbours' shares of them"
    )
    set_title(ax, f"{title}\nEach lane has its own scale", **lettering.style)
    _draw_lanes(ax, findings, lanes, lettering)
    for row in shifts if findings.text.dated else ():
        ax.axvline(row["time"], color="0.2", ls="--", lw=pt(1), label=f"its company changed in {_label(row['time'])}")
        legend_below(ax, 1)
    _mark_changes(ax, findings, lanes, Labeller(ax))
    return ax


def _texts(findings: Findings, lanes: list[Lane]) -> list[str]:
    return [*(lane.name for lane in lanes), *([] if findings.text.dated else set(findings.text.times))]


def _draw_lanes(ax: Axes, findings: Findings, lanes: list[Lane], lettering: Lettering, headroom: bool = False) -> None:
    check_drawable(findings.text.times)
    labels = []
    for level, lane in enumerate(lanes[::-1]):
        edges, heights = lane.curve
        peak = float(np.nanmax(heights))
        tops = level + np.nan_to_num(heights) * _HEIGHT / (peak or 1)
        ax.stairs(tops, edges, baseline=level, fill=True, color=_SHARE_COLOUR if lane.is_share else INK, lw=0, zorder=2)
        ax.axhline(level, color="0.75", lw=pt(0.6))
        scale = percent(peak) if lane.is_share else f"{peak:,.0f}"
        labels.append(f"{lettering.name(shortened(lane.name, 28))}\nup to {scale}")
    ax.set_yticks(np.arange(len(lanes)) + _HEIGHT / 2, labels, **lettering.style)
    ax.tick_params(axis="y", length=0)
    ax.set_ylim(-0.05, max(len(lanes), 1) * (1.27 if headroom else 1))
    times = findings.text.times
    if lanes:
        ax.set_xlim(*lanes[0].curve.edges[[0, -1]])
    elif findings.text.dated and times[0] < times[-1]:
        ax.set_xlim(*times[[0, -1]])
    if not findings.text.dated:
        names = [lettering.name(shortened(name, 22)) for name in dict.fromkeys(times)]
        slant: dict[str, Any] = {"rotation": 60, "ha": "right", "size": pt(8)} if sum(map(len, names)) > 80 else {}
        ax.set_xticks(np.arange(len(names)) + 0.5, names, **slant, **lettering.style)
    elif times.dtype.kind == "i":
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
        ax.ticklabel_format(axis="x", useOffset=False)


def _draw_periods(ax: Axes, periods: list[Row], lettering: Lettering, labeller: Labeller) -> None:
    starts = [ax.convert_xunits(row["time"]) for row in periods]
    for number, (row, start, end) in enumerate(zip(periods, starts, [*starts[1:], ax.get_xlim()[1]], strict=False)):
        ax.axvspan(start, end, color="0.93" if number % 2 else "white", lw=0, zorder=0)
        marks = row["item"].split(", ")[: 1 if is_narrow(ax) else MARKS]
        label = "\n".join([_label(row["time"]), *(lettering.name(shortened(mark, 18)) for mark in marks)])
        top = (start + end) / 2, ax.get_ylim()[1]
        labeller.add(top, label, _ABOVE[: 2 if is_narrow(ax) else 3], {"size": pt(8), **lettering.style})


def _mark_changes(ax: Axes, findings: Findings, lanes: list[Lane], labeller: Labeller) -> None:
    for level, lane in enumerate(lanes[::-1] if findings.text.dated else ()):
        for row in lane.rows:
            place = ax.convert_xunits(row["time"])
            rose = row["after"] > row["before"]
            ax.plot([place, place], [level, level + 0.94], color="C3", lw=pt(0.8), zorder=3)
            label = f"{'rose' if rose else 'fell'} {_label(row['time'])}"
            labeller.add((place, level + 0.95), label, _ON_A_LINE[:: -1 if rose else 1], {"size": pt(8), "color": "C3"})


def _label(time: Any) -> str:
    return labels_of_times(np.array([time]))[0][:10]
