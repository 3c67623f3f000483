"""Every line of a log is an event, part of one, or counted in a warning."""

import json
import os
import re
import shutil
import zipfile

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError, Forecaster
from expedition.reading.arrange.joining import rotated_logs
from tests.helpers.common import ROOT
from tests.helpers.logs import LAYOUTS, TRACES
from tests.helpers.reading import items

ONE_LINE = [layout for layout in LAYOUTS.values() if "\n" not in layout]


def syslog(days=("Sep 30",), hosts=("box",), texts=("open", "close"), count=40):
    return "".join(
        f"{days[k * len(days) // count]} 10:{k // 60:02}:{k % 60:02} {hosts[k % len(hosts)]} app[7]: "
        f"{texts[k % len(texts)]}\n"
        for k in range(count)
    )


@given(
    usual=st.sampled_from(ONE_LINE),
    others=st.lists(st.sampled_from([*ONE_LINE, "{text}", *TRACES]), max_size=8),
    order=st.randoms(use_true_random=False),
)
def test_mixed_layouts_lose_no_event(read, usual, others, order):
    layouts = [usual] * 30 + others
    order.shuffle(layouts)
    lines = [
        layout if layout in TRACES else layout.format(k=10 + k, level="INFO", text=f"did thing{k}x") + "\n"
        for k, layout in enumerate([usual, *layouts])
    ]
    found, said = read("app.log", "".join(lines), order_by="rows")
    wanted = [marker for line in lines for marker in re.findall(r"thing\d+x", line)]
    assert [marker for text in found.texts() for marker in re.findall(r"thing\d+x", text)] == wanted
    assert len(found) == len(wanted)
    traced = sum(line.count("\n") for line in lines if line in TRACES)
    assert sum(map(int, re.findall(r"(\d+) line\(s\), from line \d+ on, look like a stack trace", said))) == traced


def test_python_callers_hear_of_lines_that_are_no_events(tmp_path, caplog):
    (tmp_path / "log").write_text(f"  left over\n{syslog()}{TRACES[0]}printed by hand\n")
    assert list(expedition.forecast(tmp_path / "log")["item"])[-2:] == ["close", "printed by hand"]
    said = "\n".join(record.message for record in caplog.records if record.levelname == "WARNING")
    assert all(words in said for words in ("before the first record", "4 line(s), from line 42", "not laid out"))


@pytest.mark.parametrize(
    ("record", "place"),
    [
        ("- cmd: make\n  when: 17000000{k}\n  paths:\n    - src\n", 3),
        ("   {k}  make\n", 0),
        ("S today\nC make\nD /home\n", 3),
        ('{{"item": "make"}}\n', 3),
        ('10.0.0.1 - - [01/Mar/2025:10:00:{k} +0000] "GET make HTTP/1.1" 200 5\n', 3),
    ],
    ids=["fish", "history", "greenberg", "jsonl", "weblog"],
)
def test_other_formats_warn_of_the_lines_that_they_leave_out(read, caplog, record, place):
    records = [record.format(k=k) for k in range(10, 40)]
    records.insert(place, "// one\n// two\n")
    assert read("log", "".join(records))[0].texts() == ["make"] * 30
    [warning] = [each.message for each in caplog.records if each.levelname == "WARNING"]
    first_stray = place * record.count("\n") + 1
    assert f"2 line(s), from line {first_stray} on" in warning
    assert "left out" in warning


@pytest.mark.parametrize("host", ["info-3", "error.example.net", "debug_box", "fatal:1"])
def test_a_host_may_begin_like_a_level(read, host):
    assert read("log", syslog(hosts=("web", host)), column="host")[0].texts() == ["web", host] * 20


@pytest.mark.parametrize("days", [("Nov 30", "Dez 01"), ("janv. 31", "févr. 01"), ("mrt 31", "apr 01"), ("ago 09",)])
def test_months_in_other_languages(read, days):
    found, said = read("log", syslog(days), order_by="time")
    assert found.texts() == ["open", "close"] * 20 and "line(s)" not in said


