"""The title and the axis of any picture that runs along a sequence: its steps, its episodes or its dates."""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from expedition.core.sequence import ItemSequence
from expedition.support.compiled import Array
from expedition.support.pictures.fitting import is_narrow, room
from expedition.support.pictures.fonts import Lettering
from expedition.support.showing.visible import shortened
from expedition.support.text.time_labels import check_drawable, labels_of_times


def title_of(sequence: ItemSequence, lettering: Lettering) -> str:
    if sequence.concept is not None:
        return f"the concept “{lettering.label(shortened(sequence.name, 64))}”"
    return lettering.name(Path(sequence.name).name or sequence.name)[-60:]


def label_steps(ax: Axes, sequence: ItemSequence) -> None:
    """Under each step stands its time or its episode, if that is known."""
    known, name = (sequence.times, "time") if sequence.times is not None else (sequence.episodes, "episode")

    spelling = "%Y-%m-%d" if is_narrow(ax) else "%Y-%m-%d %H:%M"

    def label(step: float, _: object) -> str:
        place = int(np.clip(step - 1, 0, len(sequence) - 1))
        value = sequence.time_at(place) if known is sequence.times else np.asarray(known)[place]
        if pd.isna(value):
            return f"{step:,.0f}"
        dated = isinstance(value, np.datetime64)
        return f"{step:,.0f}\n{format(pd.Timestamp(value), spelling) if dated else value}"

    ax.xaxis.set_major_locator(MaxNLocator(2 if is_narrow(ax) and known is not None else 5, integer=True))
    ax.xaxis.set_major_formatter(FuncFormatter(label))
    ax.set_xlabel("step" if known is None else f"step, and its {name}")


def label_with_dates(ax: Axes, places: Array, times: Array, counted: str) -> None:
    """`times` has the date at each of `places`. A date takes as much room as it has text, so the ticks are uneven."""
    check_drawable(times)
    times = np.maximum.accumulate(times)
    rows = np.unique(np.searchsorted(times, _round_times(times)).clip(max=len(times) - 1))
    labels = [label[:16] for label in labels_of_times(times[rows])]
    low, high = ax.get_xlim()
    least_gap = (high - low) * (max(map(len, labels)) + 3) * 0.11 / room(ax)[0]
    ticks = dict[float, str]()
    for place, label in zip(places[rows].tolist(), labels, strict=True):
        if not ticks or (place - max(ticks) >= least_gap and label not in ticks.values()):
            ticks[place] = label
    ax.set_xticks(list(ticks), list(ticks.values()))
    ax.set_xlabel(f"date, along {int(places[-1]):,} {counted}")


def _round_times(times: Array) -> Array:
    if times[0] == times[-1]:
        return times[:1]
    if times.dtype.kind != "M":
        return np.array(MaxNLocator(25, steps=[1, 2, 5, 10]).tick_values(times[0], times[-1]))
    days = dates.AutoDateLocator(minticks=3, maxticks=25).tick_values(times[0].item(), times[-1].item())
    return np.array([dates.num2date(day).replace(tzinfo=None) for day in days], "datetime64[us]")
