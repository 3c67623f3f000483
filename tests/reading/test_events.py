"""People's own event streams: shell histories, click tables, and frames in memory."""

import copy
import csv
import io
import json
import math
import sys

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from expedition.core.predictors.specs import PREDICTORS
from expedition.reading.formats import delimited
from tests.helpers.reading import items, read

COMMANDS = ["git status", "ls", "for i in 1\ndo x\ndone", "echo 日本語 ă", "ls", r"printf a\\n", "git push"] * 6
START = 1_700_000_000


def zsh(time, command):
    written = f": {time}:0;" + command.replace("\n", "\\\n") + "\n"
    return b"".join(bytes([0x83, byte ^ 32] if 0x83 <= byte <= 0xA2 else [byte]) for byte in written.encode())


def fish(time, command):
    escaped = command.replace("\\", "\\\\").replace("\n", "\\n")
    return f"- cmd: {escaped}\n  when: {time}\n  paths:\n    - src\n".encode()


@pytest.mark.parametrize("write", [zsh, fish, lambda time, command: f"#{time}\n{command}\n".encode()])
def test_a_shell_history_is_its_commands_with_their_times(write, caplog):
    history = b"".join(write(START + 9 * k, command) for k, command in enumerate(COMMANDS))
    [sequence] = read(io.BytesIO(history))
    assert sequence.texts() == COMMANDS and not caplog.text
    assert sequence.times.astype("datetime64[s]").astype(int).tolist() == [START + 9 * k for k in range(len(COMMANDS))]
    assert items(io.BytesIO(history), first_word=True) == [[command.split()[0] for command in COMMANDS]]


def test_histories_in_which_times_begin_late_or_run_backward(caplog):
    assert items(io.BytesIO(b"ls\ncd\n#1700000000\nmake\n")) == [["ls", "cd", "make"]]
    assert items(io.BytesIO(b"ls\n" + zsh(START, "make") + "echo ム\n".encode())) == [["ls", "make", "echo ム"]]
    backward = zsh(START + 1, "b") + zsh(START, "a")
    assert items(io.BytesIO(backward)) == [["a", "b"]]
    assert items(io.BytesIO(backward), order_by="rows") == [["b", "a"]]


def test_first_words_of_any_source(guided_run):
    assert items([["git add", "git push", 7]], first_word=True) == [["git", "git", 7]]
    assert items(pd.DataFrame({"item": ["a b", "a c"]}), first_word=True) == [["a", "a"]]
    assert " of" not in set().union(*items(guided_run, first_word=True)[:99])


@pytest.mark.parametrize(
    "text", ["id,item\n1,a\n2,b\n", "item\na\nb\n", "x;item\n1;a\n2;b", '{"item":"a"}\n{"item":"b"}']
)
def test_a_table_on_standard_input_is_known_by_its_content(cli, monkeypatch, text):
    assert items(io.StringIO(text)) == [["a", "b"]]
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode())))
    assert cli("compare", "-", "--json").json["observations"] == 2


def test_a_table_with_other_columns_is_not_taken_for_lines_and_lines_stay_lines():
    with pytest.raises(ExpeditionError, match="'user', 'page'; name one with --column"):
        items(io.StringIO("user,page\n" + "ann,home\nbo,cart\n" * 5))
    assert items(io.StringIO("a,b\nc,d\n" * 5)) == [["a,b", "c,d"] * 5]


@pytest.mark.parametrize("gap", [" ", ",", "\t", ", "])
def test_one_sequence_a_line(gap):
    assert items(io.StringIO(f"1{gap}2{gap}1\n3{gap}3\n"), format="rows") == [["1", "2", "1"], ["3", "3"]]


@pytest.mark.parametrize(
    ("lines", "advice"),
    [
        ([" ".join(f"{k:06b}") for k in range(30)], "--format rows"),
        ([f"ls at 2024-03-01 10:00:{k:02}" for k in range(30)], "times"),
        ([f"{k},home" for k in range(30)], "rows of a table"),
        ([f"vim file{k}" for k in range(30)], "--first-word"),
        ([f"id{k}" for k in range(30)], "ids"),
    ],
)
def test_almost_no_repeats_get_a_warning_with_the_likely_cause(caplog, lines, advice):
    for source in (io.StringIO("\n".join(lines)), [lines]):
        caplog.clear()
        assert expedition.compare(source, "dyal")["log_loss"][0] == 0
        assert "almost nothing repeats" in caplog.text and advice in caplog.text


