"""Plain text: an item on each line, or a sequence on each."""

from collections.abc import Iterator

from expedition.errors import notes
from expedition.sequences.sequence import ItemSequence
from expedition.sources.decode.crashes import ends_a_line, looks_cut, note_cut
from expedition.sources.decode.lines import numbered_lines
from expedition.sources.find.member import Member
from expedition.sources.formats.base import EVENTS_ONLY, Format, Glance
from expedition.sources.options import Reading
from expedition.sources.tables.lists import delimiter_of, listed


def _from_lines(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    name, lines = member.name, list(numbered_lines(member, reading.get("encoding")))
    if lines and not ends_a_line(member) and looks_cut(lines[-1][1].strip(), [line for _, line in lines[:-1]]):
        note_cut(member, lines.pop()[0])
    # Spaces around an item are an accident of saving, but a line of nothing else is an item.
    if blank := [number for number, line in lines if line.isspace()]:
        notes.info(f"{name}: {len(blank):,} line(s) of only spaces count as items, the first on line {blank[0]}.")
    yield ItemSequence.of(name, (line.strip(" \t") or line for _, line in lines))


def _are_lists(glance: Glance) -> bool:
    lists = list(map(listed, glance.top))
    lists = lists[:-1] if len(lists) > 1 and lists[-1] is None else lists  # The last may be cut.
    sizes = {len(each) for each in lists if each is not None}
    return not glance.named and None not in lists and (len(sizes) > 1 or max(sizes, default=0) > 2)


def _from_rows(member: Member, reading: Reading) -> Iterator[ItemSequence]:
    lines = list(numbered_lines(member, reading.get("encoding")))
    delimiter = delimiter_of([line for _, line in lines])
    for number, line in lines:
        if (items := listed(line)) is None:
            if number == lines[-1][0] and len(lines) > 1 and line[0] == "[" and listed(lines[0][1]):
                note_cut(member, number)
                return
            items = [item.strip() for item in line.split(delimiter) if item.strip()]
        yield ItemSequence.of(f"{member.name}:{number}", items, role="row")


LINES = Format("lines", sequences=_from_lines)
ROWS = Format("rows", "a list of events on each line", looks_like=_are_lists, sequences=_from_rows, since=EVENTS_ONLY)
