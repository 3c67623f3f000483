"""Times in many spellings, against the standard library's own formatting."""

import datetime

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from expedition import ExpeditionError
from expedition.reading.arrange.times import parse_times
from tests.helpers.reading import items, read

SPELLINGS = [
    "%Y-%m-%d %H:%M:%S:000", "%Y/%m/%d %I:%M:%S %p", "%d.%m.%Y, %H:%M:%S", "%m/%d/%Y %I:%M:%S\u202f%p",
    "%Y%m%dT%H%M%SZ",
    "%a %b %d %Y %H:%M:%S GMT+0000 (Coordinated Universal Time)",
    "%a %b %e %H:%M:%S UTC %Y", "[%d/%b/%Y:%H:%M:%S +0000]",
    "%Y年%m月%d日 %H時%M分%S秒", "%B %d, %Y at %I:%M:%S%p", "%Y-%m-%d %H:%M:%S,000", "%Y:%m:%d %H:%M:%S",
    "%d-%b-%Y %H.%M.%S", "%Y-%m-%d_%H-%M-%S", "%H:%M:%S %d/%m/%Y", "%Y-%m-%dT%H:%M:%S+00:00[Europe/London]",
]  # fmt: skip


def parsed(*texts):
    said = []
    return [str(time) for time in parse_times(list(texts), said.append).astype("datetime64[m]")], " ".join(said)


@pytest.mark.slow
@pytest.mark.parametrize("spelling", SPELLINGS)
@given(
    times=st.lists(st.datetimes(datetime.datetime(1900, 1, 1), datetime.datetime(2100, 1, 1)), max_size=5),
    lower=st.booleans(),
)
def test_any_time_is_read_back(spelling, times, lower):
    times = [time.replace(microsecond=0) for time in [*times, datetime.datetime(2024, 3, 13, 12, 5)]]
    texts = [time.strftime(spelling).lower() if lower else time.strftime(spelling) for time in times]
    assert parse_times(texts, pytest.fail).astype("datetime64[us]").tolist() == times


@pytest.mark.parametrize(
    ("text", "expected", "note"),
    [
        ("13/03/2024 12:30 a.m.", "2024-03-13T00:30", ""),
        ("13/03/2024 1 p. m.", "2024-03-13T13:00", ""),
        ("2024-03-13 12:00 GMT+2", "2024-03-13T10:00", ""),
        ("2024-03-13 12:00 UTC−03:30", "2024-03-13T15:30", ""),
        ("2024-03-13 12:00 EST", "2024-03-13T17:00", ""),
        ("2024-03-13 12:00 IST", "2024-03-13T12:00", "IST"),
        ("13. März 2024 12:00 Uhr", "2024-03-13T12:00", ""),
        ("mardi 2 avril 2024 à 9h05", "2024-04-02T09:05", ""),
        ("2024. 3. 1. 오후 3:05", "2024-03-01T15:05", ""),
        ("２０２４年3月1日(金) 午後3:05", "2024-03-01T15:05", ""),
        ("March 1st, 2024", "2024-03-01T00:00", ""),
        ("01-Mar-75", "1975-03-01T00:00", "two digits"),
        ("01.02.2024", "2024-02-01T00:00", "day first"),
    ],
)
def test_a_spelling_and_what_is_said_of_it(text, expected, note):
    times, said = parsed(text)
    assert times == [expected] and note in said and bool(note) == bool(said)


def test_the_whole_column_settles_what_one_value_cannot():
    assert parsed("24/03/31", "24/04/01")[0] == ["2024-03-31T00:00", "2024-04-01T00:00"]
    assert parsed("31/03/24", "01/04/24")[0] == ["2024-03-31T00:00", "2024-04-01T00:00"]
    assert parsed("01-Mar-65", "01-Mar-75")[0] == ["1965-03-01T00:00", "1975-03-01T00:00"]
    assert parsed("2024-11-03 01:30 CDT", "2024-11-03 01:10 CST")[0] == ["2024-11-03T06:30", "2024-11-03T07:10"]
    times, said = parsed("1710000000", "1710000060000", "1710000120000000")
    assert times == ["2024-03-09T16:00", "2024-03-09T16:01", "2024-03-09T16:02"] and "milliseconds" in said
    assert parse_times(["45365,5", "45365", ""], pytest.fail).tolist()[:2] == [45365.5, 45365]
    assert parse_times(["999", "1,234,567.5"], pytest.fail).tolist() == [999, 1234567.5]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["2024-02-30 10:00"], "calendar"),
        (["2024-02-03 13:00 pm"], "no time of day"),
        (["2024-02-03 10:00 CST", "2024-02-03 10:00 UTC"], "CST"),
        (["2024-02-03 10:00", "10:00"], "mixes"),
        (["2024-02-03 10:00 or later"], "neither"),
        (["Dec 31 23:00:00", "Mar  1 01:00:00", "Jan  1 01:00:00"], "no year"),
    ],
)
def test_what_cannot_be_known_is_refused(texts, words):
    with pytest.raises(ExpeditionError, match=words):
        parsed(*texts)


@pytest.mark.parametrize("times", [["2024-03-03", "2024-03-02", "2024-03-01"], np.array([3, 2, 1]) + 1_700_000_000])
def test_a_time_column_is_known_by_its_values(times):
    assert read(pd.DataFrame({"n": [7, 8, 9], "Zeitpunkt": times, "item": list("abc")}))[0].texts() == list("cba")


def test_an_order_in_doubt_is_mended_or_said(caplog):
    newest_first = pd.DataFrame({"date": ["2024-03-02", "2024-03-02", "2024-03-01"], "item": list("cba")})
    assert items(newest_first, order_by="date") == [list("abc")]
    items(pd.DataFrame({"time": ["23:00", "01:00"], "item": list("ab")}), order_by="time")
    assert "no dates" in caplog.text
