"""A word's use, and its neighbours' shares, along a run's dates or groups."""

import math
from typing import Any, NamedTuple

import numpy as np

from expedition.analysis.index import Item
from expedition.detection.dated.items import Items
from expedition.support.compiled import Array

BARS = 80
LEAST_USES = 12  # in a bar of shares


class Curve(NamedTuple):
    edges: Array  # of its bars: times, or the places of groups
    heights: Array  # NaN where there is no text


def use_curve(item: Item, items: Items) -> Curve:
    """Uses in each million words, in bars of equal length."""
    edges, bars = _bars(items)
    uses, sizes = (np.bincount(bars, own, len(edges) - 1) for own in (_uses(item, items), items.document_sizes))
    return Curve(edges, 1e6 * uses / np.where(sizes > 0, sizes, np.nan))


def share_curve(pair: Item, item: Item, items: Items, change: Any = None) -> Curve:
    """The share of an item's uses that are in this pair.

    Dates' bars are joined until each has uses enough, but not across the time of a `change`.
    """
    edges, bars = _bars(items)
    pairs, uses = (np.bincount(bars, _uses(own, items), len(edges) - 1) for own in (pair, item))
    firsts = np.arange(len(uses))
    if items.text.dated:
        cut = 0 if change is None else np.searchsorted(edges, change, side="right") - 1
        firsts = np.array([*_joined(uses[:cut]), *(cut + first for first in _joined(uses[cut:]))])
    end = np.flatnonzero(uses)[-1] + 1 if items.text.dated else len(uses)
    pairs, uses = (np.add.reduceat(own, firsts) for own in (pairs, uses))
    return Curve(edges[[*firsts, end]], pairs / np.where(uses > 0, uses, np.nan))


def _joined(uses: Array) -> list[int]:
    firsts = list[int]()
    for bar in np.flatnonzero(uses).tolist():
        if not firsts or min(uses[firsts[-1] : bar].sum(), uses[bar:].sum()) >= LEAST_USES:
            firsts.append(bar)
    return firsts


def _uses(item: Item, items: Items) -> Array:
    return np.diff(np.searchsorted(items.places(item), items.text.starts))


def _bars(items: Items) -> tuple[Array, Array]:
    text = items.text
    return bars_of(text.times, BARS) if text.dated else (np.arange(text.ranks.max() + 2), text.ranks)


def bars_of(times: Array, most: int) -> tuple[Array, Array]:
    """Their edges, and each time's bar. None is shorter than the usual step from one date to the next."""
    since = (times - times.min()).astype(float)
    gaps = np.diff(np.unique(since))
    usual = float(np.median(gaps)) if len(gaps) else 1.0
    width = usual * max(math.ceil(since.max() / most / usual), 1)
    width = math.ceil(width) if times.dtype.kind == "i" else width
    bars = (since / width + 1e-9).astype(np.int64)
    steps = np.arange(bars.max() + 2) * width
    return times.min() + (steps.astype("timedelta64[us]") if times.dtype.kind == "M" else steps), bars
