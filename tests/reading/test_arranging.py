"""Which rows are events, whose they are, and in what order."""

import contextlib
import io
import re
import shutil
import sqlite3
import subprocess
import sys

import openpyxl
import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError
from tests.helpers.common import TIMEOUT

STEPS = ["Open", "Check", "Close"]


def xes(traces, head=""):
    def event(attributes):
        return "<event>" + "".join(f'<string key="{k}" value="{v}"/>' for k, v in attributes.items()) + "</event>"

    return f"<log>{head}{''.join('<trace>' + ''.join(map(event, own)) + '</trace>' for own in traces)}</log>"


def by_case(sequence):
    return pd.Series(sequence.texts()).groupby(sequence.cases.codes).agg(list).tolist()


def test_a_trace_keeps_its_order_on_ties(read):
    traces = [[{"concept:name": step, "time:timestamp": f"2024-03-{day}"} for step in STEPS] for day in (16, 15, 14)]
    assert by_case(read("log.xes", xes(traces))[0]) == [STEPS] * 3
    rows = [f"c{day},{step},2024-03-{day}\n" for day in (16, 15, 14) for step in STEPS]
    assert by_case(read("log.csv", "case:concept:name,concept:name,time:timestamp\n" + "".join(rows))[0]) == [STEPS] * 3


def test_ties_run_as_their_cases_do(read):
    rows = [
        f"{case},{step},2024-03-{day}\n" for case in "ab" for step, day in zip(STEPS[::-1], (15, 14, 14), strict=True)
    ]
    options = {"case": "case", "order_by": "day"}
    assert by_case(read("log.csv", "case,item,day\n" + "".join(rows), **options)[0]) == [STEPS] * 2
    assert "same time" in read("log.csv", "case,item,day\n" + "".join([rows[1], rows[0], rows[2]]), **options)[1]


@pytest.mark.parametrize(
    "times",
    [
        [f"2024-03-14T09:00:00.00000000{k}Z" for k in (1, 2, 3)],
        [f"14/03/2024 09:00:00.00000000{k}" for k in (1, 2, 3)],
        [f"1710406800.00000000{k}" for k in (1, 2, 3)],
        [f"171040680000000000{k}" for k in (1, 2, 3)],
        ["14-03-2024:09.20", "14-03-2024:10.05", "15-03-2024:08.00"],
        ["2024-03-14-09.20.01.000001", "2024-03-14-09.20.01.000002", "2024-03-15-08.00.00.000000"],
        ["14.3.2024 klo 9.20", "14.3.2024 klo 10.05", "1.4.2024 klo 8.00"],
        ["14 March 2024, 9.20", "14 March 2024, 10.05", "1 April 2024, 8.00"],
        ["Nov-23", "Jan-24", "Feb-24"],
        ["Nov 99", "Jan 00", "Feb 00"],
        ["Feb-27", "Feb-28", "Mar-01"],
        ["11/2023", "1/2024", "02/2024"],
        ["11.2023", "01.2024", "02.2024"],
        ["28. Februar 2024", "1. März 2024", "1. Mai 2024"],
    ],
    ids=lambda times: times[0],
)
def test_shuffled_rows_are_sorted(read, times):
    content = "item;time\n" + "".join(f"{STEPS[k]};{times[k]}\n" for k in (1, 2, 0))
    assert read("log.csv", content)[0].texts() == STEPS


@pytest.mark.parametrize("days", [("081109", "081110"), ("20241231", "20250101"), ("2024-03-14", "2024-03-15")])
@pytest.mark.parametrize(
    "clocks", [("093000", "235900", "000100"), ("9.30", "23.59", "0.01"), ("9:30", "23:59", "0:01")]
)
def test_a_date_and_a_clock_belong_together(read, tmp_path, days, clocks):
    rows = [f"{days[k == 2]},{clocks[k]},{STEPS[k]}\n" for k in range(3)]
    assert "--order-by" not in read("log.csv", "Date,Time,item\n" + "".join(rows))[1]
    for column in ("Date", "Time"):
        assert read("log.csv", "Date,Time,item\n" + "".join(rows[::-1]), order_by=column)[0].texts() == STEPS
        assert list(expedition.forecast(pd.read_csv(tmp_path / "log.csv"), order_by=column)["item"]) == STEPS


