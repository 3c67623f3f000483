"""What a format is: how it is recognised, and how it is read."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from expedition.core.sequence import ItemSequence
from expedition.reading.decode.lines import InputFile
from expedition.reading.tables.cells import Chooser, Rows, place_number
from expedition.reading.tables.columns import Table, collected


def may_be_a_log(file: InputFile) -> bool:
    """A corpus is whole lines unless a column is named, and a log's columns have no numbers."""
    return (file.events or bool(file.named)) and not any(map(place_number, file.named))


def _never(_: object) -> bool:
    return False


class Format(NamedTuple):
    """A format with columns has `rows`, or `table` if it is read whole. One without has `sequences`."""

    name: str  # for --format
    title: str = ""  # for the note that it was recognised, if it needs one
    is_named: Callable[[InputFile], bool] = _never  # by its first bytes, or by its file's name
    looks_like: Callable[[InputFile], bool] = _never  # by its text
    rows: Callable[[InputFile, Chooser], Rows] | None = None
    table: Callable[[InputFile, Chooser], Table | None] | None = None
    sequences: Callable[[InputFile], Iterator[ItemSequence]] | None = None
    item: str = "item"  # its usual column
    typed: bool = False  # Its items are commands or messages, so two that are nearly alike are no slip.
    events_only: bool = False  # In a corpus, such a file is plain text.

    def whole(self, file: InputFile, choose: Chooser) -> Table | None:
        """The chosen columns at once. None if there are no rows."""
        if self.table:
            return self.table(file, choose)
        assert self.rows
        return collected(self.rows(file, choose))