def test_folded_repeats_get_a_note(read):
    assert (
        "20 line(s), from line 2 on, say"
        in read("log", syslog(texts=("no route", "message repeated 9 times: [ no route]")))[1]
    )


def test_logfmt_keys_in_quotes_and_a_key_named_trace(read):
    content = 'level=info "user name"=ann trace=t1 msg=in\n"user name"=bo level=info trace=t2 msg=out\n\tat a.B\n' * 3
    assert read("log", content, column="user name")[0].texts() == ["ann", "bo"] * 3
    assert read("log", content, column="trace")[0].texts() == ["t1", "t2"] * 3
    assert read("log", content, column="stack")[0].texts() == ["\tat a.B"] * 3


def test_a_bar_in_a_message(read):
    texts = ["on", "off", "on", "a|b|c"] + ["off", "on"] * 20
    content = "".join(f"20240102-10:00:{k:02}:500|Step|31|{text}\n" for k, text in enumerate(texts))
    assert [text.removeprefix("31|") for text in read("log", content)[0].texts()] == texts
    assert read("log", content, column=4)[0].texts() == texts


@pytest.mark.parametrize("day", ["24/06/19", "19/06/24"])
def test_one_day_with_a_short_year_is_the_recent_one(read, day):
    found, _ = read("log", "".join(f"{day} 20:10:{k:02} INFO a.B: step\n" for k in range(9)))
    assert str(found.times[0]).startswith("2024-06-19")


def test_a_time_with_no_year_is_shown_as_it_was_written(cli, tmp_path):
    (tmp_path / "log").write_text(syslog(count=120) + syslog(("Oct  2",), texts=("fail", "retry"), count=120))
    [time] = {row["time"][:-2] for row in cli("changes", "log", "--json").json}
    assert time == "Oct  2 10:00:" and time in cli("changes", "log").out
    ax = expedition.plot.changes(tmp_path / "log")
    assert ax.xaxis.get_major_formatter()(1, 0) == "1\nSep 30 10:00:00"


def test_columns_with_blank_or_equal_names_are_counted(read, tmp_path):
    import openpyxl

    assert read("t.csv", ",,b,c\n" + "1,2,x,y\n" * 3, column=3)[0].texts() == ["x"] * 3
    book = openpyxl.Workbook()
    for row in (["left", "right"], *[["l", "r"]] * 3):
        book.active.append([None, None, None, *row])
    book.save(tmp_path / "t.xlsx")
    assert list(expedition.forecast(tmp_path / "t.xlsx", column=5)["item"]) == ["r"] * 3


def test_merged_cells_of_opendocument_get_a_note(tmp_path, caplog):
    from odf import opendocument, table, text

    document, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="S")
    for value, more in (("item", {}), ("a", {"numberrowsspanned": 2})):
        sheet.addElement(row := table.TableRow())
        row.addElement(cell := table.TableCell(valuetype="string", **more))
        cell.addElement(text.P(text=value))
    document.spreadsheet.addElement(sheet)
    document.save(str(tmp_path / "t.ods"))
    expedition.forecast(tmp_path / "t.ods")
    assert "a merged cell counts for its first row" in caplog.text


def test_a_parquet_dictionary_of_long_texts_is_not_unpacked(tmp_path):
    texts = ["x" * 50_000, "y" * 50_000, "short"]
    column = pa.DictionaryArray.from_arrays(pa.array([2, 0, 1] * 3_000), texts)
    pq.write_table(pa.table({"item": column}), tmp_path / "t.parquet", store_schema=False)
    pa.set_memory_pool(pool := pa.proxy_memory_pool(usual := pa.default_memory_pool()))
    try:
        table = expedition.compare(tmp_path / "t.parquet", "ema", per_sequence=True)
    finally:
        pa.set_memory_pool(usual)
    KEPT_POOLS.append(pool)
    assert table["length"].tolist() == [9_000] and pool.max_memory() < 30_000_000


KEPT_POOLS = []  # Arrow's buffers must not outlive their pool.


