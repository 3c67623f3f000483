"""A stored trial, read-only: what the public `Run` and the views ask of its tables."""

import difflib
import functools
from collections.abc import Iterator, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from expedition.core.vocabulary import Vocabulary
from expedition.learners.memory import Remembered
from expedition.learners.phrases.learner import remembered_words
from expedition.learners.phrases.phrasebook import Phrasebook
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.parquet import Array
from expedition.runs.storage.summary import BITS, summarise
from expedition.support.errors import ExpeditionError
from expedition.support.showing.visible import DOTTED_CIRCLE, Plain, from_visible, shortened, visible
from expedition.support.text.normal import nfc
from expedition.support.text.routines import routine_text


class StoredTrial(Checkpoint):
    def summary(self) -> dict[str, Any]:
        return summarise(self.history)

    @functools.cached_property
    def history(self) -> dict[str, Array]:
        table = self.table("history")
        return {**table, BITS: table.get(BITS, np.full(len(table["episode"]), np.nan))} if self.remembers else table

    @functools.cached_property
    def vocabulary(self) -> Vocabulary:
        """For reading alone."""
        return self.new_vocabulary()

    @functools.cached_property
    def uses(self) -> Array:
        """Each concept's uses that the trial still remembers. The paper's interpreters forget nothing."""
        return self.table("offers")["recent"].astype(np.int64) if self.remembers else self.concepts["count"]

    @functools.cached_property
    def in_use(self) -> Array:
        return (self.uses > 0) | (not self.remembers)

    @functools.cached_property
    def word_gaps(self) -> Array:
        """For each concept, a bit for each of its gaps that lies between two words. Only a phrase has any."""
        return self.table("word_gaps")["bits"] if self.phrases else np.zeros(len(self.texts), np.int64)

    @functools.cached_property
    def phrasebook(self) -> dict[str, Any]:
        """The table of phrases. Lines that come in order may bring new ones up to the last, so those are reviewed now.

        That changes nothing in the trial, which goes on as if it had not stopped. The table then has each one's `uses`.
        """
        if not self.manifest.episodes or (self.manifest.settings.order == "random" and not self.given_lines()):
            return self.table("phrases")
        past = Remembered(*(np.array(column) for column in self.table("memory").values()))
        words = remembered_words(self.vocabulary.lexicon, past, self.word_gaps.copy())
        book = Phrasebook.learned_from(*words)
        table = book.table()
        return table | {"text": np.array(table["text"], object), "uses": book.uses(*words)[table["phrase"]]}

    @property
    def lines_counted(self) -> int:
        """The lines in which `uses` were counted."""
        return len(np.unique(self.table("memory")["episode"])) if self.remembers else self.manifest.episodes

    @functools.cached_property
    def edges(self) -> dict[str, Array]:
        return self.table("edges")

    @functools.cached_property
    def ids(self) -> dict[str, int]:
        return {text: id_ for id_, text in enumerate(self.texts)}

    @functools.cached_property
    def tracked(self) -> Array:
        return np.array(self.manifest.settings.tracked(self.texts), np.bool_)

    @property
    def switches(self) -> list[int]:
        """The first episode of each corpus after the first. Documents that were added go on with the same one."""
        if self.manifest.settings.documents:
            return []
        return [use.first_episode for use in self.manifest.corpora[1:] if use.first_episode <= self.manifest.episodes]

    @property
    def nodes(self) -> Array:
        """The ids in the whole graph."""
        return self.concepts["id"]

    @functools.cached_property
    def prominent(self) -> Array:
        """The concepts that a picture of telling links may show. Of the paper's learners, the composed ones."""
        if self.remembers or self.events:
            return self.in_use
        return np.array([len(text) > 1 and any(map(str.isalpha, text)) for text in self.texts], np.bool_)

    def most_used(self, top: int | None = None) -> Array:
        """Of the concepts in use."""
        return np.argsort(-self.uses, kind="stable")[: np.count_nonzero(self.in_use)][:top]

    def holonyms(self, id_: int) -> Array:
        ranked = np.argsort(-self.uses, kind="stable")
        return ranked[(self.concepts["left"][ranked] == id_) | (self.concepts["right"][ranked] == id_)]

    def interpretations(self) -> dict[int, list[int]]:
        """The concepts of the lines that the trial kept as samples, by episode."""
        samples = self.table("samples")
        lines = dict[int, list[int]]()
        for episode, concept in zip(samples["episode"].tolist(), samples["concept"].tolist(), strict=True):
            lines.setdefault(episode, []).append(concept)
        return lines

    def id_of(self, concept: Any) -> int:
        """A routine may also be given as its list of items, and a single item without its quotes."""
        if self.events and isinstance(concept, list | tuple):
            concept = routine_text(map(str, concept))
        elif self.events and isinstance(concept, str):
            concept = (
                alone if concept not in self.ids and (alone := routine_text([concept])) in self.ids else Plain(concept)
            )
        if isinstance(concept, Integral) and 0 <= int(concept) < len(self.texts):
            return int(concept)
        if not isinstance(concept, str):
            raise ExpeditionError(
                f"{self.folder} has no concept with id {concept!r}: ids go up to {len(self.texts) - 1}"
            )
        for text in (concept, nfc(concept), from_visible(concept), from_visible(concept).replace(DOTTED_CIRCLE, "")):
            if text in self.ids:
                return self.ids[text]
        common = [self.texts[id_] for id_ in self.most_used(30_000)]
        near = difflib.get_close_matches(concept[:200], common, n=5, cutoff=0.4) or common[:5]
        suggested = ", ".join(f"'{visible(text)}'" for text in near) or "none yet"
        raise ExpeditionError(
            f"{self.folder} has no concept '{visible(shortened(concept, 200))}'; the nearest are {suggested}"
        )

    def observed(self, ids: Sequence[int] | Array) -> Iterator[tuple[int, Array, Array]]:
        """Each of these concepts with its episodes and items, from one pass over the log that keeps only their rows."""
        wanted = np.zeros(len(self.texts), np.bool_)
        wanted[np.asarray(ids, np.int64)] = True
        for id_ in np.flatnonzero(wanted & ~self.tracked)[:1]:
            raise ExpeditionError(
                f"{self.folder} did not track '{visible(self.texts[id_])}': run again with it in --track, or with none"
            )
        kept = [np.zeros((3, 0), np.int32)]
        for columns in self.log():
            rows = np.flatnonzero(wanted[columns[1]])
            kept.append(np.stack([column[rows] for column in columns]))
        log = np.concatenate(kept, axis=1)
        del kept
        order = np.argsort(log[1], kind="stable")
        ends = np.cumsum(counts := np.bincount(log[1], minlength=len(wanted)))
        for id_ in map(int, ids):
            own = order[ends[id_] - counts[id_] : ends[id_]]
            yield id_, log[0, own], log[2, own]
