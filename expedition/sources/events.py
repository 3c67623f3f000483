"""A file as sequences of events."""

import os
from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from expedition.errors import ExpeditionError
from expedition.sequences.sequence import Extent, ItemSequence, Part
from expedition.sources.arrange.checking import checked
from expedition.sources.arrange.grouping import from_table
from expedition.sources.arrange.joining import File
from expedition.sources.decode.crashes import mended
from expedition.sources.find.files import Source, is_stream, members
from expedition.sources.find.member import Member
from expedition.sources.find.rotation import rotated
from expedition.sources.formats.base import Format
from expedition.sources.formats.known import format_of
from expedition.sources.options import COLUMN_OPTIONS, Reading, columns_of, flag
from expedition.sources.skipping import extents_of, read_on


def read_files(source: Source, reading: Reading, earlier: Sequence[Extent] | None = None) -> Iterator[File]:
    """A file that holds nothing gives an empty sequence, so that it can be named.

    Given the extents that were read `earlier`, most of what they cover is left out, and each part has its own extent.
    """
    for member in members([source], events=True):
        part = Part(member.name, source_of(member.name, named=not is_stream(source)), 0)
        extent, begun = (None, None) if earlier is None or member.kind else extents_of(member, reading, earlier)
        if begun and (rest := read_on(member, begun, part, lambda each: _read(each, reading))):
            found, part = [rest], rest.parts[0]
        else:
            found = _read(member, reading)
        extent = extent._replace(events=part.hidden + len(found[0])) if extent and len(found) == 1 else None
        yield [replace(each, parts=(part._replace(size=len(each), extent=extent),)) for each in found]


def source_of(name: str, named: bool = True) -> str:
    return os.path.realpath(rotated(name).live) if named else name


def _read(member: Member, reading: Reading) -> list[ItemSequence]:
    with mended(member) as whole:
        kind = format_of(whole, reading)
        found = _from_member(whole, kind, reading) or [ItemSequence.of(member.name, [])]
    return checked(found, member.name, reading, kind)


def _from_member(member: Member, kind: Format, reading: Reading) -> list[ItemSequence]:
    if kind.sequences is None:
        found = list(from_table(member, kind, reading))
        pa.default_memory_pool().release_unused()  # Arrow would keep as much again as the table took.
        return found
    for option in COLUMN_OPTIONS:
        if columns_of(reading, option):
            raise ExpeditionError(
                f"{flag(option)} cannot apply to {member.name}: the {kind.name} format has no columns"
            )
    return list(kind.sequences(member, reading))
