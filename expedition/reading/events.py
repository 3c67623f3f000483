"""A file as sequences of events."""

import os
from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from expedition.core.sequence import ItemSequence, Part
from expedition.reading.arrange.checking import checked
from expedition.reading.arrange.grouping import from_table
from expedition.reading.arrange.joining import File, rotated
from expedition.reading.decode.crashes import mended
from expedition.reading.decode.lines import InputFile
from expedition.reading.find.files import Source, is_stream, members, origin_name
from expedition.reading.format import Format
from expedition.reading.options import COLUMN_OPTIONS, Reading, flag, named_columns
from expedition.reading.recognising import format_of
from expedition.support.errors import ExpeditionError


def read_files(source: Source, reading: Reading, located: bool = False) -> Iterator[File]:
    """A file that holds nothing gives an empty sequence, so that it can be named. `located` gives events their rows."""
    for member in members([source], events=True):
        origin = source_of(member.name, named=not is_stream(source))
        with mended(member) as whole:
            file = InputFile.of(whole, reading, origin_name(member.name) if located else "")
            kind = format_of(file)
            found = _sequences(file, kind) or [ItemSequence.of(file.name, [])]
        found = checked(found, file.name, reading, kind)
        found = [each.from_file(file.origin) for each in found] if located else found
        yield [replace(each, parts=(Part(file.name, origin, len(each)),)) for each in found]


def source_of(name: str, named: bool = True) -> str:
    return os.path.realpath(rotated(name).live) if named else name


def _sequences(file: InputFile, kind: Format) -> list[ItemSequence]:
    if kind.sequences is None:
        found = list(from_table(file, kind))
        pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the table took.
        return found
    for option in COLUMN_OPTIONS:
        if named_columns(file.reading, [option]):
            raise ExpeditionError(f"{flag(option)} cannot apply to {file.name}: the {kind.name} format has no columns")
    return list(kind.sequences(file))
