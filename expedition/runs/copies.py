"""A run's copy of a corpus: the table `lines/`, with a row for each line and its origin."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.reading.corpus.corpus import Corpus
from expedition.reading.corpus.origins import short_names
from expedition.runs.old_copies import old_copy
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import CorpusUse, damaged
from expedition.runs.storage.parquet import arrow_table, as_numpy, indices, strings, text_column, text_lines
from expedition.support.compiled import Array

GROUP_BYTES = 4 << 20  # of text in a row group
MOST_LINES = 1 << 17  # in one


def copy_of(corpus: Corpus) -> Iterator[pa.Table]:
    """Its row groups."""
    corpus, repeats = corpus.with_repeats or (corpus, None)
    origins = corpus.origins
    names = short_names([*origins.files, *(() if origins.event_files is None else set().union(*origins.event_files))])
    files = strings(map(names.__getitem__, origins.files))
    times = None if origins.times is None else strings(origins.times)
    size = min(int(GROUP_BYTES / corpus.bytes_per_line) + 1, MOST_LINES)
    for first in range(0, len(corpus), size):
        lines = np.arange(first, min(first + size, len(corpus)))
        stretches = origins.stretch_of(lines)
        columns: dict[str, Any] = {
            "file": files.take(indices(stretches)),
            "row": origins.rows[lines],
            "joint": origins.joints[lines],
            "text": text_column(corpus.span(first, first + len(lines))),
        }
        if times is not None:
            columns |= {"document": stretches, "time": times.take(indices(stretches))}
        if origins.event_files is not None and origins.event_rows is not None:
            columns["event_files"] = [list(map(names.__getitem__, own)) for own in origins.event_files[lines]]
            columns["event_rows"] = origins.event_rows[lines]
        if origins.breaks:
            columns["breaks"] = origins.breaks.taken(lines)
        if repeats is not None:
            columns["repeat"] = repeats[lines]
        yield arrow_table("lines", columns)


def stored_copy(checkpoint: Checkpoint, use: CorpusUse) -> Iterator[pa.Table]:
    """Its row groups. In an old run, a line that was not kept has no text."""
    if checkpoint.manifest.former:
        yield from in_groups(old_copy(checkpoint, use))
        return
    lines = 0
    for group in checkpoint.store.groups(use.copy):
        lines += len(sampled_rows(group))
        yield group
    if lines != use.lines:
        raise damaged(checkpoint.folder / use.copy, "it does not have a row for each line")


def whole_copy(groups: Iterable[pa.Table]) -> pa.Table:
    """As one table, whose text may be of any size."""
    table = pa.concat_tables(groups, promote_options="default")
    return table.set_column(table.column_names.index("text"), "text", table["text"].cast(pa.large_string()))


def in_groups(table: pa.Table) -> Iterator[pa.Table]:
    """The reverse."""
    for first in range(0, len(table), MOST_LINES):
        group = table.slice(first, MOST_LINES).combine_chunks()
        yield group.set_column(group.column_names.index("text"), "text", strings(group["text"].to_pylist()))


def sampled_rows(table: pa.Table) -> Array:
    """Those of the lines that a trial reads."""
    return np.flatnonzero(as_numpy(table["repeat"]) == 0) if "repeat" in table.column_names else np.arange(len(table))


def corpus_in(groups: Iterable[pa.Table]) -> Corpus:
    """The lines that a trial reads, without their origins."""

    def blocks() -> Iterator[bytes]:
        for group in groups:
            texts = (
                group["text"].take(indices(sampled_rows(group))) if "repeat" in group.column_names else group["text"]
            )
            yield from map(text_lines, texts.chunks)

    return Corpus(blocks())


def stored_corpus(checkpoint: Checkpoint, use: CorpusUse) -> Corpus:
    corpus = corpus_in(stored_copy(checkpoint, use))
    if use.whole and corpus.sha256 != use.sha256:
        raise damaged(checkpoint.folder / use.copy, "its lines are not those of the corpus")
    return corpus
