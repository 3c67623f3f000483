"""Times from a column: numbers, or dates in the usual spellings. What could be read two ways is refused."""

import re
import warnings
from typing import Any

import numpy as np

from expedition.compiled import Array
from expedition.errors import ExpeditionError

_PLAIN_NAMES = ("time", "timestamp", "date", "datetime", "ts", "when")
_NAME = re.compile(rf"(.*[\W_])?({'|'.join(_PLAIN_NAMES)})|.*_at|(event|created|visit)(time|date|at)", re.IGNORECASE)
_NUMERIC_DATE = r"^(\d{1,2})([/.-])(\d{1,2})\2(\d{4}|\d{2})(?!\d)"
_SOME_DATE = r"\d{4}[-/.]\d{1,2}|\d{8}T|[A-Za-z]{3}.*\d{4}|\d[ -][A-Za-z]{3}[a-z]*[ -]\d\d|\d{4}.*[A-Za-z]{3}"
_CLOCK = r"\d{1,2}:\d\d(:\d\d(\.\d+)?)?"


def time_column(names: list[str]) -> str | None:
    """The column that is named like a time, the plainest name first."""
    found = [name for name in names if _NAME.fullmatch(name.strip())]
    return min(found, key=lambda name: ("time" not in name.lower(), len(name)), default=None)


def is_duration(name: str, times: Array) -> bool:
    """Small numbers in a column such as response_time say how long, and not when."""
    return (
        times.dtype.kind != "M" and name.strip().lower() not in _PLAIN_NAMES and not (times.astype(float) > 1e9).any()
    )


def parse_times(column: Any) -> Array:
    """Numbers, or datetime64 (in UTC, where zones are given), with NaN or NaT for what is missing."""
    import pyarrow as pa

    try:
        if not isinstance(column, pa.Array | pa.ChunkedArray):
            column = pa.array(column, from_pandas=True)
    except (pa.ArrowException, OverflowError):
        raise ExpeditionError("its values are of several kinds") from None
    kind, types = column.type, pa.types
    if types.is_integer(kind) or types.is_floating(kind) or types.is_timestamp(kind) or types.is_duration(kind):
        return column.to_numpy(zero_copy_only=False)
    try:
        text = column.cast(pa.large_string())
    except pa.ArrowException:
        raise ExpeditionError(f"its values are neither numbers nor dates, but {kind}") from None
    for plain in (pa.int64(), pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC")):
        try:
            text[:100].cast(plain)  # A cast that fails still tries every value.
            return text.cast(plain).to_numpy(zero_copy_only=False)
        except pa.ArrowException:
            continue
    return _spelled(text.to_pandas())


def _spelled(column: Any) -> Array:
    import pandas as pd

    codes, uniques = pd.factorize(column.str.strip().replace("", None))
    texts = pd.Series(uniques, dtype=object)
    if (numbers := pd.to_numeric(texts, errors="coerce")).notna().all():
        return np.append(numbers.to_numpy(float), np.nan)[codes]
    if texts.str.fullmatch(_CLOCK).all():
        clock = pd.to_timedelta(texts.where(texts.str.count(":") == 2, texts + ":00"))
        return np.append(clock.to_numpy(), np.timedelta64("NaT"))[codes]
    plain = _year_first(texts).str.replace(r"^(\d\d)/([A-Za-z]{3})/(\d{4}):", r"\1 \2 \3 ", regex=True)  # web servers'
    plain = plain.where(plain.str.contains(_SOME_DATE))
    with warnings.catch_warnings(action="ignore"):
        dates = pd.to_datetime(plain, utc=True, errors="coerce")  # Quick, if all are spelled as the first is.
        if dates.isna().any() and plain.notna().all():
            dates = pd.to_datetime(plain, utc=True, errors="coerce", format="mixed")
    if (unread := plain.isna() if plain.isna().any() else dates.isna()).any():
        raise ExpeditionError(f"{texts[unread].iloc[0][:40]!r} is neither a number nor a date")
    return np.append(dates.dt.tz_localize(None).to_numpy("datetime64[us]"), np.datetime64("NaT"))[codes]


def _year_first(texts: Any) -> Any:
    """Respell dates such as 31/01/2024, once some date has shown which number is the day."""
    parts = texts.str.extract(_NUMERIC_DATE).dropna()
    if parts.empty:
        return texts
    first, second = parts[0].astype(int), parts[2].astype(int)
    day_first, month_first = (first > 12).any(), (second > 12).any()
    year_unclear = (parts[1] == "-") & (parts[3].str.len() == 2)
    if year_unclear.any() or (day_first == month_first and (first != second).any()):
        example = texts[(year_unclear if year_unclear.any() else first != second).idxmax()]
        raise ExpeditionError(
            f"{example!r} is ambiguous: the day or the month may come first, so write it as 2024-03-01"
        )

    def respell(date: re.Match[str]) -> str:
        day, month = (date[1], date[3]) if day_first else (date[3], date[1])
        century = "" if len(date[4]) == 4 else "20" if date[4] < "69" else "19"
        return f"{century}{date[4]}-{month:0>2}-{day:0>2}"

    return texts.str.replace(_NUMERIC_DATE, respell, regex=True)
