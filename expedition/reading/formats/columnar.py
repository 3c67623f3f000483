"""Parquet and Arrow files. Arrow is imported only once one is met, since that is slow."""

import itertools
import re
from functools import partial

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.tables.cells import Chooser, Rows, cell_text
from expedition.reading.tables.columns import BATCH, Table, joined

_ARROW = re.compile(rb"ARROW1\0\0|FEA1\0|\xff\xff\xff\xff..\0\0", re.DOTALL)


def _is_parquet(file: InputFile) -> bool:
    return file.head(5) == b"PAR1\x15" or file.suffix == ".parquet"


def _is_arrow(file: InputFile) -> bool:
    return bool(_ARROW.match(file.head(8))) or file.suffix in (".arrow", ".feather")


def _rows(kind: str, file: InputFile, choose: Chooser) -> Rows:
    from expedition.reading.tables.batches import batches
    from expedition.support.arrow import python_values

    numbers = itertools.count(1)
    for *batch, _ in batches(file, kind, choose, BATCH):
        for *row, number in zip(*map(python_values, batch), numbers, strict=False):
            yield number, [cell_text(value, file.name, number) for value in row]


def _table(kind: str, file: InputFile, choose: Chooser) -> Table | None:
    from expedition.reading.tables.batches import batches

    return joined(list(batches(file, kind, choose, 1 << 20)))


PARQUET = Format("parquet", is_named=_is_parquet, rows=partial(_rows, "parquet"), table=partial(_table, "parquet"))
ARROW = Format("arrow", is_named=_is_arrow, rows=partial(_rows, "arrow"), table=partial(_table, "arrow"))
