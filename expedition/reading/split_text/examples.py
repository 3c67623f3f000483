"""Examples of where to cut: split text from a file or from memory, up to a limit."""

import itertools
import os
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
from expedition.reading.split_text.files import split_lines
from expedition.reading.split_text.forms import GLANCE, Form, Share, recognised
from expedition.reading.split_text.plausibility import check_likeness
from expedition.reading.texts import LINES_AT_ONCE, numbered, passages_of
from expedition.support.errors import ExpeditionError
from expedition.support.text.characters import split_at_spaces
from expedition.support.text.normal import cleaned

MOST_CHARACTERS = 1_000_000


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
