"""One click log, as many programs write it."""

import bz2
import datetime
import gzip
import inspect
import io
import json
import lzma
import sqlite3
import tarfile
import uuid
import warnings
import zipfile
from decimal import Decimal
from xml.sax.saxutils import quoteattr

import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.feather
import pyarrow.parquet as pq
import pytest

import expedition
from expedition import ExpeditionError
from expedition.reading.find import member
from expedition.reading.find.archives import zstd
from expedition.reading.formats import columnar
from expedition.reading.options import Reading, TextReading
from expedition.reading.tables import cells
from expedition.runs.storage.manifest import read_manifest
from tests.helpers.reading import items, read
from tests.helpers.saved_text import lines_of, zipped

PAGES = ["/home", "/café", "/home", "/cart", "/a&b", "/home", "/cart", "/café"] * 2
TIMES = [datetime.datetime(2024, 3, 13, 9) + datetime.timedelta(hours=5 * k) for k in range(len(PAGES))]
CLICKS = [
    {"time": time, "user": f"u{k % 3}", "page": page} for k, (time, page) in enumerate(zip(TIMES, PAGES, strict=True))
]
MIXED = CLICKS[5:] + CLICKS[:5]
BY_TIME = {"column": "page", "order_by": "time"}


def lines(template, rows=MIXED):
    return "".join(template.format(**row, k=k) + "\n" for k, row in enumerate(rows, 1))


def dumped(value):
    return json.dumps(value, default=str)


def xes(prolog=""):
    def event(click):
        stamp = f'<date key="time:timestamp" value="{click["time"].isoformat()}Z"/>'
        nested = '<string key="concept:name" value="no"/>'
        return f'<event><string key="concept:name" value={quoteattr(click["page"])}>{nested}</string>{stamp}</event>'

    traces = (
        f"<trace>{''.join(event(c) for c in CLICKS if c['user'] == user)}"
        f'<string key="concept:name" value="{user}"/></trace>'
        for user in ("u2", "u0", "u1")
    )
    return f'{prolog}<log xmlns="http://www.xes-standard.org/">{"".join(traces)}</log>'


def written(write):
    write(file := io.BytesIO())
    return file.getvalue()


def database(path, *statements):
    connection = sqlite3.connect(path)
    for statement in [*statements, "CREATE TABLE clicks(time, user, page)"]:
        connection.execute(statement)
    connection.executemany("INSERT INTO clicks VALUES (?, ?, ?)", [list(map(str, row.values())) for row in CLICKS])
    connection.commit()
    return connection


