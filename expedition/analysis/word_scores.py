"""How well pieces match the words that a text's spaces mark."""

import itertools
from collections import Counter
from collections.abc import Iterable

from expedition.support.text.characters import split_at_spaces


def word_counts(lines: Iterable[str], pieces: Iterable[list[str]]) -> Counter[str]:
    """Places are counted without the spaces, so it does not matter whether the pieces have any."""
    counts = Counter[str]()
    for line, own in zip(lines, pieces, strict=True):
        gold = _ends(split_at_spaces(line))
        found = _ends("".join(split_at_spaces(piece)) for piece in own)
        for name, wanted, given in (
            ("word", set(itertools.pairwise(gold)), set(itertools.pairwise(found))),
            ("boundary", set(gold[1:-1]), set(found[1:-1])),  # A line's two ends are no achievement.
        ):
            counts.update({f"{name} gold": len(wanted), f"{name} found": len(given), name: len(wanted & given)})
    return counts


def word_scores(counts: Counter[str]) -> dict[str, float | None]:
    """F1, precision and recall of words and of boundaries. None where there is nothing to divide by.

    >>> scores = word_scores(word_counts(["the cat sat"], [["the", "c", "at", "sat"]]))
    >>> scores["word_precision"], scores["boundary_recall"]
    (0.5, 1.0)
    """
    scores = {}
    for name in ("word", "boundary"):
        gold = counts[f"{name} gold"]
        found = counts[f"{name} found"]
        for measure, among in (("f1", (gold + found) / 2), ("precision", found), ("recall", gold)):
            scores[f"{name}_{measure}"] = counts[name] / among if among else None
    return scores


def _ends(words: Iterable[str]) -> list[int]:
    return list(itertools.accumulate(map(len, filter(None, words)), initial=0))
