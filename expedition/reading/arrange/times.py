"""Times from a column: numbers, or dates in the usual spellings. Each guess is said, and what is unclear is refused."""

import contextlib
import datetime
import functools
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from expedition.reading.arrange.dates import Say, parse_dates
from expedition.reading.tables.cells import Preview
from expedition.support.arrow import plain
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import coded

_PLAIN_NAMES = ("time", "timestamp", "date", "datetime", "ts", "when")
_NAME = re.compile(rf"(.*[\W_])?({'|'.join(_PLAIN_NAMES)})|.*_at|(event|created|visit)(time|date|at)", re.IGNORECASE)
_DURATION = re.compile("dur|dauer|elapsed|length|spent|taken|wait|response", re.IGNORECASE)
_EPOCH = 3e8, 4e9  # seconds since 1970: from 1979 to 2096
_DAY = np.timedelta64(1, "D")
DATE_NAME = re.compile(r"(.*[\W_])?(date|day|datum|fecha|data|ymd)", re.IGNORECASE)
CLOCK_NAME = re.compile(
    r"((event|log|local|start|end)[\W_]?)?(time|clock|(uhr)?zeit|hora|heure|tijd|hms)", re.IGNORECASE
)


def time_column(preview: Preview) -> str | None:
    """The column that is named like a time, the plainest name first; or else one whose values are times."""
    if named := [name for name in preview if _NAME.fullmatch(name.strip())]:
        return min(named, key=lambda name: ("time" not in name.lower(), len(name)))
    kinds = {name: _kind(values) for name, values in preview.items()}
    found = [name for kind in ("moment", "day", "number") for name in preview if kinds[name] == kind]
    return found[0] if found else None


def has_other_times(preview: Preview, chosen: list[str]) -> bool:
    return any(_kind(values) in ("moment", "day") for name, values in preview.items() if name not in chosen)


def with_partner(preview: Preview, name: str) -> list[str]:
    """A column of clock times and the column of dates beside it make one time. The date comes first."""

    def kind(column: str) -> str:
        values = [value for value in preview[column] if value not in (None, "")]
        if values and DATE_NAME.fullmatch(column.strip()) and as_dates(values):
            return "day"
        return "clock" if values and CLOCK_NAME.fullmatch(column.strip()) and as_clocks(values) else _kind(values)

    wanted = {"clock": "day", "day": "clock"}.get(kind(name))
    others = [other for other in preview if wanted and not _DURATION.search(other) and kind(other) == wanted]
    place = list(preview).index
    partner = sorted(others, key=lambda other: (abs(place(other) - place(name)), place(other)))[:1]
    return [*partner, name] if wanted == "day" else [name, *partner]


def _kind(values: list[Any]) -> str:
    """What a column's first values are: a moment, a day, a clock time, a number that may be a time, or ""."""
    texts = [str(value)[:200] for value in values if value is not None and value != ""]
    try:
        times = parse_times(texts, lambda _: None)
    except ExpeditionError as error:
        return "" if "ambiguous" not in str(error) else "moment" if ":" in texts[0] else "day"
    if times.dtype.kind in "mM":
        return "clock" if is_clock(times) else "day" if is_day(times) else "moment"
    # An id can be as large as a time, but is not sorted; and a spreadsheet counts days since 1900.
    steps = np.diff(times)
    like = len(times) > 2 and ((_units(times) >= 0).all() or _is_serial(times))
    return "number" if like and ((steps >= 0).all() or (steps <= 0).all()) else ""


def is_clock(times: Array) -> bool:
    return times.dtype.kind == "m" and not (times > _DAY).any()


def is_day(times: Array) -> bool:
    return times.dtype.kind == "M" and not (times > times.astype("datetime64[D]")).any()


def is_span(column: Any) -> bool:
    """Whether a column's own type says that it holds lengths of time."""
    kind = getattr(column, "type", None) or getattr(column, "dtype", None) or type(column[0])
    return bool(re.search("duration|timedelta", str(kind), re.IGNORECASE))


def is_duration(name: str, times: Array) -> bool:
    """Small numbers in a column such as response_time say how long, and not when."""
    named = _NAME.fullmatch(name.strip()) and name.strip().lower() not in _PLAIN_NAMES
    return bool(named) and times.dtype.kind != "M" and not (times.astype(float) > 1e9).any()


