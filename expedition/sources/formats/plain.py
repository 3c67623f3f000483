"""Plain text: an item on each line, or a sequence on each."""

from collections.abc import Iterator

from expedition.errors import notes
from expedition.sequences.sequence import ItemSequence
from expedition.sources.decode.lines import numbered_lines
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format
from expedition.sources.options import Reading


def _from_lines(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    name, lines = member.name, list(numbered_lines(member, reading.get("encoding")))
    # Spaces around an item are an accident of saving, but a line of nothing else is an item.
    if blank := [number for number, line in lines if line.isspace()]:
        notes.info(f"{name}: {len(blank):,} line(s) of only spaces count as items, the first on line {blank[0]}.")
    yield ItemSequence.of(name, (line.strip(" \t") or line for _, line in lines))


def _from_rows(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    lines = list(numbered_lines(member, reading.get("encoding")))
    delimiter = next((mark for mark in "\t,;" if 2 * sum(mark in line for _, line in lines) > len(lines)), None)
    for number, line in lines:
        items = [item.strip() for item in line.split(delimiter) if item.strip()]
        yield ItemSequence.of(f"{member.name}:{number}", items)


LINES = Format("lines", sequences=_from_lines)
ROWS = Format("rows", sequences=_from_rows)