CSV = "time,page\n" + lines("{time},{page}")
NESTED = [{"time": row["time"], "event": {"page": row["page"]}} for row in MIXED]
SESSIONS = [{"id": k, "events": CLICKS[k : k + 4]} for k in range(0, 16, 4)]
FILES = {
    "a.xes": (xes(), {}),
    "packed": (gzip.compress(xes('<?xml version="1.0"?><!-- <b> -->').encode()), {}),
    "latin.xes": (xes('<?xml version="1.0" encoding="ISO-8859-1"?>').encode("latin-1"), {}),
    "standard.csv": ("time:timestamp,case:concept:name,concept:name\n" + lines("{time},{user},{page}"), {}),
    "a.xlsx": (written(lambda file: pd.DataFrame(MIXED).to_excel(file, startrow=2, startcol=1)), BY_TIME),
    "a.ods": (written(lambda file: pd.DataFrame(MIXED).to_excel(file, engine="odf")), BY_TIME),
    "nested.jsonl": ("\n".join(map(dumped, NESTED)), {**BY_TIME, "column": "event.page"}),
    "dotted.jsonl": (lines('{{"a.b": {{"c.d": "{page}"}}, "a": {{"b": 1}}}}', CLICKS), {"column": "a.b.c.d"}),
    "wrapped.json": (dumped({"time": "2020-01-01", "data": {"events": MIXED}}), BY_TIME),
    "columns.json": (dumped(pd.DataFrame(MIXED).to_dict("list")), BY_TIME),
    "sessions.jsonl": ("\n".join(map(dumped, SESSIONS)), {"column": "events.page", "case": "id"}),
    "nested.parquet": (written(lambda file: pq.write_table(pa.Table.from_pylist(NESTED), file)), BY_TIME),
    "sessions.parquet": (written(pl.DataFrame(SESSIONS).write_parquet), {"column": "events.page"}),
    "polars.arrow": (written(pl.DataFrame(MIXED).cast(pl.String).cast(pl.Categorical).write_ipc), BY_TIME),
    "common.log": (lines('::1 - - [{time:%d/%b/%Y:%H:%M:%S} +0100] "GET {page}?q={k} HTTP/2" 200 -', CLICKS), {}),
    "vhost.log": (
        lines('a:80 ::1 - bo [{time:%d/%b/%Y:%H:%M:%S} -0800] "GET {page} H" 200 1 "-" "a \\"b"'),
        {"order_by": "time"},
    ),
    "w3c.log": (
        "#Fields: date time cs-uri-stem\n"
        + lines("{time} {page}", MIXED[:9])
        + "#Version: 1.0\n#Fields: cs-uri-stem date time\n"
        + lines("{page} {time}", MIXED[9:]),
        {"order_by": "time"},
    ),
    "ConsoleHost_history.txt": (lines("{page}`\r\n -Force", CLICKS), {"first_word": True}),
    "copied.txt": (lines("{page} `\n -Force", CLICKS), {"first_word": True}),
    "history.txt": (lines("{k:5}  {page}", CLICKS), {}),
    "timed-history.txt": (lines("{k:5}* {time} {page}"), {"order_by": "time"}),
    "comments.csv": ("# made by a, b, and c\n" * 30 + "#\n" + CSV + "# the end\n", BY_TIME),
    "commented-header.csv": ("# " + CSV, BY_TIME),
    "titled.csv": ("Clicks, all users, March, 2024\n" + CSV + "\nTotal,16\n", BY_TIME),
    "fenced.csv": (f"```csv\n{CSV}```\n", BY_TIME),
    "unlabelled-total.csv": (CSV + ",16\n(16 rows)\n", BY_TIME),
    "sep.csv": ("sep=§\n" + CSV.replace(",", "§"), BY_TIME),
    "bare.csv": (lines("{k},{time},{page}"), {"column": 3, "order_by": "2"}),
    "numbered.csv": (CSV, {"column": "2", "order_by": 1}),
    "two.csv": (
        "day;clock;page\n" + lines("{time:%d.%m.%Y};{time:%I:%M %p};{page}"),
        {"column": "page", "order_by": "clock"},
    ),
    "several.csv": ("h,d,page\n" + lines("{time.hour},{time.day},{page}"), {"column": "page", "order_by": ["d", "h"]}),
    "two.csv.xz": (lzma.compress(CSV[:99].encode()) + lzma.compress(CSV[99:].encode()), BY_TIME),
    "long.csv.zst": (
        (packer := zstd.ZstdCompressor(options={zstd.CompressionParameter.window_log: 30})).compress(CSV.encode())
        + packer.flush(),
        BY_TIME,
    ),
}


