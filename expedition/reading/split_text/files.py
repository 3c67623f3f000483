"""Find the split text in a file: its lines, or the column of a table that has the cuts."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from expedition.reading.decode.lines import InputFile
from expedition.reading.split_text.forms import Form, Share, holds_json_lists, recognised
from expedition.reading.tables.cells import Preview, match_column
from expedition.reading.texts import text_blocks
from expedition.support.errors import notes

_CUT = re.compile(r"\w[\s|+/=·\u200b-]+\w")
_COMPARED = 40  # letters
_BINARY_TABLES = (".parquet", ".arrow", ".feather")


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

    yield from itertools.chain.from_iterable(text_blocks(file, usual=choose))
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
