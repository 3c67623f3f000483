"""The neighbours that are typical of a word on each side of a change in its company."""

from typing import NamedTuple

import numpy as np

from expedition.analysis.index import Item
from expedition.detection.dated.company import Shift
from expedition.detection.dated.items import Items
from expedition.learners.phrases.tokens import ELISION
from expedition.support.compiled import Array

TYPICAL = 3
MOST_LOOKED_AT = 5_000  # uses
_FUNCTION_WORD = 0.1  # It weighs this much as a neighbour, beside a word that means something.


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
