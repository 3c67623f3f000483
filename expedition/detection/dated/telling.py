"""What a reader is told: the rises and falls in use, the words that mark a period, and a word's typical neighbours."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from expedition.analysis.index import Item
from expedition.detection.dated.company import Shift
from expedition.detection.dated.items import Items
from expedition.detection.dated.use import Step
from expedition.learners.phrases.tokens import ELISION
from expedition.support.compiled import Array

EXPLAINS = 0.75  # A phrase that has this share of a word's change is listed in its place.
NEAR = 0.1  # of the units: two steps that are as close may be the same thing
MARKS = 6
_DOUBT = 3.0  # uses, at the higher rate of a change, that are granted to its lower side
TYPICAL = 3
MOST_LOOKED_AT = 5_000  # uses
_FUNCTION_WORD = 0.1  # It weighs this much as a neighbour, beside a word that means something.


def without_doubles(steps: list[Step], items: Items) -> list[Step]:
    """Where a phrase and one of its parts moved together, only one of them stays."""
    by_item = defaultdict[Item, list[Step]](list)
    for step in steps:
        by_item[items.all[step.item]].append(step)
    dropped = set[Step]()
    for step in sorted(steps, key=lambda step: -len(items.all[step.item])):
        parts = (own for part in _parts(items.all[step.item]) for own in by_item.get(part, ()))
        alike = [own for own in parts if _together(step, own, items) and own not in dropped]
        explained = [own for own in alike if _change(items.counts[step.item], own, items) >= EXPLAINS]
        if step not in dropped:
            staying = {own.item for own in alike if own not in explained}
            dropped.update([own for own in explained if own.item not in staying] + [step] * bool(staying))
    return [step for step in steps if step not in dropped]


def weight_of(step: Step, items: Items) -> float:
    """How much a step tells a reader: it is large, in many uses, and of a word that documents are about."""
    own = slice(step.first, step.end) if step.after > step.before else slice(step.previous, step.first)
    low, high = sorted([step.before, step.after])
    count = float(items.counts[step.item, own].sum())
    ratio = high / (low + _DOUBT * high / count)
    item = items.all[step.item]
    return math.log(max(ratio, 1)) * (high * count) ** 0.25 * _content(item, items) * items.clumping(item)


def marks_of(first: int, end: int, items: Items) -> list[Item]:
    """Those that many of a period's documents use, and much more than the rest of the text does."""
    inside = items.counts[:, first:end]
    size = items.sizes[first:end].sum()
    count = inside.sum(axis=1)
    expected = (items.counts.sum(axis=1) - count) * size / (items.sizes.sum() - size)
    merits = np.log(np.maximum(count / (expected + _DOUBT), 1)) * np.sqrt(inside).sum(axis=1) ** 0.5
    best = np.argsort(-merits, kind="stable")[: 50 * MARKS].tolist()
    marks = list[Item]()
    for row in sorted(best, key=lambda row: -merits[row] * _content(items.all[row], items)):
        if merits[row] and len(marks) < MARKS and set(items.all[row]).isdisjoint(itertools.chain(*marks)):
            marks.append(items.all[row])
    return marks


def _content(item: Item, items: Items) -> float:
    return float(items.content[item[0]]) if len(item) == 1 else 1.0


def _parts(item: Item) -> set[Item]:
    return {item[start:end] for start, end in itertools.combinations(range(len(item) + 1), 2)} - {item}


def _together(one: Step, other: Step, items: Items) -> bool:
    reach = NEAR * items.units.size if items.units.dated else 0
    return (one.after > one.before) == (other.after > other.before) and abs(one.first - other.first) <= reach


def _change(counts: Array, step: Step, items: Items) -> float:
    """The share of a step that these counts make up."""
    after = np.arange(step.first, step.end)
    before = np.arange(step.previous, step.first) if items.units.dated else np.delete(np.arange(len(counts)), after)
    old, new = (counts[own].sum() / max(items.sizes[own].sum(), 1) for own in (before, after))
    return float((new - old) / (step.after - step.before))


class Company(NamedTuple):
    pairs: list[Item]  # the word with a neighbour, the most typical first
    place: int  # of one use, with the first of them if there is any


def companies_of(shift: Shift, items: Items) -> tuple[Company, Company]:
    """That of the rest of the text, and that of the shift's units."""
    places = items.text.places_of(shift.word)
    places = places[:: len(places) // MOST_LOOKED_AT + 1]
    units = items.units.at(places)
    inside = (shift.first <= units) & (units < shift.end)
    keys, of_use = np.unique(_neighbours_at(places, 1, items), return_inverse=True)
    of_use = of_use.reshape(2, -1)
    worth = _worth(keys, items)

    def company(own: Array) -> Company:
        counts, others = (np.bincount(of_use[:, each].ravel(), minlength=len(keys)) for each in (own, ~own))
        seen = np.unique(of_use[:, own] * items.units.size + units[own]) // items.units.size
        spread = np.bincount(seen, minlength=len(keys))
        ratios = counts / max(own.sum(), 1) * (len(own) - own.sum()) / (others + 0.5)
        merits = worth * np.sqrt(np.maximum(spread - 0.9, 0)) * np.log(np.maximum(ratios / 1.5, 1))
        best = [key for key in np.argsort(-merits, kind="stable")[:TYPICAL].tolist() if merits[key] > 0]
        showing = places[own & (of_use == best[0]).any(axis=0)] if best else places[own] if own.any() else places
        return Company([_pair_of(keys[key], (shift.word,), items) for key in best], showing[len(showing) // 2])

    return company(~inside), company(inside)


def main_pairs(item: Item, items: Items, count: int) -> list[Item]:
    """A word or a phrase with each of its commonest neighbours that mean something."""
    keys, uses = np.unique(_neighbours_at(items.places(item), len(item), items), return_counts=True)
    merits = _worth(keys, items) * (uses - 1)
    return [_pair_of(keys[key], item, items) for key in np.argsort(-merits, kind="stable")[:count] if merits[key] > 0]


def _neighbours_at(places: Array, size: int, items: Items) -> Array:
    """A key for the word before each place, and then one for the word after each. A hyphen is looked past."""
    words = items.text.words
    keys = []
    for side, (beside, step) in enumerate([(places - 1, -1), (places + size, 1)]):
        tied = words.take(beside, mode="wrap") == items.hyphen
        keys.append(4 * words.take(beside + step * tied, mode="wrap").astype(np.int64) + 2 * tied + side)
    return np.concatenate(keys)


def _worth(keys: Array, items: Items) -> Array:
    return (items.content[keys // 4] + _FUNCTION_WORD) * (items.text.roles[keys // 4] <= ELISION)


def _pair_of(key: int, item: Item, items: Items) -> Item:
    neighbour = int(key) // 4
    between = (items.hyphen,) * (int(key) // 2 % 2)
    return (*item, *between, neighbour) if key % 2 else (neighbour, *between, *item)
