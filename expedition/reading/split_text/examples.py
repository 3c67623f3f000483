"""Examples of where to cut: split text from a file or from memory, up to a limit."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from expedition.reading.corpus.corpus import Corpus, name_of
from expedition.reading.decode.lines import InputFile
from expedition.reading.find.files import Source, is_stream, members
from expedition.reading.options import TextReading
from expedition.reading.options import given as given_options
from expedition.reading.passages import Passage
from expedition.reading.prose.markup import markup_of
from expedition.reading.prose.mending import prepared
from expedition.reading.split_text.forms import GLANCE, Form, Share, holds_json_lists, recognised
from expedition.reading.split_text.plausibility import check_likeness
from expedition.reading.tables.cells import Preview, match_column
from expedition.reading.texts import LINES_AT_ONCE, numbered, passages_of
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.characters import split_at_spaces
from expedition.support.text.normal import cleaned

MOST_CHARACTERS = 1_000_000
_CUT = re.compile(r"\w[\s|+/=·\u200b-]+\w")
_COMPARED = 40  # letters
_BINARY_TABLES = (".parquet", ".arrow", ".feather")


def read_examples(source: Any, split_by: str | None = None, share: Share = lambda _: 0.0) -> list[list[str]]:
    """From a file, or from a list of which each entry is a line or a list of pieces. At least one has a cut."""
    name = "examples"
    forms = list[Form]()
    if isinstance(source, str | os.PathLike) or is_stream(source):
        name = str(getattr(source, "name", "the stream") if is_stream(source) else source)
        entries = _from_files(source, split_by, share, forms)
    elif isinstance(source, Iterable) and not isinstance(source, Mapping | bytes) and not hasattr(source, "columns"):
        given = list(source)
        if all(isinstance(entry, str) for entry in given):
            form, lines = recognised(name, map(cleaned, given), split_by, share)
            forms.append(form)
            entries = filter(None, form.parse(lines))
        else:
            entries = filter(None, map(_pieces, given))
    else:
        raise ExpeditionError(f"examples must be a file, or a list of lines or of lists of pieces, not {source!r:.40}")

    examples = []
    size = 0
    for pieces in entries:
        examples.append(pieces)
        size += sum(map(len, pieces))
        if size > MOST_CHARACTERS:
            raise ExpeditionError(f"{name} has over {MOST_CHARACTERS:,} characters, which is the limit: give fewer")
    if not examples:
        raise ExpeditionError(f"{name} holds no examples: give lines with a space at each cut, such as `un touch ed`")
    check_likeness(name, examples, share, split_by, _have_tags(forms))
    if all(len(pieces) == 1 for pieces in examples):
        raise ExpeditionError(f"no line of {name} has a cut: put a space at each, as in `un touch ed`")
    return examples


def _from_files(source: Any, split_by: str | None, share: Share, forms: list[Form]) -> Iterator[list[str]]:
    """`forms` gains that of each file."""
    for member in members([source]):
        form, lines = split_lines(InputFile.of(member, {}), split_by, share, as_corpus=False)
        forms.append(form)
        yield from filter(None, form.parse(lines))


def gold_corpus(source: Source, split_by: str | None, share: Share, reading: Any, joins: bool) -> Corpus:
    """A text to score against, with a space at each cut. `joins` says that the run joined its own wrapped lines."""
    options = given_options(reading, TextReading)
    forms = list[Form]()

    def passages() -> Iterator[Passage]:
        for member in members([source]):
            file = InputFile.of(member, options, member.name)
            if markup_of(file) and split_by is None:
                yield from passages_of(file)
                continue
            form, lines = split_lines(file, split_by, share, as_corpus=True)
            forms.append(form)
            if form.title:  # Lines that spaces split stay as they are, since their code length counts every space.
                lines = map(" ".join, form.parse(lines))
            blocks = iter(lambda lines=lines: list(itertools.islice(lines, LINES_AT_ONCE)), [])  # type: ignore[misc]
            yield from (own._replace(are_cells=bool(form.title or split_by)) for own in numbered(blocks, file.name))

    corpus = Corpus.of(prepared(passages(), options.get("prose"), joins, sentences=False), name_of([source]))
    top = corpus.take(np.arange(min(len(corpus), GLANCE))).decode().split("\n")
    if forms and any(len(split_at_spaces(line)) > 1 for line in top):
        check_likeness(name_of([source]), list(map(split_at_spaces, top)), share, split_by, _have_tags(forms))
    return corpus.without_repeats() if options.get("prose") else corpus


def _have_tags(forms: list[Form]) -> bool:
    return any(form.has_tags for form in forms)


def _pieces(entry: Any) -> list[str]:
    pieces = [entry] if isinstance(entry, str) or not isinstance(entry, Iterable) else list(entry)
    if not all(isinstance(piece, str) for piece in pieces):
        raise ExpeditionError(f"an example must be a line or a list of strings, not {entry!r:.40}")
    return split_at_spaces(cleaned(" ".join(pieces)))


def split_lines(file: InputFile, split_by: str | None, share: Share, as_corpus: bool) -> tuple[Form, Iterator[str]]:
    """A file's form and lines. `as_corpus` is for a file that may be any table that a corpus may be."""
    if split_by and split_by.startswith("column:"):
        file.reading = {**file.reading, "column": split_by.removeprefix("column:")}
        split_by = None
    if "column" in file.reading or file.kind or file.suffix in _BINARY_TABLES:
        is_table = True
    elif split_by == "json" or holds_json_lists(file.top):
        is_table = False
    else:
        has_cells = file.suffix == ".csv" and file.mostly(re.compile("[,;\t]").search)
        is_table = as_corpus or has_cells or file.suffix == ".jsonl"
    return recognised(file.name, _cells(file) if is_table else file.lines(), split_by, share)


def _cells(file: InputFile) -> Iterator[str]:
    chosen = "text"

    def choose(preview: Preview) -> str:
        nonlocal chosen
        chosen = _split_column(preview)
        return chosen

    yield from (line for passage in passages_of(file, choose, parts=False) for line in passage.lines)
    if chosen != "text" and "column" not in file.reading:
        notes.info(f"{file.name}: took the cuts from its column {chosen!r}; --split-by column:NAME names another.")


def _split_column(preview: Preview) -> str:
    """The one with the most cuts. If there is a column `text`, it must hold that text."""
    names = [name for name in preview if name]
    if text := match_column(names, "text"):
        names = [text, *(name for name in names if _spells(preview[name], preview[text]))]
    if len(names) < 2:
        return "text"
    best = max(names, key=lambda name: sum(len(_CUT.findall(str(cell))) for cell in preview[name]))
    return "text" if best == text else best


def _spells(cells: list[Any], texts: list[Any]) -> bool:
    """Whether most of the texts are in some cell, which may have marks or tags between their letters."""
    starts = ["".join(filter(str.isalpha, str(text)))[:_COMPARED] for text in texts]
    spelled = ["".join(filter(str.isalpha, str(cell))) for cell in cells]
    return 2 * sum(any(_is_within(start, own) for own in spelled) for start in starts) > len(texts)


def _is_within(letters: str, cell: str) -> bool:
    rest = iter(cell[: 5 * len(letters)])
    return letters[:1] == cell[:1] and all(letter in rest for letter in letters)