@pytest.mark.parametrize(
    "times", [("2024-03-15", "", "2024-03-16", "2024-03-14"), ("23:58", "23:59", "00:01", "00:02")]
)
def test_rows_are_not_sorted_where_that_could_mislead(read, times):
    with pytest.raises(ExpeditionError, match="--order-by rows"):
        read("log.csv", "item,time\n" + "".join(f"a,{time}\n" for time in times))


def test_cases_of_one_day_each_that_run_newest_first_are_in_doubt(read):
    content = "case,item,date\n" + "".join(f"c{day},{step},2024-03-{day}\n" for day in (16, 15, 14) for step in STEPS)
    with pytest.raises(ExpeditionError, match=r"either way.*--order-by rows"):
        read("log.csv", content, case="case")
    assert by_case(read("log.csv", content, case="case", order_by="rows")[0]) == [STEPS] * 3


def test_only_completions_count_where_there_is_a_life_cycle(read):
    rows = [("Open", "start"), ("Open", "COMPLETE"), ("Ping", "start"), ("Close", "schedule"), ("Close", "")]
    frame = pd.DataFrame(rows, columns=["concept:name", "lifecycle:transition"])
    for name, content in (("log.xes", xes([frame.to_dict("records")])), ("log.csv", frame.to_csv())):
        found, said = read(name, content)
        assert found.texts() == ["Open", "Ping", "Close"] and "2 row(s)" in said and "--all-rows" in said
        assert read(name, content, all_rows=True)[0].texts()[:3] == ["Open+start", "Open+complete", "Ping"]
        assert len(read(name, content, column="lifecycle:transition")[0]) == 4
    assert list(expedition.forecast(frame)["item"]) == ["Open", "Ping", "Close"]


@pytest.mark.parametrize(
    ("keys", "expected"),
    [("Task Name", "Open"), ("'Task Name' lifecycle:transition", "Open"), ("concept:name 'Task Name'", "task+Open")],
)
def test_the_declared_classifier_names_the_activity(read, keys, expected):
    head = f'<classifier name="Who" keys="org:resource"/><classifier name="What" keys="{keys}"/>'
    content = xes([[{"concept:name": "task", "Task Name": "Open", "org:resource": "Ann"}]], head)
    found, said = read("log.xes", content)
    assert found.texts() == [expected] and "classifier" in said
    assert read("log.xes", content, column="concept:name")[0].texts() == ["task"]


@pytest.mark.parametrize(("column", "live", "gone"), [("deleted_at", "", "1710406800"), ("IsDeleted", "false", "true")])
def test_deleted_rows_are_left_out(read, column, live, gone):
    content = f"item,{column}\na,{live}\nb,{gone}\nc,{live}\n"
    found, said = read("log.csv", content)
    assert found.texts() == ["a", "c"] and "--all-rows" in said
    assert (
        len(read("log.csv", content, all_rows=True)[0]) == len(read("n.csv", "item,deleted\na,0\nb,7\nc,1\n")[0]) == 3
    )


def test_a_spreadsheets_marks(read):
    found, said = read("log.csv", "case,item\n21,a\n21.0,b\n1.10,a\n1.1,a\n#DIV/0!,a\n", case="case")
    assert list(found.cases.values) == ["21", "1.10", "1.1", "#DIV/0!"] and "21.0" in said and "#DIV/0!" in said
    assert "'7.0' and '7'" in read("log.csv", "n,item\n1,7\n2,7.0\n")[1]


@pytest.mark.parametrize("cells", [("['a', 'b c']", "['a']"), ("['a' 'b c']", "['a']"), ("[a,b c]", "[a]")])
def test_a_list_in_a_cell_is_its_events(read, cells):
    found, said = read("log.csv", pd.DataFrame({"item": cells}).to_csv(index_label="id"), case="id")
    assert by_case(found) == [["a", "b c"], ["a"]] and "lists" in said


def test_an_exact_name_comes_before_an_inner_field(read):
    content = '{"id": "T", "events": [{"id": 1, "name": "a"}, {"id": 2, "name": "b"}]}\n'
    found, said = read("log.jsonl", content, column="events.name", case="id")
    assert by_case(found) == [["a", "b"]] and "events.id" in said
    assert read("log", '{"events": [\n{"item": "a"},\n{"item": "b"}\n]}\n')[0].texts() == ["a", "b"]


