"""What documents are ordered by: their dates, which may stand in their files' names; or else their groups."""

import re
from typing import NamedTuple

import numpy as np

from expedition.reading.arrange.times import DATE_NAME, in_seconds, parse_times
from expedition.reading.tables.timestamps import MONTH, MONTH_NAMES, month_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.time_labels import labels_of_times

_YEAR = r"(?:1\d|20)\d\d"
_MONTH = r"(?:0[1-9]|1[0-2])"
_DAY = r"(?:0[1-9]|[12]\d|3[01])"
_GAP = r"[-_., ]"
_NAMED = rf"(?<![^\W\d_])(?P<named>{MONTH})"
_SPELLINGS = (
    (
        rf"(?P<date>{_YEAR}{_GAP}\d\d?{_GAP}\d\d?)",
        rf"(?P<date>\d\d?{_GAP}\d\d?{_GAP}{_YEAR})",
        rf"(?P<year>{_YEAR})年(?P<month>\d\d?)月(?P<day>\d\d?)日",
        rf"(?P<year>{_YEAR})(?P<month>{_MONTH})(?P<day>{_DAY})(?:\d{{4}}|\d{{6}})?",
        rf"{_NAMED}{_GAP}*(?P<day>{_DAY}|[1-9]){_GAP}+(?P<year>{_YEAR})",
        rf"(?P<day>{_DAY}|[1-9]){_GAP}*{_NAMED}{_GAP}*(?P<year>{_YEAR})",
    ),
    (
        rf"(?P<year>{_YEAR})年(?P<month>\d\d?)月",
        rf"{_NAMED}{_GAP}*(?P<year>{_YEAR})",
        rf"(?P<year>{_YEAR}){_GAP}?(?P<month>{_MONTH})",
    ),
    (rf"(?P<year>{_YEAR})(?:[-–]{_YEAR})?",),
)  # of days, of months and of years
_IN_NAME = [[re.compile(rf"(?<!\d){pattern}(?!\d)") for pattern in own] for own in _SPELLINGS]
_LIKELY_YEARS = range(1400, 2036)
_COMPACT = re.compile(rf"({_YEAR})(?:({_MONTH})(?:({_DAY})(?:([012]\d)([0-5]\d)([0-5]\d)?)?)?)?")
_DOTTED = re.compile(rf"({_YEAR})\.(0?[1-9]|1[0-2])")
_SERIAL = 10_000, 70_000  # days since 1900, as a spreadsheet counts them
_MISSING = {"", "na", "n/a", "nan", "none", "null", "unknown", "?", "-"}

_PLACEHOLDER = re.compile(r"^(9999-?12-?31|0001-01-01|0000-00-00)|^(31.12|12.31).9999")  # Databases write no date so.
Parts = dict[str, str]  # of a date, by name


class Ordering(NamedTuple):
    labels: list[str]  # for each value, as a run keeps it; empty if it has none
    ranks: Array  # equal for one date or group, and rising with time
    dated: bool


def dates_in_names(names: list[str]) -> list[str]:
    """The days, or else the months, or else the years that every name has. Empty if no name has a date.

    >>> dates_in_names(["19991231-notes", "4 March 1933"]), dates_in_names(["MAR_4_1949", "NOR_4_1949"])
    (['1999-12-31', '1933-03-04'], ['1949', '1949'])
    """
    found = [[_matches(name, patterns) for name in names] for patterns in _IN_NAME]
    for matches in found:
        dates = [set(map(_spelled, own)) for own in matches]
        if all(len(own) == 1 for own in dates) and _are_borne_out([own[0] for own in matches]):
            return [own.pop() for own in dates]
    if not any(map(any, found)):
        return []
    most = max(found[::-1], key=lambda matches: sum(map(bool, matches)))
    odd = next((name for name, own in zip(names, most, strict=True) if len(set(map(_spelled, own))) != 1), names[0])
    raise ExpeditionError(
        f"the files' names follow no one pattern of dates, as {odd!r} shows: give each just one, as in 1999-12-31.txt "
        "or 1999.txt, or leave that file out"
    )


