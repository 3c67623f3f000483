"""The logs of programs and servers, and files that only look like lists of events."""

import datetime

import pytest

import expedition
from expedition import ExpeditionError
from tests.helpers.logs import LAYOUTS, TRACES

MESSAGES = ["Request received", "Query failed: no rows", "closed [ok] - bye"] * 4
LEVELS = ["INFO", "ERROR", "WARN"] * 4


def log(layout, trace=""):
    rows = enumerate(zip(LEVELS, MESSAGES, strict=True), 10)
    return "".join(f"{layout.format(k=k, level=level, text=text)}\n{trace * (k % 3 == 2)}" for k, (level, text) in rows)


@pytest.mark.parametrize("trace", ["", *TRACES], ids=["plain", "java", "python"])
@pytest.mark.parametrize("name", LAYOUTS)
def test_the_message_is_the_item(read, name, trace):
    found, said = read("app.log", log(LAYOUTS[name], trace))
    assert found.texts() == MESSAGES
    assert "read as" in said and ("stack trace" in said) == bool(trace)
    assert read("app.log", log(LAYOUTS[name], trace), column="message")[0].texts() == MESSAGES


@pytest.mark.parametrize("name", [name for name in LAYOUTS if name not in ("android", "glog")])
def test_a_log_can_be_sorted_by_its_time(read, name):
    records = [LAYOUTS[name].format(k=k, level="INFO", text=f"step {k}") + "\n" for k in (12, 10, 11)]
    assert read("app.log", "".join(records), order_by="time")[0].texts() == ["step 10", "step 11", "step 12"]


def test_other_columns_and_a_corpus(read, tmp_path):
    content = log(LAYOUTS["spring"], TRACES[0])
    assert read("app.log", content, column="level")[0].texts() == LEVELS
    assert set(read("app.log", content, column="trace")[0].texts()) == {TRACES[0].strip()}
    assert len(read("app.log", content, format="lines")[0]) == content.count("\n")
    whole, messages = (expedition.forecast(tmp_path / "app.log", text=True, **o) for o in ({}, {"column": "message"}))
    assert "".join(messages["item"]).splitlines() == MESSAGES and "2024" in "".join(whole["item"])


@pytest.mark.parametrize(
    "content",
    ["CC=gcc make\nls\nCC=gcc make\n", "<s>\nthe\n</s>\n<s>\nend\n</s>\n", "09:00\n10:30\n09:00\n", "[1, 2]\n[2, 1]\n"],
)
def test_what_only_looks_like_another_format_stays_lines(read, content):
    assert read("items", content)[0].texts() == content.splitlines()


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ('<?xml version="1.0"?>\n<WorkflowLog>\n<Process id="p"/>\n</WorkflowLog>\n', "MXML"),
        ('{\n "ocel:global-log": {},\n "ocel:events": {}\n}\n', "OCEL"),
        ('{"objectTypes": [], "eventTypes": [], "events": [{"type": "a"}]}', "OCEL"),
        ("<log>\n<object-types/>\n<events/>\n</log>\n", "OCEL"),
        ("<events>\n<event>a</event>\n<event>b</event>\n</events>\n", "is XML"),
        ('<Event xmlns="x"><Data Name="a">1</Data></Event>\n' * 3, "is XML"),
        ("<!DOCTYPE html>\n<html><body>Not found</body></html>\n", "is HTML"),
        ("2024-03-14 09:00:00,u1,Open\n2024-03-14 09:01:00,u2,Close\n", "--column 3"),
    ],
)
def test_what_is_not_read_is_refused_by_name(read, content, words):
    with pytest.raises(ExpeditionError, match=words):
        read("log", content)
    assert len(read("log", content, format="lines")[0]) == len(content.splitlines())


@pytest.mark.parametrize("gap", [" ", ",", "\t", ", "])
@pytest.mark.parametrize(
    "lists", [["11 9 9", "11 9 7 9", "11 5"], ["Open Check Close", "Open Ask Check Close", "Open Close"]]
)
def test_lines_that_are_lists_get_advice_that_works(read, tmp_path, lists, gap):
    assert "--format rows" in read("log", "".join(line.replace(" ", gap) + "\n" for line in lists * 10))[1]
    assert list(expedition.forecast(tmp_path / "log", format="rows")["item"]) == " ".join(lists * 10).split()


