"""What a format is: how it is recognised, and how it is read."""

import functools
from collections.abc import Callable, Iterator
from typing import NamedTuple

from expedition.sequences.sequence import ItemSequence
from expedition.sources.decode.lines import text_chunks
from expedition.sources.find.member import Member
from expedition.sources.options import Reading, columns_of
from expedition.sources.tables.cells import Chooser, Rows, place_number
from expedition.sources.tables.whole import Table, collected

EVENTS_ONLY = 1_000  # as `Format.since`: in a corpus, such a file is plain text


class Glance:
    """The start of a file, and what the user has said of it."""

    def __init__(self, member: Member, reading: Reading) -> None:
        self.member, self.encoding = member, reading.get("encoding")
        self.named = columns_of(reading, "column", "group_by", "case")  # Naming a column says that it has columns.

    @functools.cached_property
    def start(self) -> str:
        return next(text_chunks(self.member, self.encoding))

    @functools.cached_property
    def top(self) -> list[str]:
        """The first lines that are not blank."""
        return [line for line in self.start.split("\n", 2_000)[:2_000] if line.strip()][:1_000]

    @property
    def may_be_a_log(self) -> bool:
        """A corpus is whole lines unless a column is named, and a log's columns have no numbers."""
        return (self.member.events or bool(self.named)) and not any(map(place_number, self.named))

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in self.top) > len(self.top)


def _never(_: object) -> bool:
    return False


class Format(NamedTuple):
    """A format with columns has `rows`, or `table` if it is read whole. One without has `sequences`."""

    name: str  # for --format
    title: str = ""  # for the note that it was recognised, if it needs one
    is_named: Callable[[Member], bool] = _never  # by its first bytes, or by its file's name
    looks_like: Callable[[Glance], bool] = _never  # by its text
    rows: Callable[[Member, Reading, Chooser], Rows] | None = None
    table: Callable[[Member, Reading, Chooser], Table | None] | None = None
    sequences: Callable[[Member, Reading], Iterator[ItemSequence]] | None = None
    item: str = "item"  # its usual column
    typed: bool = False  # Its items are commands or messages, so two that are nearly alike are no slip.
    since: int = 1  # the first rules that recognise it in a corpus

    def whole(self, member: Member, reading: Reading, choose: Chooser) -> Table | None:
        """The chosen columns at once. None if there are no rows."""
        if self.table:
            return self.table(member, reading, choose)
        assert self.rows
        return collected(self.rows(member, reading, choose))
