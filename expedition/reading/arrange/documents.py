"""What documents are ordered by: their dates, which may stand in their files' names; or else their groups."""

import re
from typing import NamedTuple

import numpy as np

from expedition.reading.arrange.times import in_seconds, parse_times
from expedition.reading.tables.timestamps import MONTH, month_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.time_labels import labels_of_times

_YEAR = r"(?:1\d|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_GAP = r"[-_., ]"
# The fullest spellings come first.
_IN_NAME = [
    re.compile(rf"(?<!\d){pattern}(?!\d)")
    for pattern in (
        rf"(?P<date>{_YEAR}{_GAP}\d\d?{_GAP}\d\d?)",
        rf"(?P<date>\d\d?{_GAP}\d\d?{_GAP}{_YEAR})",
        rf"(?P<year>{_YEAR})年(?P<month>\d\d?)月(?:(?P<day>\d\d?)日)?",
        rf"(?P<year>{_YEAR})(?P<month>{_MONTH})(?P<day>{_DAY})(?:\d{{4}}|\d{{6}})?",
        rf"(?<![^\W\d_])(?P<named>{MONTH}){_GAP}*(?P<day>\d\d?){_GAP}+(?P<year>{_YEAR})",
        rf"(?:(?P<day>\d\d?){_GAP}*)?(?<![^\W\d_])(?P<named>{MONTH}){_GAP}*(?P<year>{_YEAR})",
        rf"(?P<year>{_YEAR}){_GAP}(?P<month>{_MONTH})",
        rf"(?P<year>{_YEAR})(?:[-–]{_YEAR})?",
    )
]
_MISSING = {"", "na", "n/a", "nan", "none", "null", "unknown", "?", "-"}


class Ordering(NamedTuple):
    labels: list[str]  # for each value, as a run keeps it; empty if it has none
    ranks: Array  # equal for one date or group, and rising with time
    dated: bool


def date_in_name(name: str) -> str:
    """As a date's usual spelling. Empty if the name has none, or several.

    >>> [date_in_name(name) for name in ("lincoln_1863.txt", "19991231-notes", "4 March 1933", "1234_1990", "draft")]
    ['1863', '1999-12-31', '1933-03-04', '', '']
    """
    for pattern in _IN_NAME:
        if found := {_spelled(match.groupdict()) for match in pattern.finditer(name)} - {""}:
            return found.pop() if len(found) == 1 else ""
    return ""


def _spelled(parts: dict[str, str | None]) -> str:
    if date := parts.get("date"):
        return re.sub("[_, ]", "-", date)
    if named := parts.get("named"):
        if not (number := month_of(named.lower().rstrip("."))):
            return ""
        parts["month"] = str(number)
    if not (month := parts.get("month")):
        return str(parts["year"])
    return f"{parts['year']}-{int(month):02}-{int(parts.get('day') or 1):02}"


def ordering_of(values: list[str], source: str) -> Ordering:
    """`values` are the documents' different ones, and `source` names them in messages.

    They are dates if any is one. Then those without a digit have no date, and the rest must all be read.
    """
    known = [value for value in values if value.lower() not in _MISSING]
    numeric = [value for value in known if any(map(str.isdigit, value))]
    if 2 * len(numeric) < len(known) or not any(map(_is_time, numeric[:: len(numeric) // 50 + 1])):
        ranks = {value: rank for rank, value in enumerate(known)}
        labels = [value if value in ranks else "" for value in values]
        return Ordering(labels, np.array([ranks.get(value, -1) for value in values]), False)
    times = _times_of(numeric, source)
    read = dict(zip(numeric, labels_of_times(times), strict=True))
    ranks = dict(zip(numeric, np.unique(times, return_inverse=True)[1].tolist(), strict=True))
    return Ordering([read.get(value, "") for value in values], np.array([ranks.get(v, -1) for v in values]), True)


def _is_time(value: str) -> bool:
    try:
        parse_times([value], lambda _: None)
    except ExpeditionError as error:
        return "neither" not in str(error)
    return True


def _times_of(values: list[str], source: str) -> Array:
    years = [bool(re.fullmatch(_YEAR, value)) for value in values]
    if any(years) and any(re.fullmatch(rf"{_YEAR}-\d\d-\d\d.*", value) for value in values):
        notes.info(f"{source}: {sum(years):,} year(s) among full dates are taken as their 1 January.")
        values = [f"{value}-01-01" if is_year else value for value, is_year in zip(values, years, strict=True)]
    try:
        times = parse_times(values, lambda guess: notes.info(f"{source}: {guess}."))
    except ExpeditionError as error:
        odd = next((value for value in values if not _is_time(value)), None) if "neither" in str(error) else None
        cause = error if odd is None else f"{odd[:60]!r} is neither a number nor a date"
        raise ExpeditionError(f"cannot read the dates of {source}: {cause}") from None
    if times.dtype.kind == "m":
        raise ExpeditionError(f"cannot read the dates of {source}: {values[0]!r} has no year")
    if times.dtype.kind == "M":
        return times.astype("datetime64[us]")
    if times.dtype.kind == "i" and all(re.fullmatch(_YEAR + _MONTH + _DAY, value) for value in values):
        return _times_of([f"{value[:4]}-{value[4:6]}-{value[6:]}" for value in values], source)
    seconds = in_seconds(times)
    return times if seconds is None or times.max() < 1e8 else (seconds * 1e6).astype("datetime64[us]")