def test_rotation_by_date_and_seconds():
    names = ["db.log-20240102-1704153600", "db.log-20240102-1704196800", "db.log"]
    assert rotated_logs(names[::-1]) == [names]


def test_new_events_under_a_later_w3c_directive_are_learned_rightly(tmp_path):
    log, model = tmp_path / "w3c.log", tmp_path / "m"
    old = "#Fields: time cs-method cs-uri-stem\n" + "10:00:00 GET /a\n10:00:00 GET /b\n" * 30
    old += "#Fields: time cs-uri-stem cs-method\n" + "".join(f"10:01:{k:02} /c{k % 3} GET\n" for k in range(50))
    log.write_text(old)
    expedition.forecast(log, model=model)
    log.write_text(old + "10:02:00 /new GET\n")
    assert list(expedition.forecast(log, model=model)["item"]) == ["/new"]


def test_a_stale_copy_in_the_same_process_cannot_save_over_a_newer_model(tmp_path):
    Forecaster().save(path := tmp_path / "m")
    one, other = Forecaster.load(path), Forecaster.load(path)
    for _ in range(2):
        one.update("a")
        one.save(path)
    with pytest.raises(ExpeditionError, match="would be lost"):
        other.save(path)


def test_any_wrong_bit_in_a_models_directory_is_a_clear_error(cli, tmp_path):
    (tmp_path / "log").write_text("a\nb\n" * 9)
    data = bytearray((ROOT / "tests/fixtures/forecaster-format-2.model").read_bytes())
    data[data.index(b"PK\x01\x02") + 6] |= 0x40
    (tmp_path / "m").write_bytes(data)
    assert cli("forecast", "log", "--model", "m").refused("damaged")


@pytest.mark.skipif(os.getuid() != 0, reason="only root can give a file away")
def test_the_lock_belongs_to_the_models_owner(tmp_path):
    shutil.copy(ROOT / "tests/fixtures/forecaster-format-2.model", path := tmp_path / "m")
    os.chown(path, 1234, 1234)
    Forecaster.load(path).save(path)
    assert (tmp_path / ".m.lock").stat().st_uid == 1234
    assert json.loads(zipfile.ZipFile(path).read("forecaster.json"))["format_version"] == 4


def test_no_pattern_has_a_possessive_group():
    """Python 3.11.0 to 3.11.4 match them wrongly. An atomic group does the same job."""
    sources = {path.name: path.read_text("utf-8") for path in (ROOT / "expedition").rglob("*.py")}
    assert [name for name, source in sources.items() if re.search(r"\)[*+?]\+", source)] == []


def test_each_raw_log_gives_all_its_events(data):
    for path in sorted((data / "logs").glob("*.log*")):
        assert expedition.compare(path, "ema", per_sequence=True)["length"].tolist() == [2_000], path


@pytest.mark.parametrize("name", ["a.csv", "a.xlsx"])
@pytest.mark.parametrize(
    ("width", "options"),
    [
        (3, {"column": 1, "order_by": "rows"}),
        (3, {"column": 1, "order_by": "2,3"}),
        (3, {"column": 1, "order_by": [2, 3]}),
        (1, {"column": 1, "order_by": "rows"}),
        (1, {"order_by": "rows"}),
    ],
)
def test_a_table_with_no_header_keeps_its_first_row_however_it_is_ordered(tmp_path, name, width, options):
    pages = ["home", "cart", "home", "help"] * 5
    table = pd.DataFrame({"page": pages, "day": [k // 4 for k in range(20)], "turn": range(20)}).iloc[:, :width]
    (table.to_csv if name == "a.csv" else table.to_excel)(tmp_path / name, header=False, index=False)
    assert items(tmp_path / name, **options) == [pages]


@pytest.mark.parametrize("source", [{"a": list("aba"), "b": list("bb")}, [list("aba"), list("bb")]])
def test_sequences_in_memory_can_be_asked_to_keep_their_order(source):
    assert items(source, order_by="rows") == [list("aba"), list("bb")]
