"""A trial's table of neighbouring words, for its kinds. Words are alike if they have the same telling neighbours."""

import functools
from typing import Any

import numpy as np

from expedition.analysis.folding import Folded, folded
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.pairs import Pairs, pairs_of, summed

SIMILAR = 10
COMPARED = 5_000  # Similar concepts are sought among the most used, since a rare one's likeness is mostly luck.
_SENTENCE_ENDS = tuple(".!?")
FLATTENING = 0.75  # of the neighbours' counts, so that rare neighbours do not seem the most telling (Levy et al., 2015)
_ROWS = 500  # compared at once, which bounds the memory


class Neighbours:
    """The forms of a word count as one. Words are numbered from the most used, and a line's edge comes last."""

    def __init__(self, trial: StoredTrial, from_edges: bool = False) -> None:
        """The pairs are counted in the lines that the trial remembers. The paper's interpreters remember none, so
        theirs come from the predictors' edges, as any trial's do with `from_edges`."""
        self.trial = folded(trial, True)
        self.raw = self.trial.raw if isinstance(self.trial, Folded) else trial
        word_of = self.trial.word_of if isinstance(self.trial, Folded) else np.arange(len(trial.texts))

        # Ties go by text, since ids depend on the order in which lines were sampled.
        by_text = np.array(sorted(np.flatnonzero(self.trial.in_use).tolist(), key=self.trial.texts.__getitem__), int)
        self.ids = by_text[np.argsort(-self.trial.uses[by_text], kind="stable")]
        self.uses = self.trial.uses[self.ids]
        self.edge = len(self.ids)

        numbers = np.full(len(word_of), -1)
        numbers[self.ids] = np.arange(len(self.ids))
        self.number_of = numbers[word_of]  # for each concept; -1 if no form of its word is in use

        self._of_forms = _predicted(self.raw) if from_edges or not trial.remembers else _remembered(self.raw)
        left, right = (np.append(self.number_of, self.edge)[side] for side in self._of_forms[:2])
        kept = (left >= 0) & (right >= 0)
        self.pairs = summed(left[kept], right[kept], self._of_forms.counts[kept])

    @property
    def repeated(self) -> int:
        """How many words were seen more than once. They are the first."""
        return int(np.count_nonzero(self.uses > 1))

    def capital_shares(self) -> Array:
        """How often each word has a capital inside a sentence, or NaN if it was never seen there."""
        texts = self.raw.texts
        capital = np.array([*(text.lstrip()[:1].isupper() for text in texts), False])
        ends_sentence = np.array([*(text.endswith(_SENTENCE_ENDS) for text in texts), True])
        left, right, counts = self._of_forms
        words = np.append(self.number_of, -1)[right]
        inside = ~ends_sentence[left] & (words >= 0)
        capitals = np.bincount(words[inside], (counts * capital[right])[inside], self.edge)
        with np.errstate(invalid="ignore"):
            return capitals / np.bincount(words[inside], counts[inside], self.edge)

    @functools.cached_property
    def vectors(self) -> Any:
        return context_vectors(self.pairs, self.edge + 1)

    def similar(self, ids: Array) -> list[list[tuple[int, float]]]:
        """For each concept, the ids of the words most like it, with their cosines."""
        numbers = self.number_of[ids]
        found, cosines = most_similar(self.vectors, numbers, np.arange(min(self.repeated, COMPARED)), SIMILAR)
        cosines[numbers < 0] = 0
        rows = zip(self.ids[found].tolist(), cosines.tolist(), strict=True)
        return [[(id_, cosine) for id_, cosine in zip(*row, strict=True) if cosine > 0] for row in rows]


def _remembered(trial: StoredTrial) -> Pairs:
    """In pairs of concepts, a line's edge has the id after the last."""
    memory = trial.table("memory")
    starts = np.flatnonzero(np.diff(memory["episode"], prepend=-1, append=-1))
    return pairs_of(np.insert(memory["concept"], starts, len(trial.texts)))


def _predicted(trial: StoredTrial) -> Pairs:
    """A predictor sees what follows its concept within a line. The concept's other uses ended a line."""
    edges = trial.edges
    going_on = trial.uses * trial.concepts["observations"] / np.maximum(trial.concepts["count"], 1)
    ids = trial.concepts["id"]
    return summed(
        np.append(edges["source"], ids),
        np.append(edges["target"], np.full(len(ids), len(ids))),
        np.append(edges["probability"] * going_on[edges["source"]], trial.uses - going_on),
    )


def context_vectors(pairs: Pairs, size: int) -> Any:
    """A sparse row of length 1 for each of `size` words, with a column for each neighbour on each side.

    An entry is the pair's pointwise mutual information, if that is above 0. It grows with the pair's count, since
    one meeting may be luck.
    """
    from scipy import sparse

    words = np.concatenate([pairs.left, pairs.right])
    neighbours = np.concatenate([pairs.right, pairs.left + size])
    counts = np.tile(pairs.counts, 2).astype(np.float64)
    chances = np.bincount(neighbours, counts) ** FLATTENING
    expected = np.bincount(words, counts)[words] * chances[neighbours] / max(chances.sum(), 1)
    weights = np.log(counts / expected) * np.log1p(counts)

    kept = weights > 0
    words = words[kept]
    weights = weights[kept]
    weights /= np.sqrt(np.bincount(words, weights**2))[words]
    return sparse.csr_array((weights.astype(np.float32), (words, neighbours[kept])), shape=(size, 2 * size))


def most_similar(vectors: Any, words: Array, among: Array, count: int) -> tuple[Array, Array]:
    """For each of `words`, a row of the `count` most similar others of `among`, and a row of their cosines."""
    others = vectors[among].T.tocsr()
    count = min(count, len(among))
    found = np.zeros((len(words), count), np.int64)
    cosines = np.zeros((len(words), count))
    for start in range(0, len(words) if count else 0, _ROWS):
        rows = slice(start, start + _ROWS)
        products = (vectors[words[rows]] @ others).toarray()
        products[words[rows, None] == among] = 0
        for rank in range(count):  # Of equals the first is taken, on any machine.
            best = np.arange(len(products)), products.argmax(axis=1)
            found[rows, rank] = among[best[1]]
            cosines[rows, rank] = products[best]
            products[best] = -1
    return found, cosines
