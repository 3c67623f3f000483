"""Events are taken in the order of their times, or refused where that is in doubt."""

from pathlib import Path

import pytest

from expedition import ExpeditionError
from tests.helpers.reading import items


@pytest.fixture
def order(tmp_path):
    def order(header, *times, **reading):
        rows = (f"{item},{time}" for item, time in zip("abcdefgh", times, strict=False))
        (tmp_path / "log.csv").write_text("\n".join([f"item,{header}", *rows]))
        return "".join(items(tmp_path / "log.csv", **reading)[0])

    return order


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("when", ["2024-03-03", "2024-03-02", "2024-03-02", "2024-03-01"], "dcba"),
        ("created_at", ["2024-03-02 10:00", "2024-03-01 10:00", "2024-03-03 10:00"], "bac"),
        ("time", [1700000300, 1700000100, 1700000200], "bca"),
        ("time", [30, 20, 10], "cba"),
        ("date", ["01/02/2024", "01/03/2024", "01/04/2024"], "abc"),
        ("time", ["2024-03-01", "", "2024-03-02"], "abc"),
        ("response_time", [30, 10, 20], "abc"),
    ],
)
def test_one_column_of_times_gives_the_order(order, header, times, expected):
    assert order(header, *times) == expected
    assert order(header, *times, order_by="rows") == "abcd"[: len(times)]


@pytest.mark.parametrize(
    ("header", "times", "why"),
    [
        ("date", ["01/04/2024", "01/03/2024", "01/02/2024"], "ambiguous"),
        ("time", ["2024-03-02", "", "2024-03-01"], "has none"),
        ("time", ["12:00", "11:00", "10:00"], "no dates"),
        ("time", [30, 10, 20], "how long"),
        ("time,closed", ["2024-03-02,2024-04-01", "2024-03-01,2024-04-02", "2024-03-03,2024-04-03"], "other times"),
    ],
)
def test_an_order_in_doubt_is_refused(order, header, times, why):
    with pytest.raises(ExpeditionError, match=f"{why}.*--order-by rows"):
        order(header, *times)
    assert order(header, *times, order_by="rows") == "abc"


def test_cases_that_may_span_files_are_refused(cli):
    Path("monday.csv").write_text("case,item\n1,open\n2,open\n")
    Path("tuesday.csv").write_text("case,item\n1,close\n2,close\n")
    command = "run", "monday.csv", "tuesday.csv", "--events", "--case", "case", "--episodes", 4, "--json"
    assert cli(*command).refused("--join", "--no-join")
    assert cli(*command, "--join").json["corpus_lines"] == 2
    assert cli(*command, "--no-join").json["corpus_lines"] == 4
