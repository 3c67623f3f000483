"""A short vector for each word, so that neighbours such as `genial` and `salubrious` count as alike."""

from typing import Any

import numpy as np

from expedition.analysis.neighbours import FLATTENING
from expedition.support.compiled import Array

DIMENSIONS = 64
WINDOW = 4
LEAST_USES = 4
CONTEXTS = 3_000  # the most used words, by which all are described
MOST_COUNTED = 3_000_000  # places
_BLOCK = 10_000  # places that are sampled together


def word_vectors(words: Array, size: int) -> Array:
    """For each of `size` words, from its positive pointwise mutual information with the word before it, with the word
    after it, and with those nearby. A rare word's is 0."""
    from scipy import sparse

    sample = words[spread_blocks(len(words), MOST_COUNTED)]
    uses = np.bincount(sample, minlength=size)
    known = np.argsort(-uses, kind="stable")[: np.count_nonzero(uses >= LEAST_USES)]
    ranks = np.full(size, len(known), np.int32)
    ranks[known] = np.arange(len(known))
    following = [_pairs(ranks[sample], gap, len(known)) for gap in range(1, WINDOW + 1)]
    nearby = sum(following[1:], following[0])
    tables = [_positive_information(each) for each in (following[0], following[0].T, nearby + nearby.T)]
    reduced = _reduced(sparse.hstack(tables, "csr"))
    reduced /= np.maximum(np.linalg.norm(reduced, axis=1, keepdims=True), 1e-9)
    vectors = np.zeros((size, reduced.shape[1]), np.float32)
    vectors[known] = reduced - reduced.mean(axis=0)
    return vectors


def spread_blocks(length: int, most: int) -> Array | slice:
    """About `most` places, in blocks from all over a text."""
    if length <= most:
        return slice(None)
    firsts = np.linspace(0, length - _BLOCK, most // _BLOCK).astype(np.int64)
    return (firsts[:, None] + np.arange(_BLOCK)).ravel()


def _pairs(ranks: Array, gap: int, size: int) -> Any:
    from scipy import sparse

    keys, counts = np.unique(ranks[:-gap].astype(np.int64) * (size + 1) + ranks[gap:], return_counts=True)
    return sparse.csr_array((counts.astype(np.float32), np.divmod(keys, size + 1)), (size + 1, size + 1))[:size, :size]


def _positive_information(counts: Any) -> Any:
    from scipy import sparse

    pairs = counts.tocsr()[:, :CONTEXTS].tocoo()
    chances = pairs.sum(axis=0) ** FLATTENING
    information = np.log(pairs.data * chances.sum() / (pairs.sum(axis=1)[pairs.row] * chances[pairs.col]))
    kept = information > 0
    return sparse.csr_array((information[kept], (pairs.row[kept], pairs.col[kept])), pairs.shape)


def _reduced(table: Any) -> Array:
    """A singular value decomposition by random projection (Halko, Martinsson and Tropp, 2011), which is several
    times as quick here as SciPy's exact one."""
    basis = np.random.RandomState(0).standard_normal((table.shape[0], DIMENSIONS + 10)).astype(np.float32)
    for _ in range(3):
        basis = np.linalg.qr(table @ (table.T @ basis))[0]
    projected = (table.T @ basis).astype(np.float64)
    squares, directions = np.linalg.eigh(projected.T @ projected)
    return (basis @ directions * np.maximum(squares, 0) ** 0.25)[:, -DIMENSIONS:]
