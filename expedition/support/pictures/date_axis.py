"""Dates along an axis that counts observations or episodes."""

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from expedition.support.compiled import Array
from expedition.support.pictures.fitting import room
from expedition.support.text.time_labels import check_drawable, labels_of_times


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