def _matches(name: str, patterns: list[re.Pattern[str]]) -> list[Parts]:
    for pattern in patterns:
        if found := [own for match in pattern.finditer(name) if _spelled(own := match.groupdict())]:
            return found
    return []


def _are_borne_out(dates: list[Parts]) -> bool:
    """Not by a word that only starts like a month, by spans such as 2007-08, or by a running number."""
    if not all("year" in date for date in dates):
        return True
    years = sorted(int(date["year"]) for date in dates)
    if all("named" in date for date in dates):
        words = {date["named"].lower() for date in dates}
        return len(words) > 1 or words <= set(" ".join(MONTH_NAMES).split()) or len(set(years)) == 1
    if all(date.keys() == {"year", "month"} for date in dates):
        return any(int(date["month"]) != (int(date["year"]) + 1) % 100 for date in dates)
    is_running = len(years) > 2 and years == list(range(years[0], years[-1] + 1))
    return not is_running or (years[0] in _LIKELY_YEARS and years[-1] in _LIKELY_YEARS)


def _spelled(parts: Parts) -> str:
    if date := parts.get("date"):
        return re.sub("[_, ]", "-", date)
    month = month_of(parts["named"].lower().rstrip(".")) if "named" in parts else parts.get("month")
    if not month:
        return parts["year"] * (month is None)
    return f"{parts['year']}-{int(month):02}-{int(parts.get('day') or 1):02}"


def ordering_of(values: list[str], source: str) -> Ordering:
    """`values` are the documents' different ones, and `source` names them in messages.

    They are dates if any is one. Then those without a digit have no date, and the rest must all be read.
    """
    known = [value for value in values if value.lower() not in _MISSING and not _PLACEHOLDER.search(value)]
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
    values = _spelled_out(values, source)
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
    if DATE_NAME.fullmatch(source.strip("'")) and _SERIAL[0] < times.min() <= times.max() < _SERIAL[1]:
        days = np.datetime64("1899-12-30", "us") + np.round(times * 86_400).astype("timedelta64[s]")
        notes.info(f"{source}: {values[0]} is taken as a spreadsheet's number for {labels_of_times(days[:1])[0]}.")
        return days
    seconds = in_seconds(times)
    return times if seconds is None or np.abs(times).max() < 1e8 else (seconds * 1e6).astype("datetime64[us]")


def _spelled_out(values: list[str], source: str) -> list[str]:
    """Dates that would pass for numbers, such as 201910 and 2019.10; and years among fuller dates."""
    dotted = [found for value in values if (found := _DOTTED.fullmatch(value))]
    months = {found[2] for found in dotted}
    years = [value for value in values if re.fullmatch(_YEAR, value)]
    if len(dotted) + len(years) == len(values) and max(map(len, months), default=0) > 1:
        is_padded = any(month[0] == "0" for month in months)
        if "1" in months and "10" not in months and not is_padded:
            raise ExpeditionError(
                f"cannot read the dates of {source}: a year with .1 may be its January, or an October that has lost "
                "its 0. Write them as 2019-10"
            )
        spelled = {found[0]: f"{found[1]}-{found[2].ljust(2 * is_padded, '0'):0>2}-01" for found in dotted}
    elif len(years) < len(values) and all(map(_COMPACT.fullmatch, values)):
        spelled = {found[0]: _with_marks(found) for found in map(_COMPACT.fullmatch, values) if found}
    elif all(re.fullmatch(r"-?[\d.]+", value) and value.count(".") < 2 for value in values):
        return values
    else:
        spelled = {}
    if years:
        notes.info(f"{source}: {len(years):,} year(s) among fuller dates are taken as their 1 January.")
    spelled |= {year: f"{year}-01-01" for year in years}
    return [spelled.get(value, value) for value in values]


def _with_marks(compact: re.Match[str]) -> str:
    return "{}-{}-{}T{}:{}:{}".format(*compact.groups("01")[:3], *compact.groups("00")[3:])