@pytest.mark.parametrize("cells", [['"red shoes', "b", 'monitor 27"'], ['"a" b', "c"], ['"a', "b"], ['a"b', '"c"']])
def test_stray_quotes_in_a_tsv_are_text(tmp_path, cells):
    (tmp_path / "q.tsv").write_text("id\titem\n" + "".join(f"{k}\t{cell}\n" for k, cell in enumerate(cells)))
    assert items(tmp_path / "q.tsv") == [cells]


def test_a_tsv_that_quotes_its_header_quotes_its_cells():
    assert items(io.StringIO('"id"\t"item"\n"1"\t"a\nb\tc"\n'), format="csv") == [["a\nb\tc"]]


@pytest.mark.slow
@settings(max_examples=200)
@given(
    st.lists(st.lists(st.text('ab,;"\n é', max_size=4), min_size=2, max_size=2), max_size=6),
    st.sampled_from(",\t"),
    st.sampled_from(["\n", "\r\n"]),
)
def test_arrow_reads_a_csv_as_the_careful_reader_does(rows, delimiter, end):
    rows = [["u", "x"], *rows]
    csv.writer(file := io.StringIO(), delimiter=delimiter, lineterminator=end).writerows([["user", "item"], *rows])
    quick = items(io.StringIO(file.getvalue()), format="csv")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(delimited, "csv_columns", lambda *_: None)
        assert quick == items(io.StringIO(file.getvalue()), format="csv") == [[item for _, item in rows if item]]


@pytest.mark.parametrize(
    "times",
    [
        ["9", "10", "10", "100"],
        ["0.5", "1e1", "10", "11.5"],
        ["1700000000000000001", "1700000000000000002", "1700000000000000002", "1700000000000000003"],
        ["2024-03-01", "2024-03-01 10:00", "2024-03-01T10:00:00", "2024-03-01T10:00:00.5"],
        ["2024-03-01T12:00:00+05:00", "2024-03-01T08:00:00Z", "2024-03-01T08:00:00Z", "2024-03-01T04:00:00-05:00"],
        ["31/12/2023", "1/2/2024", "01/02/2024", "2.3.2024 10:00"],
        ["12/31/23 9:00 PM", "1/2/24 9:00 AM", "1/2/24 9:00 AM", "1/2/24 1:00 PM"],
        ["Dec 31, 2023", "1 Feb 2024", "February 1, 2024", "Mon, 01 Apr 2024 10:00:00 GMT"],
        [f"{day}/{month}/2024:10:00:00 +0100" for day, month in [(30, "Jan"), (10, "Apr"), (10, "Apr"), (11, "Dec")]],
        ["2023/12/31", "2024/1/2", "2024/1/2", "2024/10/1"],
        ["9:59", "10:00:00", "10:00", "23:00"],
    ],
    ids=lambda times: times[-1],
)
def test_order_by_sorts_stably_and_is_needed_only_where_the_order_is_in_doubt(cli, tmp_path, caplog, times):
    frame = pd.DataFrame({"time": times, "item": list("abcd")}).iloc[[3, 1, 0, 2]]
    frame.to_csv(tmp_path / "a.csv", index=False)
    assert items(tmp_path / "a.csv", order_by="time") == items(frame, order_by="time") == [list("abcd")]
    assert "--order-by" not in caplog.text
    assert items(tmp_path / "a.csv", order_by="rows") == [list("dbac")]
    if times[-1] in ("100", "11.5", "23:00"):
        assert cli("compare", "a.csv").refused("--order-by time", "--order-by rows")
    else:
        assert items(tmp_path / "a.csv") == [list("abcd")]


def test_order_is_judged_within_each_group(caplog):
    frame = pd.DataFrame(
        {"user": list("aabb"), "created_at": pd.to_datetime([3, 4, 1, 2], unit="D"), "item": list("wxyz")}
    )
    assert items(frame, group_by="user") == [["w", "x"], ["y", "z"]] and not caplog.text
    assert items(frame[::-1], group_by="user") == [["y", "z"], ["w", "x"]]


@pytest.mark.parametrize(
    ("times", "words"),
    [
        (["01/02/2024", "03/02/2024"], ["'01/02/2024' is ambiguous", "'time'"]),
        (["13/02/2024", "02/13/2024"], ["ambiguous"]),
        (["24-03-01", "24-03-02"], ["ambiguous"]),
        (["2024-03-01", "soon"], ["'soon'"]),
        (["2024-03-01", ""], ["line 3", "no 'time'"]),
    ],
)
def test_times_that_cannot_be_ordered_are_refused_by_name(cli, tmp_path, times, words):
    (tmp_path / "a.csv").write_text(f"time,item\n{times[0]},a\n{times[1]},b\n")
    assert cli("compare", "a.csv", "--order-by", "time").refused("a.csv", *words)
    assert cli("compare", "a.csv", "--order-by", "rows").status == 0


