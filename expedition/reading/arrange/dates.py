"""Dates and clock times from their spellings. Nothing is left to a library's guess: what is not known is refused.

Values that differ only in their digits share a *shape*, such as `99/Mar/9999 99:99 pm`. Each shape is read once,
for the places of its fields, and the digits at those places are then taken for all its values together.
"""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from expedition.reading.tables.timestamps import BY_PARTNER, DAY_NAMES, HOURS_AHEAD, month_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.numbering import group

Say = Callable[[str], object]  # takes a note on a guess
Span = tuple[int, int]

_FILLERS = {"t", "at", "of", "st", "nd", "rd", "th", "er", "de", "à", "um", "uhr", "kl", "klo", *"年月日년월일"}
_CLOCKS = [
    re.compile(pattern)
    for pattern in (
        r"(?<=[^: ]{7}9[:-])(?P<hour>99?)\.(?P<minute>99)(?:\.(?P<second>99)(?:[.,](?P<fraction>9+))?)?(?![9:])",
        r"(?<!9)(?P<hour>99?):(?P<minute>99?)(?::(?P<second>99?)(?:[.,:](?P<fraction>9+))?)?(?!9)",
        r"(?<!9)(?P<hour>99?)(?:[時时点시]| ?h) ?(?P<minute>99?)[分분]?(?: ?(?P<second>99?)[秒초])?(?!9)",
        r"(?<=9[t _-])(?<=9{8}.)(?P<hour>99)(?P<minute>99)(?P<second>99)?(?:[.,](?P<fraction>9+))?(?!9)",
        r"(?:(?<=.{7}9[t _])|(?<=.{7}9, )|(?<=9 - )|(?<=kl[.o] )|(?<=[ak][tl] )|(?<=um ))"
        r"(?P<hour>99?)[.-](?P<minute>99)(?:[.-](?P<second>99)(?:[.,-](?P<fraction>9+))?)?(?!9)",
        r"(?<!9)(?P<hour>99?)(?= ?[ap]\.? ?m\b)",
    )
]
_HALF = re.compile(r"(?<![^\W\d])[ap]\.? ?m(?![^\W\d])\.?|午前|午後|上午|下午|오전|오후")
_ASIDE = re.compile(r"(?<=.)(\([^()9]*\)|\[[^\[\]9]*\]|[月火水木金土日]曜日|星期.)")
_OFFSET = re.compile(r" *(?:gmt|utc)? ?(?P<sign>[+-])(?P<hours>99?)(?::?(?P<minutes>99))?(?!9)")
_ZONE = re.compile(r" *([a-z]+/[a-z_/+-]+|[a-z]{2,5}\b|z\b)")
_FIELDS = ("hour", "minute", "second", "fraction", "hours", "minutes")
_LATEST_LIKELY = np.datetime64("2026-12-31")  # fixed, so that a file is read alike whatever today's date
_WRITE_OUT = "may come first, so write it as 2024-03-01"
_NANOSECONDS, _LEAP_YEAR = 10**9, 366


class AmbiguousDates(ExpeditionError):
    def __init__(self, message: str, readings: Iterable[Array] = ()) -> None:
        super().__init__(message)
        self.readings = list(readings)


class _Shape(NamedTuple):
    numbers: list[Span]  # of the date
    month: int  # if it is named, or else 0
    fields: dict[str, Span]
    half: int | None  # 0 for am, and 12 for pm
    sign: int  # of the offset, or 0
    zone: str


