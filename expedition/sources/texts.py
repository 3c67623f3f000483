"""A file as lines of text: all of it, or one column of a table."""

import itertools
import re
import sys
from collections.abc import Callable, Generator, Iterator
from typing import Any, Unpack

from expedition.errors import notes
from expedition.sources.decode.encodings import checked_encoding
from expedition.sources.decode.lines import InputFile, parted
from expedition.sources.find.files import Source, members, stream_members
from expedition.sources.find.member import CHUNK
from expedition.sources.find.packing import is_text_start
from expedition.sources.formats.known import format_of
from expedition.sources.options import Reading, TextReading, columns_of, given
from expedition.sources.tables.cells import Preview, naming, require_column
from expedition.text.limits import MAX_LINE
from expedition.text.normal import nfc

LINES_AT_ONCE = 4096
_HISTORY = re.compile(r"((z|ba)sh|fish|Host)_history(\.txt)?(\.\w{2,3})?$|zhistory$")
_TIMED_COMMAND = re.compile(rb": ?[0-9]{9,11}:-?[0-9]+;|#[0-9]{9,11}\r?\n|- cmd: ")


def streamed_blocks(source: Source, **reading: Unpack[TextReading]) -> Iterator[list[str]]:
    """A source's lines as they are, blank ones too. Standard input is passed on as it arrives."""
    options = given(reading, TextReading)
    found = members([source])
    may_be_utf8 = checked_encoding(options.get("encoding")) in (None, "utf-8")
    if source == "-" and options.keys() <= {"encoding"} and may_be_utf8:
        rest = yield from _live_blocks(sys.stdin.buffer, options)
        found = stream_members("standard input", sys.stdin.buffer, rest)
    for member in found:
        yield from text_blocks(InputFile.of(member, options))


def _live_blocks(stream: Any, options: Reading) -> Generator[list[str], None, bytes]:
    """Pass on lines while they are plain UTF-8, which may settle the encoding. Return what was read besides."""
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
            if not lines.isascii():
                options["encoding"] = "utf-8"
            yield re.split("\r\n?|\n", nfc(parted(text)))[:-1]
            del held[: len(lines)]
    return bytes(held)


def text_blocks(
    file: InputFile, parts: bool = False, usual: Callable[[Preview], str] = lambda _: "text"
) -> Iterator[list[str]]:
    if _HISTORY.search(file.name) or _TIMED_COMMAND.match(file.head(64)):
        notes.warning(f"{file.name} is a shell history, here read as text: `run --events` learns its routines.")
    column = next(iter(columns_of(file.reading)), None)
    if (read := format_of(file).rows) is None:
        yield from file.blocks(parts=parts)
        return
    rows = read(file, naming(file.name, lambda names: [require_column(names, column, usual(names), "--column")]))
    missing = 0
    while cells := [row[0] for _, row in itertools.islice(rows, LINES_AT_ONCE)]:
        missing += cells.count(None)
        yield re.split("[\r\n]", "\n".join(cell or "" for cell in cells))
    if missing:
        notes.info(f"{file.name}: {missing:,} row(s) have no text.")
