"""One word, one node: a trial as if `the`, `␣the`, `The` and `␣The` were one concept."""

import functools
import re
from collections import defaultdict
from typing import Any

import numpy as np

from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import notes
from expedition.support.showing.visible import from_visible, visible
from expedition.support.text.normal import nfc, plainly, small

_WORD_START = re.compile(r"(?<=[\s\-‐‑])\w")


def is_folded(trial: StoredTrial, fold: bool | None, by_default: bool = True) -> bool:
    """With `fold` None, our interpreters' trials are folded if the output is `by_default`. Routines have no forms."""
    wanted = trial.remembers and by_default if fold is None else fold
    return bool(wanted) and not trial.events


def folded(trial: StoredTrial, fold: bool | None, by_default: bool = True) -> StoredTrial:
    return Folded(trial) if is_folded(trial, fold, by_default) and not isinstance(trial, Folded) else trial


def word_key(text: str) -> str:
    """Only a first capital is folded, so US and us stay apart."""
    if text.isascii() and text.islower():  # Most are, and a large vocabulary is folded whenever it is opened.
        return text.strip()
    bare = plainly(text.strip().lstrip("\u200b") or text)
    return small(bare[:1]) + bare[1:]


def phrase_key(text: str) -> str:
    """The first capital of each word is folded."""
    key = word_key(text)
    return key if key.islower() else _WORD_START.sub(lambda match: small(match[0]), key)


class Folded(StoredTrial):
    """A word has the id of its most used form, and the uses of them all. The other forms are out of use."""

    def __init__(self, trial: StoredTrial) -> None:
        own = ("prominent", "ids", "edges")
        self.__dict__.update({name: value for name, value in vars(trial).items() if name not in own})
        self.raw = trial
        self._by_use = np.argsort(-trial.uses, kind="stable")
        self._key = phrase_key if trial.phrases else word_key
        keys = [*map(self._key, trial.texts)]
        least_first = self._by_use[::-1].tolist()
        self._words = {keys[id_]: id_ for id_ in least_first}
        self.word_of = np.fromiter(map(self._words.__getitem__, keys), np.int64, len(keys))
        self.texts = self._spellings()
        self.uses = self._summed(trial.uses)
        self.in_use = self._summed(trial.in_use) > 0
        self.concepts = {**trial.concepts, "count": self._summed(trial.concepts["count"])}

    def _forms_of(self, ids: Array) -> dict[int, list[int]]:
        forms = defaultdict[int, list[int]](list)
        for id_, word in zip(ids.tolist(), self.word_of[ids].tolist(), strict=True):
            forms[word].append(id_)
        return dict(forms)

    @functools.cached_property
    def phrasebook(self) -> dict[str, Any]:
        return self.raw.phrasebook

    @functools.cached_property
    def forms(self) -> dict[int, list[int]]:
        """Each word's forms, the most used first."""
        return self._forms_of(self._by_use)

    @functools.cached_property
    def ids(self) -> dict[str, int]:
        return {self.texts[id_]: id_ for id_ in self.forms}

    def _spellings(self) -> list[str]:
        """A word is written as it mostly is, with no space."""
        texts = list(self.raw.texts)
        bare = [text.strip() or text for text in self.raw.texts]
        uses = self.raw.uses.tolist()
        for word in self._words.values():
            texts[word] = bare[word]
        contested = np.bincount(self.word_of, self.raw.uses > 0)[self.word_of] > 2  # Of two forms, the more used wins.
        for word, forms in self._forms_of(self._by_use[contested[self._by_use]]).items():
            spellings: dict[str, int] = defaultdict(int)
            for id_ in forms:
                spellings[bare[id_]] += uses[id_]
            texts[word] = max(spellings, key=spellings.__getitem__)
        return texts

    def _summed(self, values: Array) -> Array:
        return np.bincount(self.word_of, values, len(values)).astype(np.int64)

    @functools.cached_property
    def _merged(self) -> tuple[Array, Array]:
        """A key for each edge between words, and for each edge between forms the row of its key."""
        edges = self.raw.edges
        return np.unique(self.word_of[edges["source"]] << 32 | self.word_of[edges["target"]], return_inverse=True)

    @functools.cached_property
    def seen_as(self) -> Array:
        """For each edge, the source and the target of the busiest edge between their forms."""
        edges = self.raw.edges
        keys, rows = self._merged
        order = np.lexsort((-edges["probability"] * self.raw.uses[edges["source"]], rows))
        busiest = order[np.searchsorted(rows[order], np.arange(len(keys)))]
        return np.array([edges["source"][busiest], edges["target"][busiest]])

    @functools.cached_property
    def edges(self) -> dict[str, Array]:
        """Each form's edges count by its uses, and a merged edge's rate is the mean of theirs by the same weight."""
        edges = self.raw.edges
        weights = self.raw.uses + 1e-9
        keys, rows = self._merged
        times = edges["probability"] * weights[edges["source"]]
        total = np.bincount(rows, times, len(keys))
        sources = keys >> 32
        return {
            "source": sources,
            "target": keys & 0xFFFFFFFF,
            "probability": total / np.bincount(self.word_of, weights)[sources],
            "rate": np.bincount(rows, times * edges["rate"], len(keys)) / total,
        }

    @functools.cached_property
    def prominent(self) -> Array:
        return np.array([any(map(str.isalpha, text)) for text in self.texts], np.bool_) & self.in_use

    @property
    def nodes(self) -> Array:
        return np.unique(self.word_of)

    def most_used(self, top: int | None = None) -> Array:
        """Words come before punctuation and numbers."""
        ranked = super().most_used()
        return ranked[np.argsort(~self.prominent[ranked], kind="stable")][:top]

    def holonyms(self, id_: int) -> Array:
        wholes = {int(self.word_of[whole]) for form in self.forms[id_] for whole in self.raw.holonyms(form)} - {id_}
        return np.array(sorted(wholes, key=lambda whole: (-self.uses[whole], whole)), np.int64)

    def id_of(self, concept: object) -> int:
        """Any form of a word names it, even one that is no concept."""
        if isinstance(concept, str) and (key := self._key(nfc(from_visible(concept)))) in self._words:
            return self._words[key]
        return int(self.word_of[self.raw.id_of(concept)])


