"""A date and a clock that look like numbers, such as 081109 and 203615. Their columns' names show what they are."""

import datetime
import re
from collections.abc import Iterable
from typing import Any

import pyarrow as pa

from expedition.support.errors import notes
from expedition.support.numbering import coded

DATE_NAME = re.compile(r"(.*[\W_])?(date|day|datum|fecha|data|ymd)", re.IGNORECASE)
CLOCK_NAME = re.compile(
    r"((event|log|local|start|end)[\W_]?)?(time|clock|(uhr)?zeit|hora|heure|tijd|hms)", re.IGNORECASE
)


def as_dates(values: Iterable[Any]) -> list[str] | None:
    """From yyyymmdd or yymmdd, whose first zero a number has lost."""
    texts = [str(value).strip().zfill(6) for value in values]
    try:
        layout = "%Y%m%d" if all(len(text) == 8 for text in texts) else "%y%m%d"
        plain = all(text.isdigit() and len(text) in (6, 8) for text in texts)
        return [f"{datetime.datetime.strptime(text, layout):%Y-%m-%d}" for text in texts] if plain else None
    except ValueError:
        return None


def as_clocks(values: Iterable[Any]) -> list[str] | None:
    """From hhmmss, hhmm, hh.mm or hh.mm.ss."""
    texts = [f"{value:.2f}" if isinstance(value, float) else str(value).strip() for value in values]
    if all(map(str.isdigit, texts)) and (width := max(map(len, texts), default=0)) > 3:
        texts = [".".join(re.findall("..", text.zfill(4 if width == 4 else 6))) for text in texts]
    found = [re.fullmatch(r"([01]?\d|2[0-3])\.([0-5]\d)(?:\.([0-5]\d))?", text) for text in texts]
    return [":".join(each.groups("00")) for each in found if each] if all(found) else None


def with_marks(table: str, columns: dict[str, Any]) -> dict[str, Any]:
    """The columns to order by, with such a date and such a clock spelled out."""
    names = list(columns)
    if len(names) < 2 or not DATE_NAME.fullmatch(names[0].strip()):
        return columns
    spellers = [as_dates, as_clocks] if CLOCK_NAME.fullmatch(names[1].strip()) else [as_dates]
    for name, spell in zip(names, spellers, strict=False):
        codes, values = coded(columns[name]).by_first_use()
        known = [value for value in values if value is not None]
        if known and spell(known[:1]) and (texts := spell(known)):
            notes.info(f"{table}: in the column {name!r}, {known[0]} is taken as {texts[0]}.")
            spellings = dict(zip(known, texts, strict=True))
            columns[name] = pa.array(list(map(spellings.get, values))).take(codes)
    return columns