def parse_dates(text: Any, say: Say) -> Array:
    """datetime64, in UTC where zones are given; or timedelta64, for clock times and for dates without a year."""
    if not pc.all(pc.string_is_ascii(text)).as_py():
        plain = [unicodedata.normalize("NFKC", each).replace("−", "-") for each in text.to_pylist()]
        text = pa.array(plain, text.type)  # Arrow before 26 leaves accents apart from their letters.
    text = pc.utf8_lower(original := text)
    starts, data = np.frombuffer(text.buffers()[1], np.int64)[: len(text)], np.frombuffer(text.buffers()[2], np.uint8)
    nines = pa.py_buffer(np.where(data - np.uint8(48) < 10, np.uint8(57), data))
    shaped = pa.Array.from_buffers(text.type, len(text), [*text.buffers()[:2], nines]).dictionary_encode()
    order, bounds = group(shaped.indices.to_numpy())
    parts, shapes = np.zeros((6, len(text)), np.int64), list[tuple[_Shape, Array]]()

    def example(row: Any) -> str:
        return repr(original[int(row)].as_py()[:60])

    for spelled, first, end in zip(shaped.dictionary.to_pylist(), bounds, bounds[1:], strict=False):
        if (shape := _read_shape(spelled)) is None:
            raise ExpeditionError(f"{example(order[first])} is neither a number nor a date")
        shapes.append((shape, rows := order[first:end]))

        def digits(span: Span, spelled: str = spelled, rows: Array = rows) -> Any:
            at = starts[rows] + len(spelled[: span[0]].encode())
            width = span[1] - span[0]
            return sum((data[at + k] - 48).astype(np.int64) * 10 ** (width - 1 - k) for k in range(width))

        parts[:3, rows] = [np.broadcast_to(each, len(rows)) for each in _date_parts(shape, digits)]
        parts[3, rows], parts[4, rows] = _clock(shape, digits)
    if (parts[4] == 0).any():
        raise ExpeditionError(f"{example(parts[4].argmin())} is no time of day")
    clock = (parts[3] - _zone_offsets(shapes, len(text), say)).astype("timedelta64[ns]")
    clock = clock if (parts[3] % 1_000).any() else clock.astype("timedelta64[us]")
    kinds = {_kind_of(shape): rows[0] for shape, rows in shapes}
    if len(kinds) > 1:
        raise ExpeditionError(f"it mixes such values as {' and '.join(map(example, kinds.values()))}")
    if "clock" in kinds:
        return clock
    if "no year" in kinds and not any(shape.fields for shape, _ in shapes) and _are_years(parts[2], parts[1]):
        parts[0], parts[2] = _with_century(parts[2]), 1
        say(f"{example(0)} is taken as a month of {parts[0, 0]}, and not as a day")
    elif "no year" in kinds:
        return _over_new_year(_days(parts[:3], shapes, example, say), say) + clock
    try:
        days = _days(parts[:3], shapes, example, say)
    except AmbiguousDates as error:
        error.readings = [own + clock for own in error.readings]
        raise
    return days + (clock if (np.abs(days.astype(np.int64)) < 100_000).all() else clock.astype("timedelta64[us]"))


def _are_years(numbers: Array, months: Array) -> bool:
    """Nov-23 is a day or a month. The reading that leaves fewer gaps between the values is taken."""
    days = np.unique(months * 31 + numbers)
    as_days = 12 * 31 - np.diff(days, append=days[0] + 12 * 31).max()
    return bool(((numbers > 31) | (numbers == 0)).any() or np.ptp(_with_century(numbers) * 12 + months) < as_days)


