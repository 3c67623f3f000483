"""A corpus from text that is already in memory."""

import itertools
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from expedition.corpus.reading import Corpus
from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import parted
from expedition.sources.texts import LINES_AT_ONCE
from expedition.text.missing import is_missing
from expedition.text.normal import cleaned


def corpus_of(lines: Any) -> Corpus:
    return Corpus(blocks_of(lines), "given as lines")


def blocks_of(lines: Any) -> Iterator[list[str]]:
    """From a list, a generator, a column of pandas, polars or Arrow, or one text. It is read as a file would be."""
    batches = _batches(_checked([lines] if isinstance(lines, str) else lines))
    return (parted(cleaned("\n".join(texts))).replace("\r", "\n").split("\n") for texts in batches)


def texts_of(lines: Any) -> list[str]:
    """Each entry as it is."""
    return [text for texts in _batches(_checked(lines)) for text in texts]


def _checked(lines: Any) -> Iterable[Any]:
    if isinstance(lines, Mapping | bytes) or hasattr(lines, "columns") or not isinstance(lines, Iterable):
        raise ExpeditionError(f"lines must be strings, not a {type(lines).__name__}: give a list, or one column")
    return lines


def _batches(lines: Iterable[Any]) -> Iterator[list[str]]:
    """A missing value is an empty line."""
    entries = enumerate(lines)
    missing = list[int]()
    while batch := list(itertools.islice(entries, LINES_AT_ONCE)):
        texts = []
        for place, entry in batch:
            if not isinstance(text := entry.as_py() if hasattr(entry, "as_py") else entry, str):
                if not is_missing(text):
                    raise ExpeditionError(f"lines must be strings, but the one at {place} is {type(text).__name__}")
                missing.append(place)
            texts.append(text if isinstance(text, str) else "")
        yield texts
    if missing:
        notes.warning(f"Skipped {len(missing):,} missing value(s) in lines, the first at {missing[0]}.")
