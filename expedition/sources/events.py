"""A file as sequences of events."""

from collections.abc import Iterator

import pyarrow as pa

from expedition.errors import ExpeditionError
from expedition.sequences.sequence import ItemSequence
from expedition.sources.arrange.checking import checked
from expedition.sources.arrange.grouping import from_table
from expedition.sources.decode.crashes import mended
from expedition.sources.find.files import Source, members
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format
from expedition.sources.formats.known import format_of
from expedition.sources.options import COLUMN_OPTIONS, Reading, columns_of, flag


def read_sequences(source: Source, reading: Reading) -> Iterator[ItemSequence]:
    """A file that holds nothing gives an empty sequence, so that it can be named."""
    for member in members([source], events=True):
        with mended(member) as whole:
            kind = format_of(whole, reading)
            found = _from_member(whole, kind, reading) or [ItemSequence.of(member.name, [])]
        yield from checked(found, member.name, reading, kind)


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
