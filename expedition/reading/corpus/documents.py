"""A corpus of documents, in the order of their dates or by their groups. A document is a table's row, or a file."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from expedition.reading.arrange.documents import Ordering, dates_in_names, ordering_of
from expedition.reading.corpus.corpus import Corpus, located_files, name_of
from expedition.reading.corpus.origins import objects
from expedition.reading.decode.lines import InputFile
from expedition.reading.find.files import Source
from expedition.reading.options import Reading, TextReading, columns_of, given
from expedition.reading.passages import Passage
from expedition.reading.prose.markup import markup_of
from expedition.reading.prose.mending import prepared
from expedition.reading.recognising import format_of
from expedition.reading.texts import passages_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes

NAME, FOLDER = "name", "folder"  # what files that are no tables are ordered by


class Documents(NamedTuple):
    corpus: Corpus
    dated: bool  # or else in groups


def read_documents(sources: Sequence[Source], reading: Reading) -> Documents:
    """Documents of one date, or of one group, stay in the order of the source."""
    by, *more = columns_of(reading, "order_by")
    if more:
        raise ExpeditionError("--order-by takes one column for text: join the date's parts into one")
    if not sources:
        raise ExpeditionError("--order-by needs a corpus: a table of documents, or a folder of files")
    options = given({key: value for key, value in reading.items() if key != "order_by"}, TextReading)
    files = (file for source in sources for file in located_files(source, options))
    passages = (own for file in files for own in _passages(file, by))
    corpus = Corpus.of(prepared(passages, options.get("prose"), joins=True), name_of(sources))
    assert corpus.origins.times is not None
    values = corpus.origins.times.tolist()
    if by in (NAME, FOLDER) and values == corpus.origins.files.tolist():
        values = _of_files(values, by)
    different = {value: place for place, value in enumerate(dict.fromkeys(values))}
    ordering = ordering_of(list(different), repr(by))
    places = np.array([different[value] for value in values])
    corpus.origins = replace(corpus.origins, times=objects(ordering.labels)[places])
    _check(corpus, ordering, by)
    return Documents(corpus.taken(_lines_in_order(corpus, ordering.ranks[places])), ordering.dated)


def _passages(file: InputFile, by: str) -> Iterator[Passage]:
    """A file that is one document has its own path as its time, until all the paths are known."""
    if not markup_of(file) and format_of(file).rows is not None:
        return passages_of(file, dated_by=by)
    if by not in (NAME, FOLDER):
        raise ExpeditionError(
            f"{file.name} is no table, so it has no column {by!r}: "
            f"--order-by {NAME} takes the date in each file's name, and --order-by {FOLDER} compares folders"
        )
    return (passage._replace(times=file.origin) for passage in passages_of(file))


def _of_files(paths: list[str], by: str) -> list[str]:
    if by == NAME and (dates := dates_in_names(list(map(os.path.basename, paths)))):
        return dates
    folders = _folders_of(paths)
    if len(set(folders)) < 2:
        lack = f"no file's name holds a date, as {os.path.basename(paths[0])!r} shows, and " * (by == NAME)
        raise ExpeditionError(
            f"{lack}all the files are in one folder: name them as in 1999-12-31.txt, or give two folders"
        )
    if by == NAME:
        notes.info("No file's name holds a date, so each file takes its folder's name.")
    return folders


def _folders_of(paths: list[str]) -> list[str]:
    """For each, the folder at which the paths first part."""
    parts = [os.path.abspath(path).split(os.sep)[:-1] for path in paths]
    shared = len(os.path.commonprefix(parts))  # noqa: RUF071
    return [own[shared] if len(own) > shared else own[-1] if own else "" for own in parts]


def _check(corpus: Corpus, ordering: Ordering, by: str) -> None:
    origins = corpus.origins
    what = "date" if ordering.dated else "label"
    lacking = np.flatnonzero(origins.times == "")
    if len(lacking) == len(origins.starts):
        raise ExpeditionError(f"no document has a date or a label under {by!r}: give --order-by another column")
    if len(lacking):
        row = origins.rows[origins.starts[lacking[0]]]
        where = f"{os.path.basename(origins.files[lacking[0]])}" + f", row {row}" * (by not in (NAME, FOLDER))
        notes.warning(f"Left out {len(lacking):,} document(s) with no {what}; the first is {where}.")
    if not ordering.dated:
        groups = [label for label in ordering.labels if label]
        listed = ", ".join(repr(label[:30]) for label in groups[:4]) + ", …" * (len(groups) > 4)
        notes.info(f"{by!r} holds no dates, so its {len(groups):,} label(s) make groups to compare: {listed}.")


def _lines_in_order(corpus: Corpus, ranks: Array) -> Array:
    of_lines = np.repeat(ranks, np.diff(corpus.origins.starts, append=len(corpus)))
    return np.argsort(of_lines, kind="stable")[np.count_nonzero(of_lines < 0) :]