def _over_new_year(dates: Array, say: Say) -> Array:
    """Dates with no year, as time since the first year began. The order of the rows shows where a year ends."""
    days = (dates - np.datetime64("2000-01-01")).astype(np.int64)
    steps = np.diff(days)
    unwrapped: Array = np.unwrap(days, period=_LEAP_YEAR)
    if (unwrapped == days).all() or (np.ptp(days) < 300 and steps.min() > -_LEAP_YEAR / 2):
        unwrapped = days
    elif not ((np.diff(unwrapped) >= -1).all() or (np.diff(unwrapped) <= 1).all()):
        if days.min() < 31 and days.max() >= _LEAP_YEAR - 31:
            raise ExpeditionError("its dates have no year, and run over December and January in no order")
        unwrapped = days
    say(f"its dates have no year, so they are taken {'as one year' if unwrapped is days else 'to run over New Year'}")
    return (unwrapped - unwrapped.min() // _LEAP_YEAR * _LEAP_YEAR).astype("timedelta64[D]")


def _read_shape(shape: str) -> _Shape | None:
    def blank(found: re.Match[str] | None) -> str:
        return shape if found is None else shape[: found.start()] + " " * len(found[0]) + shape[found.end() :]

    if len(shape) > 100:
        return None
    shape = _ASIDE.sub(lambda found: " " * len(found[0]), shape)
    shape = re.sub(r"^9999:99:99(?= )", "9999-99-99", shape)  # as cameras write
    clock = next(filter(None, (pattern.search(shape) for pattern in _CLOCKS)), None)
    fields, half, sign, zone = dict[str, Span](), None, 0, ""
    if clock:
        fields |= {name: clock.span(name) for name, value in clock.groupdict().items() if value}
        if found := _HALF.search(shape := blank(clock)):
            half, shape = 12 * (found[0][0] == "p" or found[0] in ("午後", "下午", "오후")), blank(found)
        if found := _OFFSET.match(shape, clock.end()):
            fields |= {name: found.span(name) for name in ("hours", "minutes") if found[name]}
            sign, shape = -1 if found["sign"] == "-" else 1, blank(found)
        if (found := _ZONE.match(shape, clock.end())) and not (month_of(found[1]) or found[1] in _FILLERS):
            zone, shape = found[1] * (not sign), blank(found)
    words = [word for word in re.findall(r"[^\W\d_]+", shape) if word not in _FILLERS]
    months = list(filter(None, map(month_of, words)))
    if not all(month_of(word) or any(day.startswith(word) for day in DAY_NAMES.split() if word[1:]) for word in words):
        return None
    numbers = [found.span() for found in re.finditer("9+", shape)]
    if len(numbers) == 1 and numbers[0][1] - numbers[0][0] == 8 and clock:
        numbers = [(numbers[0][0] + first, numbers[0][0] + end) for first, end in ((0, 4), (4, 6), (6, 8))]
    widths = "".join("y" if end - first == 4 else "n" if end - first <= 2 else "?" for first, end in numbers)
    possible = ("yn", "ny", "nn", "y", "n") if months else ("ynn", "nny", "nnn", "yn", "ny")
    if widths not in possible and not (clock and not widths and not months):
        return None
    numbers = numbers[::-1] if widths == "ny" and not months else numbers
    return _Shape(numbers, months[-1] if months else 0, fields, half, sign, zone)


def _is_year(span: Span) -> bool:
    return span[1] - span[0] == 4


def _kind_of(shape: _Shape) -> str:
    lone_day = len(shape.numbers) == 1 and not _is_year(shape.numbers[0])
    return "no year" if lone_day else "date" if shape.numbers else "clock"


def _is_open(shape: _Shape) -> bool:
    """Whether its three numbers can stand in several orders."""
    return len(shape.numbers) == 3 and not _is_year(shape.numbers[0])


def _date_parts(shape: _Shape, digits: Callable[[Span], Any]) -> list[Any]:
    """The year, month and day; but an open shape's numbers as they stand."""
    numbers = list(map(digits, shape.numbers))
    if not shape.month:
        return [*numbers, 1, 1, 1][:3]
    years = [number for number, span in zip(numbers, shape.numbers, strict=True) if _is_year(span)]
    days = [number for number, span in zip(numbers, shape.numbers, strict=True) if not _is_year(span)]
    return [[*years, *days[1:], 2000][0], shape.month, [*days, 1][0]]


def _clock(shape: _Shape, digits: Callable[[Span], Any]) -> tuple[Any, Any]:
    """Nanoseconds since midnight, less any offset; and whether that is a time of day."""
    spans = {name: (first, min(end, first + 9)) for name, (first, end) in shape.fields.items()}
    hour, minute, second, fraction, hours, minutes = (digits(spans[name]) if name in spans else 0 for name in _FIELDS)
    valid = (hour <= (24 if shape.half is None else 12)) & (minute < 60) & (second <= 60) & (hours <= 14)
    if "fraction" in spans:
        fraction = fraction * 10 ** (9 - spans["fraction"][1] + spans["fraction"][0])
    hour = hour if shape.half is None else hour % 12 + shape.half
    seconds = (hour - shape.sign * hours) * 3600 + (minute - shape.sign * minutes) * 60 + second
    return seconds * _NANOSECONDS + fraction, valid


def _zone_offsets(shapes: list[tuple[_Shape, Array]], size: int, say: Say) -> Array:
    zones = {"offset" if shape.sign else shape.zone for shape, _ in shapes}
    known = HOURS_AHEAD | {zone: hours for zone, (partner, hours) in BY_PARTNER.items() if partner in zones}
    if unknown := sorted(zones - known.keys() - {"", "offset"}):
        if len(zones) > 1:
            raise ExpeditionError(f"the zone {unknown[0].upper()} is unknown or ambiguous, so write it as +01:00")
        say(f"its times are left as they are in the zone {unknown[0].upper()}")
    if "" in zones and any(zone == "offset" or known.get(zone) for zone in zones):
        say("only some of its times have a zone, and the others are taken as UTC")
    offsets = np.zeros(size, np.int64)
    for shape, rows in shapes:
        offsets[rows] = known.get(shape.zone, 0) * 3600 * _NANOSECONDS
    return offsets


def _days(parts: Array, shapes: list[tuple[_Shape, Array]], example: Callable[[Any], str], say: Say) -> Array:
    """The whole column decides which number of 01/02/24 is the day."""
    unclear, short, long = (np.zeros(parts.shape[1], np.bool_) for _ in range(3))
    for shape, rows in shapes:
        unclear[rows], long[rows] = _is_open(shape), any(map(_is_year, shape.numbers))
        short[rows] = len(shape.numbers) > 1 and not any(map(_is_year, shape.numbers))
    orders = {"day first": [2, 1, 0], "month first": [2, 0, 1], "year first": [0, 1, 2]}
    readings = {}
    for name in list(orders)[: 2 if (unclear & long).any() else 3] if unclear.any() else ["year first"]:
        year, month, day = np.where(unclear, parts[orders[name]], parts)
        year[short] = _with_century(year[short])
        months = ((year - 1970) * 12 + month - 1).astype("datetime64[M]")
        days = months.astype("datetime64[D]") + (day - 1)
        in_calendar = (month >= 1) & (month <= 12) & (days.astype(months.dtype) == months)
        readings[name] = np.where(in_calendar, days, np.datetime64("NaT"))
    valid = {name: days for name, days in readings.items() if not np.isnat(days).any()}
    if not valid and (never := np.all([np.isnat(days) for days in readings.values()], axis=0)).any():
        raise ExpeditionError(f"{example(never.argmax())} is not a date in the calendar")
    shown, names = example(unclear.argmax()), list(valid)
    if "month first" in valid and "day first" in valid and re.search(r"\d\. ?\d+\.", shown):
        say(f"{shown} is taken to have its day first, as dates with dots do")
        del valid["month first"]
    elif not valid or (names[:2] == ["day first", "month first"] and (valid[names[0]] != valid[names[1]]).any()):
        raise AmbiguousDates(f"{shown} is ambiguous: the day or the month {_WRITE_OUT}", valid.values())
    if len(valid) > 1 and "year first" in valid and re.search(r"\d-\d+-", shown):  # Dashes are as usual either way.
        raise AmbiguousDates(f"{shown} is ambiguous: the day or the year {_WRITE_OUT}", valid.values())

    def oddity(name: str) -> tuple[Any, ...]:
        """A log's dates lie close together, and a wrong reading scatters them. One day's log is likely a recent one."""
        latest = valid[name].max()
        scatter = np.ptp(valid[name]) * (4 if name == "year first" else 1)
        return scatter, latest > _LATEST_LIKELY, _LATEST_LIKELY - latest

    chosen = min(valid, key=oddity)
    if short.any():
        row = short.argmax()
        say(f"its years have two digits, and {example(row)} is taken as {valid[chosen][row]}")
    return valid[chosen]


def _with_century(years: Array) -> Array:
    """The years are put as close together as they can be, and the latest by 2068, whatever today's date."""
    seen = np.unique(years)
    if not len(seen):
        return years
    latest = seen[np.diff(seen, append=seen[0] + 100).argmax()]
    return (2000 if latest <= 68 else 1900) + latest - (latest - years) % 100