CLICKS = {"user": [1, 2, 1, 2, 1], "page": ["a", "b", None, "b", "c"], "at": [5, 4, 3, 2, 1]}


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(CLICKS),
        pd.DataFrame(CLICKS).astype({"page": "category", "user": "Int64"}),
        pl.DataFrame(CLICKS),
        pl.DataFrame(CLICKS).with_columns(pl.col("page").cast(pl.Categorical)).lazy(),
        pa.table(CLICKS),
        pa.RecordBatch.from_pydict(CLICKS),
        CLICKS,
        pd.DataFrame(CLICKS).to_dict("records"),
    ],
    ids=lambda table: type(table).__name__,
)
def test_every_kind_of_table_in_memory(table):
    assert items(table, column="page", group_by="user", order_by="at") == [["c", None, "a"], ["b", "b"]]
    assert [each.name for each in read(table, column="page", group_by="user")] == ["1", "2"]
    with pytest.raises(ExpeditionError, match="no column 'url'"):
        read(table, column="url")


def test_an_option_that_cannot_apply_is_an_error(run):
    for source, options in [
        (list("abab"), {"column": "x"}), (np.arange(5), {"group_by": "x"}), (run, {"order_by": "x"}),
        (pl.Series([1, 2]), {"column": "x"}), (pd.DataFrame({"item": [1]}), {"format": "csv"}),
        (io.StringIO("a\nb"), {"format": "lines", "column": "x"}), (io.StringIO("a\nb"), {"order_by": "time"}),
    ]:  # fmt: skip
        with pytest.raises(ExpeditionError, match="appl"):
            expedition.compare(source, **options)


def test_nan_is_one_item_everywhere():
    def stream():
        return [float("nan") if k % 3 else 1.0 for k in range(90)]

    expected = expedition.compare([k % 3 > 0 for k in range(90)], "dyal")["log_loss"][0]
    pairs = [[("a", item) for item in stream()]]
    for source in (
        stream(),
        list(np.array(stream(), "f4")),
        np.array(stream()),
        pl.Series(stream()),
        pa.array(stream()),
        pairs,
    ):
        assert expedition.compare(source, "dyal")["log_loss"][0] == expected
    for kind in PREDICTORS.values():
        one, many = kind(), kind()
        for item in stream():
            one.update(item)
        many.update_many(stream())
        assert one.predict() == many.predict() and len(one.predict()) == 2
        assert copy.deepcopy(one).probability(float("nan")) == one.predict()[math.nan] > 0.3


@pytest.mark.parametrize("values", [np.array([-5, 2**40, 7]), np.array([3, 1, 9], "u1"), np.array(["a", "b", "a\0b"])])
def test_an_array_scores_as_its_list_does(values):
    stream = values[np.random.default_rng(0).integers(3, size=300)]
    assert expedition.compare([stream]).equals(expedition.compare([stream.tolist()])) and items(stream) == [
        list(stream)
    ]


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.txt", ""),
        ("a.csv", ""),
        ("a.csv", "id,item\n"),
        ("a.jsonl", "\n"),
        ("a.json", json.dumps([])),
        ("a.parquet", ""),
    ],
)
def test_an_empty_file_is_named(cli, tmp_path, name, content):
    (tmp_path / name).write_text(content)
    assert cli("compare", name).refused(name) and cli("changes", name).refused(name)


def test_what_only_resembles_a_time_is_not_one(caplog):
    tickets = ["#1700000001", "#1700000002", "#1700000001", "none", "#1700000002"] * 3
    assert items(io.StringIO("\n".join(tickets))) == [tickets]
    assert read(pd.DataFrame({"response_time": [3, 1], "item": ["a", "b"]}))[0].times is None and not caplog.text


@pytest.mark.parametrize("dates", [[[1], [2]], [b"\xff", b"\xfe"], [1, "a"], [object(), None], ["", ""], [None, None]])
def test_a_column_that_is_only_named_like_a_time_never_stops_the_reading(dates):
    assert items(pd.DataFrame({"date": dates, "item": ["a", "b"]})) == [["a", "b"]]
    with pytest.raises(ExpeditionError, match="'date'"):
        items(pd.DataFrame({"date": dates, "item": ["a", "b"]}), order_by="date")
