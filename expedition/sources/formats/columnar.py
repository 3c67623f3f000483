"""Parquet and Arrow files. Arrow is imported only once one is met, since that is slow."""

import itertools
import re
from functools import partial

from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Rows, cell_text
from expedition.sources.tables.whole import BATCH, Table, joined

_ARROW = re.compile(rb"ARROW1\0\0|FEA1\0|\xff\xff\xff\xff..\0\0", re.DOTALL)


def _is_parquet(member: Member) -> bool:
    return member.head(5) == b"PAR1\x15" or member.suffix == ".parquet"


def _is_arrow(member: Member) -> bool:
    return bool(_ARROW.match(member.head(8))) or member.suffix in (".arrow", ".feather")


def _rows(kind: str, member: Member, reading: Reading, choose: Chooser) -> Rows:
    from expedition.sequences.arrow import python_values
    from expedition.sources.tables.batches import batches

    numbers = itertools.count(1)
    for *batch, _ in batches(member, kind, choose, BATCH):
        for *row, number in zip(*map(python_values, batch), numbers, strict=False):
            yield number, [cell_text(value, member.name, number, member.bad_bytes) for value in row]


def _table(kind: str, member: Member, reading: Reading, choose: Chooser) -> Table | None:
    from expedition.sources.tables.batches import batches

    return joined(list(batches(member, kind, choose, 1 << 20)))


PARQUET = Format("parquet", is_named=_is_parquet, rows=partial(_rows, "parquet"), table=partial(_table, "parquet"))
ARROW = Format("arrow", is_named=_is_arrow, rows=partial(_rows, "arrow"), table=partial(_table, "arrow"), since=2)
