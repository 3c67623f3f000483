"""A corpus from text that is already in memory."""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from expedition.reading.corpus.corpus import Corpus
from expedition.reading.decode.lines import parted
from expedition.reading.passages import Passage
from expedition.reading.prose.mending import prepared
from expedition.reading.texts import LINES_AT_ONCE, in_lines, numbered
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import is_missing
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.text.normal import cleaned


def corpus_of(lines: Any, prose: bool | None = None, joins: bool = False) -> Corpus:
    return Corpus.of(prepared(_passages(lines), prose, joins), "given as lines")


def blocks_of(lines: Any) -> Iterator[list[str]]:
    return (passage.lines for passage in _passages(lines))


def _passages(lines: Any) -> Iterator[Passage]:
    """From a list, a generator, a column of pandas, polars or Arrow, or one text. It is read as a file would be."""
    entries = re.split("\r\n?|\n", lines) if isinstance(lines, str) else _checked(lines)
    return (_clean(passage) for passage in numbered(_batches(entries)))


def _clean(passage: Passage) -> Passage:
    joined = "\n".join(passage.lines)
    if parted(cleaned(joined)) != joined:
        passage = passage._replace(lines=[parted(cleaned(entry)) for entry in passage.lines])
    found = in_lines(passage)
    return found._replace(are_cells=found is not passage)


def one_episode(line: Any) -> str:
    """A single line, cleaned as a corpus's would be."""
    if not isinstance(line, str):
        raise ExpeditionError(f"a line must be a string, not {type(line).__name__}")
    text = parted(cleaned(line)).strip()
    if not text or "\n" in text or "\r" in text:
        raise ExpeditionError(f"an episode reads one line that is not blank, and not {line[:60]!r}")
    if len(text) > MAX_EPISODE:
        raise ExpeditionError(f"an episode has at most {MAX_EPISODE:,} characters, and this line has more: cut it")
    return text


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
