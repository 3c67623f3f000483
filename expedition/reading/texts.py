"""A file as lines of text: all of it, or one column of a table."""

import itertools
import re
import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import Any, Unpack

from expedition.reading.decode.lines import InputFile, Unfinished, checked_encoding, parted
from expedition.reading.find.archives import is_text_start
from expedition.reading.find.files import Source, members, stream_members
from expedition.reading.find.member import CHUNK
from expedition.reading.options import TextReading, columns_of, given
from expedition.reading.passages import Passage
from expedition.reading.prose.markup import cell_text, markup_of, text_of
from expedition.reading.prose.mending import prepared
from expedition.reading.recognising import format_of
from expedition.reading.tables.cells import Preview, naming, require_column
from expedition.support.errors import notes
from expedition.support.text.limits import MAX_LINE
from expedition.support.text.normal import nfc

LINES_AT_ONCE = 4096
_HISTORY = re.compile(r"((z|ba)sh|fish|Host)_history(\.txt)?(\.\w{2,3})?$|zhistory$")
_TIMED_COMMAND = re.compile(rb": ?[0-9]{9,11}:-?[0-9]+;|#[0-9]{9,11}\r?\n|- cmd: ")
_SEAM = "\r"  # No decoded line holds one.


def streamed_blocks(source: Source, **reading: Unpack[TextReading]) -> Iterator[list[str]]:
    """A source's lines, blank ones too. Standard input is passed on as it arrives."""
    options = given(reading, TextReading)
    found = members([source])
    may_be_utf8 = checked_encoding(options.get("encoding")) in (None, "utf-8")
    if source == "-" and not any(value for name, value in options.items() if name != "encoding") and may_be_utf8:
        rest = yield from _live_blocks(sys.stdin.buffer)
        found = stream_members("standard input", sys.stdin.buffer, rest)
    files = (InputFile.of(member, options, member.name) for member in found)
    passages = (passage for file in files for passage in passages_of(file, parts=False))
    yield from (passage.lines for passage in prepared(passages, options.get("prose"), joins=False, sentences=False))


def _live_blocks(stream: Any) -> Generator[list[str], None, bytes]:
    """Pass on lines while they are plain UTF-8. Return what was read besides."""
    held = bytearray()
    while len(held) < MAX_LINE and (chunk := stream.read1(CHUNK)):
        held += chunk
        if b"\n" in chunk:
            lines = bytes(held[: held.rfind(b"\n") + 1])
            if b"\0" in lines or not is_text_start(lines):
                break
            try:
                text = lines.decode("utf-8-sig")
            except UnicodeDecodeError:
                break
            yield re.split("\r\n?|\n", nfc(parted(text)))[:-1]
            del held[: len(lines)]
    return bytes(held)


def passages_of(
    file: InputFile, usual: Callable[[Preview], str] = lambda _: "text", parts: bool = True, dated_by: str | None = None
) -> Iterator[Passage]:
    """With `parts`, a long line comes `Unfinished`. `dated_by` names a table's column of times."""
    if _HISTORY.search(file.name) or _TIMED_COMMAND.match(file.head(64)):
        notes.warning(f"{file.name} is a shell history, here read as text: `run --events` learns its routines.")
    if markup := markup_of(file):
        yield text_of(file, markup)
        return
    column = next(iter(columns_of(file.reading, "column")), None)
    if (read := format_of(file).rows) is None:
        yield from _with_seams_cut(numbered(file.blocks(parts=parts, seam=_SEAM), file.origin))
        return

    def choose(names: Preview) -> list[str | None]:
        text = require_column(names, column, usual(names), "--column")
        return [text] if dated_by is None else [text, require_column(names, dated_by, "", "--order-by", text)]

    rows = read(file, naming(file.name, choose))
    missing = 0
    while batch := list(itertools.islice(rows, LINES_AT_ONCE)):
        cells = [row[0] or "" for _, row in batch]
        if (prose := file.reading.get("prose")) is not False:
            cells = [cell_text(cell, bool(prose)) for cell in cells]
        missing += sum(row[0] is None for _, row in batch)
        times = None if dated_by is None else [(row[1] or "").strip() for _, row in batch]
        yield in_lines(Passage(cells, file.origin, [number for number, _ in batch], times, are_cells=True))
    if missing:
        notes.info(f"{file.name}: {missing:,} row(s) have no text.")


def numbered(blocks: Iterable[list[str]], file: str = "") -> Iterator[Passage]:
    """A text's lines, numbered from 1."""
    first = 1
    for block in blocks:
        yield Passage(block, file, range(first, first + len(block)))
        first += 0 if isinstance(block, Unfinished) else len(block)


def in_lines(passage: Passage) -> Passage:
    """Each entry may hold several lines, which then share its row."""
    lines = "\n".join(passage.lines).replace("\r", "\n").split("\n")
    if len(lines) == len(passage.lines):
        return passage
    counts = [entry.count("\n") + entry.count("\r") + 1 for entry in passage.lines]

    def spread(values: Iterable[Any]) -> list[Any]:
        return [value for value, count in zip(values, counts, strict=True) for _ in range(count)]

    times = spread(passage.times) if isinstance(passage.times, list) else passage.times
    return passage._replace(lines=lines, rows=spread(passage.rows), times=times)


def _with_seams_cut(passages: Iterable[Passage]) -> Iterator[Passage]:
    """Where two files were joined within a line, a new line starts. An editor shows both under one number."""
    for passage in passages:
        if _SEAM not in "".join(passage.lines):
            yield passage
        elif isinstance(passage.lines, Unfinished):
            finished, _, rest = passage.lines[0].rpartition(_SEAM)
            yield in_lines(passage._replace(lines=[nfc(finished)]))
            yield passage._replace(lines=Unfinished([rest]))
        else:
            yield in_lines(passage)