def forms_of(trial: StoredTrial, text: str) -> list[int]:
    """The concepts that are forms of one word, the most observed first. A routine has none."""
    if trial.events:
        return []
    key = phrase_key if trial.phrases else word_key
    wanted = key(nfc(from_visible(text)))
    lower = wanted.lower()
    likely = (id_ for id_, own in enumerate(trial.texts) if lower in own.lower() or not own.isascii())
    forms = [id_ for id_ in likely if key(trial.texts[id_]) == wanted]
    return sorted(forms, key=lambda id_: -trial.concepts["observations"][id_])


def one_form(trial: StoredTrial, concept: object) -> int:
    """The id of a concept, with a note if the word that it was named by has other forms.

    The paper's interpreters make forms of every fragment, so for them only a form that is more used is worth a note.
    """
    id_ = trial.id_of(concept)
    if isinstance(trial, Folded) or not isinstance(concept, str):
        return id_
    counts = trial.concepts["count"]
    least = 0 if trial.remembers else counts[id_]
    if others := [form for form in forms_of(trial, concept) if form != id_ and counts[form] > least]:
        listed = ", ".join(f"'{visible(trial.texts[form])}' ({counts[form]:,})" for form in others[:4])
        notes.info(f"Took only the form '{visible(trial.texts[id_])}' ({counts[id_]:,} uses), and not {listed}.")
    return id_


def births(trial: StoredTrial) -> Array:
    """For each concept, the episode in which its first form was made."""
    episodes = trial.concepts["episode"].copy()
    if isinstance(trial, Folded):
        used = np.flatnonzero(trial.raw.concepts["count"])
        np.minimum.at(episodes, trial.word_of[used], trial.concepts["episode"][used])
    return episodes
