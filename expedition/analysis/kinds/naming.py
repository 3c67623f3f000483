"""A trial's kinds: groups of concepts that stand before and after the same things."""

import functools
import math
from typing import Any

import numpy as np

from expedition.analysis.kinds.exchange import sort_into_kinds
from expedition.analysis.kinds.shapes import spelling_of
from expedition.analysis.listings import named
from expedition.analysis.neighbours import Neighbours
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes, whole
from expedition.support.showing.visible import in_a_row

USUAL_MOST = 40
MOST = 1_000
NAMING = 5  # members that name a kind
FOLLOWERS = 3


class Kinds:
    """They are numbered from 0, the most used first."""

    def __init__(self, neighbours: Neighbours, count: int | None = None) -> None:
        self.neighbours = neighbours
        self.trial = neighbours.trial
        self.count = _possible_count(neighbours, count)
        spelled = self.trial.symbols if self.trial.events else self.trial.texts
        spelling = spelling_of([spelled[id_] for id_ in neighbours.ids.tolist()], neighbours.capital_shares())
        found = sort_into_kinds(neighbours.pairs, spelling, self.count, max(neighbours.repeated, 1))

        uses = np.bincount(found, neighbours.uses, self.count).astype(np.int64)
        by_use = np.argsort(-uses, kind="stable")
        self.uses = uses[by_use]
        self.of_words = np.argsort(by_use)[found]  # by the numbers of `neighbours`
        self.sizes = np.bincount(self.of_words)
        self.of_concepts = np.append(self.of_words, -1)[neighbours.number_of]  # by id; -1 if it has none

    @property
    def shares(self) -> Array:
        return self.uses / max(self.uses.sum(), 1)

    @functools.cached_property
    def pair_counts(self) -> Array:
        """By kind and next kind. A line's edge is the last row and column."""
        left, right, counts = self.neighbours.pairs
        kind_of = np.append(self.of_words, self.count)
        table = np.zeros((self.count + 1, self.count + 1), np.int64)
        np.add.at(table, (kind_of[left], kind_of[right]), counts)
        return table

    @functools.cached_property
    def following(self) -> Array:
        """The probability of each next kind, given a kind and that its line goes on."""
        within_lines = self.pair_counts[:-1, :-1]
        return within_lines / np.maximum(within_lines.sum(axis=1, keepdims=True), 1)

    @functools.cached_property
    def profiles(self) -> Array:
        """For each word that was seen more than once, the `_profile` of the kinds before and after it."""
        size = self.neighbours.repeated
        left, right, counts = self.neighbours.pairs
        kind_of = np.append(self.of_words, self.count)
        table = np.zeros((size, 2, self.count + 1))
        for side, (own, other) in enumerate([(right, left), (left, right)]):
            kept = own < size
            np.add.at(table[:, side], (own[kept], kind_of[other[kept]]), counts[kept])
        return _profile(table)

    @functools.cached_property
    def kind_profiles(self) -> Array:
        return _profile(np.stack([self.pair_counts.T, self.pair_counts], axis=1)[:-1])

    @functools.cached_property
    def typical(self) -> list[list[int]]:
        """The ids of each kind's members that were seen more than once. The first are common, and keep the company
        that the kind as a whole keeps."""
        size = self.neighbours.repeated
        kinds = self.of_words[:size]
        fit = (self.profiles * self.kind_profiles[kinds]).sum(axis=1)
        order = np.argsort(-np.round(fit * np.log(self.neighbours.uses[:size]), 6), kind="stable")
        return [self.neighbours.ids[order[kinds[order] == kind]].tolist() for kind in range(self.count)]

    def names(self, kind: int, most: int = NAMING) -> list[str]:
        return [self.trial.texts[id_] for id_ in self.typical[kind][:most]]

    def name(self, kind: int, most: int = NAMING) -> str:
        """The most typical members, as one line."""
        return in_a_row(self.names(kind, most))

    def followers(self, kind: int) -> list[tuple[int, float]]:
        """The kinds that most often follow this one, with their probabilities."""
        row = self.following[kind]
        return [
            (other, float(row[other])) for other in np.argsort(-row, kind="stable")[:FOLLOWERS].tolist() if row[other]
        ]

    def table(self) -> dict[str, Any]:
        """The columns of `Run.kinds`."""
        raw = self.neighbours.raw
        ids = raw.most_used()
        ids = ids[np.argsort(self.of_concepts[ids], kind="stable")]
        names = [self.name(kind) for kind in range(self.count)]
        return {
            "id": ids,
            "text": [raw.texts[id_] for id_ in ids.tolist()],
            "kind": self.of_concepts[ids],
            "kind_name": [names[kind] for kind in self.of_concepts[ids].tolist()],
            "uses": raw.uses[ids],
        }

    def listing(self, top: int) -> list[dict[str, Any]]:
        """What `kinds --json` prints."""
        return [
            {
                "kind": kind,
                "share": float(self.shares[kind]),
                "uses": int(self.uses[kind]),
                "size": int(self.sizes[kind]),
                "members": [named(self.trial, id_) for id_ in self.typical[kind][:top]],
                "followed_by": [{"kind": other, "probability": share} for other, share in self.followers(kind)],
            }
            for kind in range(self.count)
        ]


def kinds_of(trial: StoredTrial, count: int | None = None) -> Kinds:
    return Kinds(Neighbours(trial), count)


def _profile(counts: Array) -> Array:
    """The square roots of each side's shares, side by side. The dot product of two is 1 if they are the same."""
    shares = counts / np.maximum(counts.sum(axis=2, keepdims=True), 1)
    return np.sqrt(shares / 2).reshape(len(counts), 2 * counts.shape[2])


def _possible_count(neighbours: Neighbours, asked: int | None) -> int:
    """Each kind needs a member that was seen more than once, to name it."""
    if not len(neighbours.ids):
        raise ExpeditionError(f"{neighbours.trial.folder} has no concepts yet: resume it first")
    possible = max(neighbours.repeated, 1)
    if asked is None:
        if possible < 4:
            notes.warning(
                f"Only {neighbours.repeated:,} concept(s) were seen more than once, so there are {possible} kind(s). "
                "A line that is repeated counts once: give more different lines."
            )
        return min(max(round(0.6 * math.sqrt(possible)), 4), USUAL_MOST, possible)
    if whole("count", asked, 1, MOST) > possible:
        notes.warning(
            f"Only {neighbours.repeated:,} concept(s) were seen more than once, so there are {possible:,} kind(s), "
            f"and not {asked:,}."
        )
    return min(int(asked), possible)
