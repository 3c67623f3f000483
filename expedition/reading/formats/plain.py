"""Plain text: an item on each line, or a sequence on each."""

from collections.abc import Iterator

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.tables.cells import delimiter_of, listed
from expedition.support.errors import notes


def _from_lines(file: InputFile) -> Iterator[ItemSequence]:
    name, lines = file.name, list(file.numbered_lines())
    if lines and not file.ends_a_line() and looks_cut(lines[-1][1].strip(), [line for _, line in lines[:-1]]):
        file.note_cut(lines.pop()[0])
    # Spaces around an item are an accident of saving, but a line of nothing else is an item.
    if blank := [number for number, line in lines if line.isspace()]:
        notes.info(f"{name}: {len(blank):,} line(s) of only spaces count as items, the first on line {blank[0]}.")
    rows = np.array([number for number, _ in lines], np.int64) if file.origin else None
    yield ItemSequence.of(name, (line.strip(" \t") or line for _, line in lines), rows=rows)


def _are_lists(file: InputFile) -> bool:
    lists = list(map(listed, file.top))
    lists = lists[:-1] if len(lists) > 1 and lists[-1] is None else lists  # The last may be cut.
    sizes = {len(each) for each in lists if each is not None}
    return not file.named and None not in lists and (len(sizes) > 1 or max(sizes, default=0) > 2)


def _from_rows(file: InputFile) -> Iterator[ItemSequence]:
    lines = list(file.numbered_lines())
    delimiter = delimiter_of([line for _, line in lines])
    for number, line in lines:
        if (items := listed(line)) is None:
            if number == lines[-1][0] and len(lines) > 1 and line[0] == "[" and listed(lines[0][1]):
                file.note_cut(number)
                return
            items = [item.strip() for item in line.split(delimiter) if item.strip()]
        yield ItemSequence.of(
            f"{file.name}:{number}", items, role="row", rows=np.full(len(items), number) if file.origin else None
        )


LINES = Format("lines", sequences=_from_lines)
ROWS = Format("rows", "a list of events on each line", looks_like=_are_lists, sequences=_from_rows, events_only=True)