def test_a_last_column_with_no_name(read):
    content = "Level,Event ID\r\n" + 'Information,4624,"Done.\r\n\r\nBy: a, b"\r\n' * 3
    found, said = read("log.csv", content, column="Event ID")
    assert found.texts() == ["4624"] * 3 and "no name" in said


def test_a_sheet_with_a_margin_and_merged_cells(read):
    sheet = (book := openpyxl.Workbook()).active
    for row in ([], [None, "case", "item", "n"], [None, "x", "a", 1], [None, None, "b", 2], [None, "y", "a", 3]):
        sheet.append(row)
    sheet.merge_cells("B3:B4")
    book.save(file := io.BytesIO())
    for options in ({"column": 3, "case": 2}, {"case": "case"}):
        assert by_case(read("log.xlsx", file.getvalue(), **options)[0]) == [["a", "b"], ["a"]]


@pytest.mark.parametrize("table", ["log", "keyed", "everything"])
def test_a_databases_rows_come_as_its_shell_shows_them(tmp_path, table):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "log.db")) as database:
        database.executescript("""
            CREATE TABLE log(n, item, more); INSERT INTO log VALUES (1, 'c', '{}'), (2, 'a', '{}'), (3, 'b', '{}');
            CREATE TABLE keyed(n PRIMARY KEY, item, more) WITHOUT ROWID; INSERT INTO keyed SELECT * FROM log;
            CREATE INDEX one ON log(item); CREATE INDEX two ON keyed(item); CREATE VIEW everything AS SELECT * FROM log;
            CREATE INDEX three ON log(json_extract(more, '$.a'));
        """)
    assert list(expedition.forecast(path, table=table)["item"]) == list("cab")
    if shutil.which("sqlite3"):
        assert re.findall(
            "[a-c]", subprocess.check_output(["sqlite3", path, f"SELECT * FROM {table}"], text=True, timeout=TIMEOUT)
        ) == list("cab")


def elsewhere(path, statement):
    connect = "import sqlite3, sys; c = sqlite3.connect(sys.argv[1], timeout=0, isolation_level=None)"
    code = f"{connect}; print(c.execute(sys.argv[2]).fetchall()); c.close()"
    return subprocess.run(
        [sys.executable, "-c", code, path, statement], capture_output=True, text=True, timeout=TIMEOUT
    )


@pytest.mark.parametrize("mode", ["WAL", "DELETE"])
def test_the_callers_own_connection_keeps_its_locks(tmp_path, mode):
    with contextlib.closing(sqlite3.connect(path := tmp_path / "app.db", isolation_level=None)) as app:
        app.executescript(f"PRAGMA journal_mode={mode}; CREATE TABLE t(item); INSERT INTO t VALUES ('a'), ('b')")
        app.executescript("BEGIN IMMEDIATE; INSERT INTO t VALUES ('mine')")
        for source in (path, tmp_path, sorted(tmp_path.iterdir())):
            assert list(expedition.forecast(source)["item"]) == ["a", "b"]
        assert "locked" in elsewhere(path, "INSERT INTO t VALUES ('theirs')").stderr
        app.execute("COMMIT")
        assert list(expedition.forecast(path)["item"]) == ["a", "b", "mine"]
    assert elsewhere(path, "SELECT count(*) FROM t").stdout.strip() == "[(3,)]"


def test_a_writer_never_waits_for_us(tmp_path):
    from expedition.reading.decode.lines import InputFile
    from expedition.reading.find.files import members
    from expedition.reading.formats.databases import SQLITE

    elsewhere(path := tmp_path / "app.db", "CREATE TABLE t AS SELECT 'a' AS item UNION SELECT 'b' UNION SELECT 'c'")
    for member in members([path], events=True):
        next(rows := SQLITE.rows(InputFile.of(member, {}), lambda _: ["item"]))
        assert not elsewhere(path, "INSERT INTO t VALUES ('d')").stderr
        assert [cells for _, cells in rows] == [["b"], ["c"]]
