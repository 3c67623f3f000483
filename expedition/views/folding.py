"""One word, one node: a trial as if `the`, `␣the`, `The` and `␣The` were one concept."""

import functools
from collections import Counter, defaultdict

import numpy as np

from expedition.compiled import Array
from expedition.storage.trial import StoredTrial
from expedition.text.lines import nfc
from expedition.text.visible import from_visible


def folded(trial: StoredTrial, fold: bool | None, by_default: bool = True) -> StoredTrial:
    """With `fold` None, a guided trial is folded if this kind of output is `by_default`. Routines have no forms."""
    return Folded(trial) if (trial.guided and by_default if fold is None else fold) and not trial.events else trial


def word_key(text: str) -> str:
    """Only a first capital is folded, so US and us stay apart."""
    bare = text.strip() or text
    return bare[:1].lower() + bare[1:]


class Folded(StoredTrial):
    """A word has the id of its most used form, and the uses of them all. The other forms are out of use."""

    def __init__(self, trial: StoredTrial) -> None:
        self.__dict__.update({name: value for name, value in vars(trial).items() if name != "prominent"})
        self.raw, self.forms, self._keys = trial, dict[int, list[int]](), defaultdict[str, list[int]](list)
        for id_ in np.argsort(-trial.uses, kind="stable").tolist():
            self._keys[word_key(trial.texts[id_])].append(id_)
        self.word_of, self.texts, uses = np.arange(len(trial.texts)), list(trial.texts), trial.uses.tolist()
        for forms in self._keys.values():
            spellings = Counter[str]()
            for id_ in forms:
                spellings[trial.texts[id_].strip() or trial.texts[id_]] += uses[id_]
            self.word_of[forms], self.forms[forms[0]] = forms[0], forms
            self.texts[forms[0]] = max(spellings, key=spellings.__getitem__)
        self.uses = self._summed(trial.uses)
        self.in_use = self._summed(trial.in_use) > 0
        self.concepts = {**trial.concepts, "count": self._summed(trial.concepts["count"])}
        self.ids = {self.texts[id_]: id_ for id_ in self.forms}
        self.edges = self._merged_edges()

    def _summed(self, values: Array) -> Array:
        return np.bincount(self.word_of, values, len(values)).astype(np.int64)

    def _merged_edges(self) -> dict[str, Array]:
        """Each form's edges count by its uses, and a merged edge's rate is the mean of theirs by the same weight."""
        edges, weights = self.raw.edges, self.raw.uses + 1e-9
        keys, rows = np.unique(self.word_of[edges["source"]] << 32 | self.word_of[edges["target"]], return_inverse=True)
        times = edges["probability"] * weights[edges["source"]]
        total, sources = np.bincount(rows, times, len(keys)), keys >> 32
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
        if isinstance(concept, str) and (forms := self._keys.get(word_key(nfc(from_visible(concept))))):
            return forms[0]
        return int(self.word_of[self.raw.id_of(concept)])