@pytest.mark.parametrize("name", FILES)
def test_every_form_gives_the_clicks(tmp_path, name):
    content, options = FILES[name]
    (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    assert items(tmp_path / name, **options) == [PAGES]


@pytest.mark.parametrize("table", [SESSIONS, pd.DataFrame(SESSIONS), pl.DataFrame(SESSIONS)], ids=type)
def test_structure_in_memory(table):
    [found] = read(table, column="events.page", case="id")
    assert found.texts() == PAGES and found.cases.values == [0, 4, 8, 12]


def test_cases_share_one_sequence_and_groups_do_not(cli, tmp_path):
    [found], [standard] = read(CLICKS, column="page", case="user"), read(io.StringIO(xes()))
    for each in (found, standard):
        assert [each.cases.values[code] for code in each.cases.codes] == [row["user"] for row in CLICKS]
    pd.DataFrame(MIXED).to_csv(tmp_path / "a.csv")
    options = ["a.csv", "--column", "page", "--order-by", "user", "--order-by", "time", "--json"]
    assert [cli("compare", *options, flag, "user").json["sequences"] for flag in ("--case", "--group-by")] == [1, 3]


def test_every_reading_option_is_a_flag_and_a_keyword(cli):
    for command, kind in (("compare", Reading), ("plot rates", Reading), ("evaluate", TextReading)):
        shown = cli(*command.split(), "--help").out
        assert all(f"--{name.replace('_', '-')} " in shown for name in kind.__annotations__)
    assert "Reading" in str(inspect.signature(expedition.compare))
    with pytest.raises(TypeError, match="colum"):
        expedition.compare([1, 2], colum="a")


def test_a_corpus_with_structure():
    chat = dumped({"messages": [{"role": "user", "content": "one"}, {"content": "two\nthree"}]})
    assert lines_of(io.StringIO(chat), column="messages.content") == ["one", "two", "three"]
    with pytest.raises(ExpeditionError, match="2 values for 3"):
        items(io.StringIO('{"item": [1, 2, 3], "user": [1, 2]}'), case="user")


@pytest.mark.parametrize("doctype", ['<!DOCTYPE log [<!ENTITY a "b">]>', '<!DOCTYPE log SYSTEM "absent.dtd">'])
def test_entities_are_never_expanded(doctype):
    with pytest.raises(ExpeditionError, match="DOCTYPE"):
        items(io.StringIO(xes(doctype)))


@pytest.mark.parametrize("locking", ["NORMAL", "EXCLUSIVE"])
def test_a_database_is_read_whole_while_it_is_open(cli, tmp_path, locking):
    connection = database(tmp_path / "h.db", f"PRAGMA locking_mode = {locking}", "PRAGMA journal_mode = WAL")
    before = (tmp_path / "h.db").read_bytes(), sorted(tmp_path.iterdir())
    assert b"/home" not in before[0] and items(tmp_path / "h.db", column="page") == items(tmp_path, column="page") == [
        PAGES
    ]
    assert before == ((tmp_path / "h.db").read_bytes(), sorted(tmp_path.iterdir()))
    connection.close()
    assert items(tmp_path / "h.db", column="page") == [PAGES] and len(list(tmp_path.iterdir())) == 1


def test_tables_and_sheets_are_chosen_by_name_and_names_are_never_sql(cli, tmp_path):
    connection = database(tmp_path / "h.db", 'CREATE TABLE "a""b" AS SELECT 7 AS "c""d", 8 AS page')
    connection.execute("CREATE INDEX sorted ON clicks(page, time)")
    connection.close()
    assert items(tmp_path / "h.db", table="clicks", column="page") == [PAGES]
    assert items(tmp_path / "h.db", column='c"d') == [["7"]]
    assert cli("compare", "h.db", "--column", "page").refused("'clicks'", "--table")
    assert cli("compare", "h.db", "--table", "clicks; DROP TABLE clicks").refused("no table")
    assert cli("compare", "h.db", "--table", "clicks", "--column", "upper(page)").refused("no column")
    with pd.ExcelWriter(tmp_path / "a.xlsx") as book:
        pd.DataFrame({"text": ["one", 2]}).to_excel(book, sheet_name="Notes")
        pd.DataFrame({"text": PAGES}).to_excel(book, sheet_name="Log")
    assert cli("run", "a.xlsx").refused("'Notes', 'Log'") and lines_of(tmp_path / "a.xlsx", table="notes") == [
        "one",
        "2",
    ]
    assert (
        cli("run", "a.xlsx", "--table", "Log", "--episodes", 9).status
        == cli("resume", "runs/run-1", "--episodes", 20).status
        == 0
    )


@pytest.mark.parametrize(
    "column",
    [
        pa.array(["a", "b", "a"], pa.string_view()),
        pa.array([b"\xff", b"\xfe", b"\xff"], pa.binary_view()),
        pa.array([uuid.UUID(int=k).bytes for k in (1, 2, 1)], pa.uuid()),
        pa.array(["1", "2", "1"], pa.json_()),
        pa.array([Decimal(1), Decimal(2), Decimal(1)], pa.decimal32(3, 1)),
        pa.array([1, 2, 1], pa.int8()).cast(pa.float32()).cast(pa.float16()),
        pa.array([2**40, 2**41, 2**40], pa.timestamp("s")),
        pa.array([1, 2, 1], pa.time64("ns")),
        pa.array([1, 2, 1], pa.duration("ns")),
        pa.array([(1, 0, 0), (2, 0, 0), (1, 0, 0)], pa.month_day_nano_interval()),
        pa.RunEndEncodedArray.from_arrays([1, 2, 3], ["a", "b", "a"]),
        pa.UnionArray.from_sparse(pa.array([0, 1, 0], pa.int8()), [pa.array([1, 1, 1]), pa.array(["a"] * 3)]),
        pa.array([["a"], ["b"], ["a"]], pa.list_view(pa.string())),
    ],
    ids=lambda column: str(column.type),
)
def test_no_arrow_type_ends_in_a_traceback(cli, tmp_path, column):
    pyarrow.feather.write_feather(pa.table({"item": ["x", "y", "x"], "time": column}), tmp_path / "a.arrow")
    [[one, two, three]] = items(tmp_path / "a.arrow", column="time")
    assert one == three != two and items(tmp_path / "a.arrow", group_by="time") == [["x", "x"], ["y"]]
    assert items(tmp_path / "a.arrow", order_by="rows") == [["x", "y", "x"]]
    assert len(lines_of(tmp_path / "a.arrow", column="time")) == 3
    by_default = cli("compare", "a.arrow")
    is_ordinal = str(column.type).startswith(("extension<arrow.json>", "decimal", "halffloat", "time", "duration"))
    is_in_doubt = is_ordinal and not pa.types.is_timestamp(column.type)
    assert by_default.status == (2 if is_in_doubt else 0)
    assert "the order of 'time'" in by_default.err
    if is_ordinal:
        assert items(tmp_path / "a.arrow", order_by="time") == [["x", "x", "y"]]
    else:
        assert "cannot order by the column 'time'" in cli("compare", "a.arrow", "--order-by", "time").err


def test_a_map_is_a_record(tmp_path):
    column = pa.array([[("page", page)] for page in PAGES], pa.map_(pa.string(), pa.string()))
    pq.write_table(pa.table({"tags": column}), tmp_path / "a.parquet")
    assert items(tmp_path / "a.parquet", column="tags.page") == [PAGES]


@pytest.mark.parametrize("name", ["a.parquet", "a.arrow", "a.xlsx", "a.db"])
def test_a_huge_cell_meets_the_limit(cli, tmp_path, monkeypatch, name):
    frame, path = pd.DataFrame({"text": ["x" * 2_000]}), tmp_path / name
    writers = {"a.parquet": frame.to_parquet, "a.arrow": frame.to_feather, "a.xlsx": frame.to_excel}
    writers.get(name, lambda path: frame.to_sql("t", sqlite3.connect(path)))(path)
    for module in (cells, columnar):
        monkeypatch.setattr(module, "MAX_LINE", 1_000)
    assert cli("run", name).refused(name, "limit") and cli("compare", name, "--column", "text").refused("limit")


def test_a_workbook_that_swells_or_sprawls_is_refused(cli, tmp_path, monkeypatch):
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "item", "stray"
    book.save(tmp_path / "a.xlsx")
    assert cli("compare", "a.xlsx").refused("XFD1048576")
    monkeypatch.setattr(member, "ALWAYS_UNPACKED", 1 << 20)
    (tmp_path / "b.xlsx").write_bytes(zipped({"xl/workbook.xml": b" " * 5_000_000}))
    assert cli("compare", "b.xlsx").refused("limit on unpacked size")


def test_archives_lose_nothing():
    with warnings.catch_warnings(action="ignore"), zipfile.ZipFile(twice := io.BytesIO(), "w") as archive:
        for text in ("one", "two"):
            archive.writestr("a.txt", text)
    with tarfile.open(fileobj=(linked := io.BytesIO()), mode="w") as archive:
        plain, link = tarfile.TarInfo("a"), tarfile.TarInfo("b")
        plain.size, link.type, link.linkname = 3, tarfile.LNKTYPE, "a"
        archive.addfile(plain, io.BytesIO(b"one"))
        archive.addfile(link)
    assert lines_of(io.BytesIO(twice.getvalue()), io.BytesIO(linked.getvalue())) == ["one", "two", "one", "one"]
    with pytest.raises(ExpeditionError, match="damaged"):
        lines_of(io.BytesIO(bz2.compress(b"one\n") + b"x" + bz2.compress(b"two\n")))


@pytest.mark.parametrize(
    ("name", "content", "expected"),
    [
        (".zsh_history", "\\: > f\nls\n", [": > f", "ls"]),
        ("h", ": 1700000000:-3;echo a\rb\n: 1700000001:0;ls\n", ["echo a\rb", "ls"]),
        ("h", "#1700000000\na\n\nb\n#1700000001\nls\n", ["a\n\nb", "ls"]),
        ("h", "a \\\nb\n: 1700000000:0;x\nc\nd\ne\n", ["a \\", "b", ": 1700000000:0;x", "c", "d", "e"]),
        ("h", "    1  for a\n2 do\n".replace("2 do", "done") + "    2  ls\n    3  ls\n", ["for a\ndone", "ls", "ls"]),
    ],
)
def test_the_shells_own_rules(tmp_path, name, content, expected):
    (tmp_path / name).write_bytes(content.encode())
    assert items(tmp_path / name) == [expected]


def test_pictures_that_are_written_into_a_corpus_folder_are_no_change_of_it(cli, tmp_path):
    (tmp_path / "a.txt").write_text("some words\nand more words\n")
    run = expedition.simulate(".", out="run", episodes=50)
    run.write_graph("g.svg")
    run.write_graph("g.png")
    run.explore("e.html")
    assert "own copy" not in cli("resume", "run", "--episodes", 60).err
    (tmp_path / "b.txt").write_text("new text\n")
    assert "has changed" in cli("resume", "run", "--episodes", 70).err
    run = expedition.load("run")
    run.extract("s.csv")
    run.export("t.json")
    assert expedition.resume(run, episodes=80).episodes == 80


def test_other_unicode_versions_are_named(cli, tmp_path):
    (tmp_path / "a.txt").write_text("some words\n")
    manifest = read_manifest(expedition.simulate("a.txt", out="run", episodes=5).path)
    assert "Unicode" not in cli("resume", "run", "--episodes", 6).err
    (manifest := read_manifest(tmp_path / "run")).unicode.update(python="9.0.0", regex="10.0.0")
    (tmp_path / "run" / "manifest.json").write_bytes(manifest.encode())
    assert "Unicode 9.0.0 in Python and 10.0.0 in regex" in cli("resume", "run", "--episodes", 7).err


def test_a_plain_list_can_be_asked_to_keep_its_rows(read):
    found, _ = read("list.txt", "b\na\nb\n", order_by="rows")
    assert found.texts() == ["b", "a", "b"]
