"""Which words are alike: those that have the same telling neighbours on the same sides."""

from typing import Any

import numpy as np

from expedition.support.compiled import Array
from expedition.support.pairs import Pairs

FLATTENING = 0.75  # of the neighbours' counts, so that rare neighbours do not seem the most telling (Levy et al., 2015)
_ROWS = 500  # compared at once, which bounds the memory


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