def parse_times(column: Any, say: Say) -> Array:
    """Numbers, datetime64 (in UTC, where zones are given) or timedelta64, with NaN or NaT for what is missing."""
    try:
        column = plain(column if isinstance(column, pa.Array | pa.ChunkedArray) else pa.array(column, from_pandas=True))
    except (pa.ArrowException, OverflowError):
        raise ExpeditionError("its values are of several kinds") from None
    kind, types = column.type, pa.types
    if types.is_integer(kind) or types.is_floating(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        return _in_one_unit(column.to_numpy(zero_copy_only=False), say)
    try:
        text = column.cast(pa.large_string())
    except pa.ArrowException:
        raise ExpeditionError(f"its values are neither numbers nor dates, but {kind}") from None
    stamps = [pa.timestamp(unit, zone) for unit in ("us", "ns") for zone in (None, "UTC")]
    if (times := _cast(text, pa.int64(), pa.float64(), *stamps)) is not None and not _is_no_float(text, times):
        return _in_one_unit(times, say)
    text = pc.utf8_trim_whitespace(text.combine_chunks() if isinstance(text, pa.ChunkedArray) else text)
    known = pc.fill_null(pc.not_equal(text, ""), False)
    values = _numbers(text := text.filter(known), say)
    if values is not None and _is_no_float(text, values):
        values = _in_nanoseconds(text) if values[0] > _EPOCH[0] else None
    values = parse_dates(text, say) if values is None else _in_one_unit(values, say)
    if len(values) == len(known):
        return values
    times = np.full(len(known), "NaT", values.dtype) if values.dtype.kind in "mM" else np.full(len(known), np.nan)
    times[known.to_numpy(zero_copy_only=False)] = values
    return times


def _cast(text: Any, *kinds: Any) -> Array | None:
    """Arrow takes only plain numbers and ISO 8601, and never guesses."""
    for kind in kinds:
        with contextlib.suppress(pa.ArrowException):
            text[:100].cast(kind)  # A cast that fails still tries every value.
            return text.cast(kind).to_numpy(zero_copy_only=False)
    return None


def _every(text: Any, pattern: str) -> bool:
    return pc.all(pc.match_substring_regex(text, f"^-?({pattern})$"), min_count=0).as_py()


def _is_no_float(text: Any, numbers: Array) -> bool:
    """A month with its year, as in 11.2023; or seconds since 1970 with more decimals than a float holds."""
    if numbers.dtype.kind != "f" or not len(numbers):
        return False
    if numbers[0] < 13:
        return _every(text, r"(0?[1-9]|1[0-2])\.(19|20)\d\d")
    return numbers[0] > _EPOCH[0] and _every(text, r"[1-3]\d{9}(\.\d{1,9})?") and not _every(text, r"\d+(\.\d{1,7})?")


def _in_nanoseconds(text: Any) -> Array:
    digits = pc.utf8_rpad(pc.replace_substring(text, ".", ""), 19, "0")
    return digits.cast(pa.int64()).to_numpy().astype("datetime64[ns]")


def _numbers(text: Any, say: Say) -> Array | None:
    every = functools.partial(_every, text)
    if (numbers := _cast(text, pa.int64(), pa.float64())) is not None:
        return numbers
    for thousands, point in ((",", "."), (".", ","), (" \u00a0\u202f'’", ",.")):
        if every(rf"\d{{1,3}}([{thousands}]\d{{3}})*([{point}]\d+)?") or (
            point == "," and every(r"\d+(,\d+)?([eE][+-]?\d+)?")
        ):
            if thousands == "," and every(r"\d+(,\d+)?"):
                say("its commas are taken to mark thousands, and not decimals")
            plainly = pc.replace_substring(pc.replace_substring_regex(text, f"[{thousands}]", ""), ",", ".")
            return _cast(plainly, pa.int64(), pa.float64())
    return None


def _units(numbers: Array) -> Array:
    """For a time since 1970: 0 if in seconds, 1 in milliseconds, and so on. Otherwise -1."""
    edges = [bound * 1000.0**power for power in range(4) for bound in _EPOCH]
    places = np.searchsorted(edges, numbers)
    return np.where(places % 2, places // 2, -1)


def _in_one_unit(times: Array, say: Say) -> Array:
    if times.dtype.kind in "mM" or not (times >= _EPOCH[0] * 1000).any() or not (times < np.nanmax(times) / 50).any():
        return times
    units = _units(times)
    present = np.unique(units[units >= 0])
    if len(present) < 2 or np.mean(units[times == times] >= 0) < 0.9:
        return times
    names = " and ".join(("seconds", "milliseconds", "microseconds", "nanoseconds")[unit] for unit in present)
    say(f"it mixes {names} since 1970, and each is read as such")
    return np.round(times * 1000.0 ** (2 - np.maximum(units, 0))).astype("datetime64[us]")


def in_seconds(times: Array) -> Array | None:
    """For judging pauses. None for plain numbers, unless they are times since 1970 or a spreadsheet's days."""
    if times.dtype.kind in "mM":
        return np.divide(times - np.zeros(1, times.dtype), np.timedelta64(1, "s"))
    sizes = np.abs(times)
    unit = max(_units(sizes).max(initial=-1), _units(3 * sizes).max(initial=-1))  # The latter reaches back to 1973.
    return times / 1000.0**unit if unit >= 0 else times * 86_400 if _is_serial(times) else None


def _is_serial(numbers: Array) -> bool:
    return bool(((numbers > 20_000) & (numbers < 70_000)).all() and (numbers % 1).any())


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
    """The columns to order by, with a date and a clock such as 081109 and 203615 spelled out, if their names say so."""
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
