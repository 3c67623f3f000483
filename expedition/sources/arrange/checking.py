"""The last step of reading any source: take first words if asked to, and warn if hardly anything repeats."""

import re
from dataclasses import replace

import numpy as np

from expedition.errors import notes
from expedition.sequences.numbering import Coded, coded
from expedition.sequences.sequence import ItemSequence
from expedition.sources.options import Reading

_FAMILIAR = 3  # Scoring lets an item off until it has been seen this often.
_LEAST_FAMILIAR, _GLANCE, _SAMPLED = 0.05, 300, 50


def checked(sequences: list[ItemSequence], name: str, reading: Reading) -> list[ItemSequence]:
    sequences = first_words(sequences) if reading.get("first_word") else sequences
    sample = sequences[:: max(len(sequences) // _SAMPLED, 1)]
    if sum(map(len, sample)) >= 5 and _is_novel(sample, _GLANCE) and _is_novel(sample, None):
        notes.warning(f"{name}: almost nothing repeats, so a loss near 0 means nothing. {_likely_cause(sample)}")
    return sequences


def first_words(sequences: list[ItemSequence]) -> list[ItemSequence]:
    """The paper's command stubs."""
    stubs, result = dict[int, Coded](), []
    for each in sequences:
        texts = each.spelled  # The sequences of one table share theirs.
        if isinstance(texts, range) or each.truth:
            result.append(each)
            continue
        if id(texts) not in stubs:
            stubs[id(texts)] = coded([(text.split() or [text])[0] if isinstance(text, str) else text for text in texts])
        result.append(
            replace(each, codes=stubs[id(texts)].codes[each.codes], items=stubs[id(texts)].values, labels=None)
        )
    return result


def _is_novel(sequences: list[ItemSequence], limit: int | None) -> bool:
    counts = np.concatenate([np.unique(each.codes[:limit], return_counts=True)[1] for each in sequences])
    return bool(np.maximum(counts - _FAMILIAR, 0).sum() < _LEAST_FAMILIAR * counts.sum())


def _likely_cause(sequences: list[ItemSequence]) -> str:
    texts = [each.label(code) for each in sequences for code in each.codes[:50].tolist()]
    words = [re.split(r"[\s,;]+", text.strip()) for text in texts]

    def mostly(pattern: str) -> bool:
        return 2 * sum(bool(re.search(pattern, text)) for text in texts) > len(texts)

    if len(sequences) > 1 and max(map(len, sequences)) < 10:
        return "Its sequences are very short: is --group-by the right column?"
    if mostly(r"\d{4}-\d\d-\d\d|\d\d:\d\d:\d\d|\d{10}|^\s*\d+\s\s"):
        return "Its items hold times or running numbers: if it is a table, give --column, or else cut them off."
    if sum(map(len, words)) >= 4 * len(words) and 2 * len(set().union(*words)) < sum(map(len, words)):
        return "Each item looks like a sequence: if there is one a line, give --format rows."
    if mostly(r"[,;\t|]"):
        return "Its items look like the rows of a table: give --column, as a name or a number."
    if mostly(r"\S\s+\S"):
        return "Its items have several words: --first-word takes the first, and --format rows takes each."
    return "Its items look like ids or measurements, or are too few: is --column the right one?"
