"""A file as lines of text: all of it, or one column of a table."""

import itertools
import re
import sys
from collections.abc import Iterator
from typing import Unpack

from expedition.errors import notes
from expedition.sources.decode.encodings import checked_encoding
from expedition.sources.decode.lines import line_blocks, live_line_blocks
from expedition.sources.find.files import Source, members, stream_members
from expedition.sources.find.member import Member
from expedition.sources.formats.known import format_of
from expedition.sources.options import Reading, TextReading, columns_of, given
from expedition.sources.tables.cells import naming, require_column

LINES_AT_ONCE = 4096
_HISTORY = re.compile(r"((z|ba)sh|fish|Host)_history(\.txt)?(\.\w{2,3})?$|zhistory$")
_TIMED_COMMAND = re.compile(rb": ?[0-9]{9,11}:-?[0-9]+;|#[0-9]{9,11}\r?\n|- cmd: ")


def streamed_blocks(source: Source, **reading: Unpack[TextReading]) -> Iterator[list[str]]:
    """A source's lines as they are, blank ones too. Standard input is passed on as it arrives."""
    found, options = members([source]), given(reading, TextReading)
    if (
        source == "-"
        and options.keys() <= {"encoding"}
        and checked_encoding(options.get("encoding")) in (None, "utf-8")
    ):
        rest, settled = yield from live_line_blocks(sys.stdin.buffer)  # type: ignore[arg-type]
        found, options["encoding"] = (
            stream_members("standard input", sys.stdin.buffer, rest),
            options.get("encoding") or settled,
        )
    for member in found:
        yield from text_blocks(member, options)


def text_blocks(member: Member, reading: Reading, parts: bool = False) -> Iterator[list[str]]:
    if member.rules.knows_histories and (_HISTORY.search(member.name) or _TIMED_COMMAND.match(member.head(64))):
        notes.warning(f"{member.name} is a shell history, here read as text: `run --events` learns its routines.")
    column = next(iter(columns_of(reading)), None)
    if (read := format_of(member, reading).rows) is None:
        yield from line_blocks(member, reading.get("encoding"), parts=parts)
        return
    rows = read(member, reading, naming(member.name, lambda names: [require_column(names, column, "text", "--column")]))
    missing = 0
    while cells := [row[0] for _, row in itertools.islice(rows, LINES_AT_ONCE)]:
        missing += cells.count(None)
        yield re.split("[\r\n]", "\n".join(cell or "" for cell in cells))
    if missing:
        notes.info(f"{member.name}: {missing:,} row(s) have no text.")