def test_lines_of_json_lists_are_sequences(tmp_path):
    (tmp_path / "log").write_text('["sign in", "pay"]\n["sign in", "look", "pay"]\n')
    assert list(expedition.forecast(tmp_path / "log")["item"]) == ["sign in", "pay", "sign in", "look", "pay"]


def test_times_within_lines_are_noted_though_other_lines_repeat(read):
    assert "most are different" in read("log", log("job {text} at 09:{k:02}:00", TRACES[0] * 3))[1]
    assert not read("log", "git add .\ngit commit -m x\nls\nmake test\n" * 9)[1]


REQUEST = ' [14/Mar/2024:09:00:00 +0000] "GET /a HTTP/1.1" 200 5'


@pytest.mark.parametrize(
    ("line", "column", "expected"),
    [
        (f"203.0.113.1, 10.9.9.9 - -{REQUEST}", "client", "203.0.113.1"),
        (f"203.0.113.1,10.1.1.1, 10.9.9.9 - ann{REQUEST}", "client", "203.0.113.1"),
        (f"shop.example:443 2001:db8::1 - -{REQUEST}", "client", "2001:db8::1"),
        (f"10.9.9.9 (203.0.113.1) - -{REQUEST}", "forwarded", "203.0.113.1"),
        (f'10.9.9.9 - -{REQUEST} "-" "ua" "203.0.113.1, 10.1.1.1"', "forwarded", "203.0.113.1"),
        (f"192.0.2.1 - Ann Lee{REQUEST}", "user", "Ann Lee"),
        (f"192.0.2.1 - Lee, Ann B{REQUEST}", "user", "Lee, Ann B"),
        (f"shop.example 192.0.2.1 - Ann Lee{REQUEST}", "client", "192.0.2.1"),
    ],
)
def test_who_made_a_request(read, line, column, expected):
    assert read("access.log", f"{line}\n" * 2, column=column)[0].texts() == [expected] * 2


@pytest.mark.parametrize(
    "layout",
    [
        "%F %r ", "%F %T ", "[%F %T] ", "%d/%m/%y %T ", "%c ", "%s ", "%b %e %H:%M ", "%a %d %B %Y, %I:%M %p: ",
        "%FT%T+0100 ", "%F %T CET ", "%Y%m%d-%H%M%S ", "%F %T | ", "%F %T -> ", "(%T) ", "%F at %T  ", "%F %T",
    ],
)  # fmt: skip
def test_history_with_any_time_format(read, layout):
    commands = ["git add", "./run -n 3", "ls", "python3 a.py", "git push", "[ -f a ]"] * 2
    times = (datetime.datetime(2024, 2, 25, 9) + datetime.timedelta(hours=17 * k) for k in range(len(commands)))
    content = "".join(
        f"{k:5}  {time:{layout}}{own}\n" for k, (time, own) in enumerate(zip(times, commands, strict=True), 1)
    )
    assert read("history.txt", content)[0].texts() == commands


def test_the_journals_bytes_are_text(read):
    lines = (f'{{"__CURSOR": "c", "MESSAGE": {value}}}\n' for value in ('"a"', "[27, 111, 107]", '"b"'))
    assert read("journal.json", "".join(lines), column="MESSAGE")[0].texts() == ["a", "\x1bok", "b"]
    assert "only some records" in read("other.json", '{"item": "a"}\n{"item": [1, 2]}\n')[1]


def test_a_line_with_no_time_stays_after_the_line_before_it(read):
    lines = [f"2024-05-06 09:{minute:02}:00 INFO step {minute}" for minute in [*range(20, 40), *range(20)]]
    lines.insert(3, "Terminated")
    found, _ = read("app.log", "\n".join(lines), order_by="time")
    assert found.texts()[19:25] == ["step 19", "step 20", "step 21", "step 22", "Terminated", "step 23"]


@pytest.mark.parametrize("host", ["CET-7", "AM-web", "UTC", "EST.example"])
def test_a_host_is_not_taken_for_a_zone(read, host):
    lines = [f"Jun  4 08:00:{k:02} {[host, 'mail'][k % 3 > 0]} cron[{k}]: {['up', 'down'][k % 2]}" for k in range(40)]
    assert read("syslog", "\n".join(lines))[0].texts() == ["up", "down"] * 20
