"""Checks that every format must pass. A new format needs only a writer here."""

import contextlib
import csv
import gzip
import io
import json
import lzma
import sqlite3
from xml.sax.saxutils import quoteattr

import pandas as pd
import pytest

from expedition import ExpeditionError
from expedition.reading.recognising import FORMATS
from tests.helpers.saved_text import zipped

ITEMS = ["open", "café", "check", "close"] * 6
ODD = ["NA", "007", "7", "null", "=1+1", "a,b", 'a"b', "a\\b", "<b>", "漢字", "🙂", "1e3", "True", "#1"] * 2


def each(template, head="", tail=""):
    def write(items):
        rows = (
            template.format(item, k=k, json=json.dumps(item), xml=quoteattr(item)) for k, item in enumerate(items, 10)
        )
        return head + "".join(row + "\n" for row in rows) + tail

    return write


def table(items):
    csv.writer(text := io.StringIO(), lineterminator="\n").writerows([("n", "item"), *enumerate(items)])
    return text.getvalue()


def saved(method, **options):
    def write(items):
        getattr(pd.DataFrame({"item": items}), method)(file := io.BytesIO(), **options)
        return file.getvalue()

    return write


def database(items):
    with contextlib.closing(sqlite3.connect(":memory:")) as own:
        pd.DataFrame({"item": items}).to_sql("log", own)
        return own.serialize()


EVENT = '<event><string key="concept:name" value={xml}/></event>'
WRITERS = {
    "lines": each("{}"),
    "rows": lambda items: json.dumps(items) + "\n",
    "csv": table,
    "jsonl": each('{{"item": {json}}}'),
    "xes": each(EVENT, "<log><trace>\n", "</trace></log>\n"),
    "weblog": each("{k}\t{}", "#Fields: n cs-uri-stem\n"),
    "syslog": each("Mar 14 09:{k}:00 box app[7]: {}"),
    "logfmt": each("level=info msg={json}"),
    "log": each("2024-03-14 09:{k}:00,000 INFO [main] a.B - {}"),
    "zsh": each(": 17104068{k}:0;{}"),
    "bash": each("#17104068{k}\n{}"),
    "fish": lambda items: each("- cmd: {}\n  when: 17104068{k}")([item.replace("\\", "\\\\") for item in items]),
    "powershell": each("{}"),
    "history": each("{k:5}  {}"),
    "greenberg": each("C {}\nD /home"),
    "author": lambda items: "".join(f"{k}:{item}, " for k, item in enumerate(items)) + "\n",
    "parquet": saved("to_parquet"),
    "arrow": saved("to_feather"),
    "workbook": saved("to_excel", index=False, engine="openpyxl"),
    "sqlite": database,
}
TEXTS = [name for name, write in WRITERS.items() if isinstance(write(ITEMS), str)]
every_format = pytest.mark.parametrize("name", FORMATS)


def content_of(name, items=ITEMS):
    return own.encode() if isinstance(own := WRITERS[name](items), str) else own


@pytest.fixture
def items_of(read):
    def items_of(name, content, **options):
        found, said = read("log", content, **options, **({"format": name} if name in ("rows", "powershell") else {}))
        return found.texts(), said

    return items_of


@every_format
@pytest.mark.parametrize("pack", [bytes, gzip.compress, lzma.compress, lambda data: zipped({"log": data})])
def test_it_is_recognised_without_a_name_however_it_is_packed(items_of, name, pack):
    assert items_of(name, pack(content_of(name)))[0] == ITEMS


@every_format
def test_an_empty_file_is_named(read, name):
    with pytest.raises(ExpeditionError, match="nothing") as error:
        read("nothing", b"", format=name)
    assert "filtering" not in str(error.value)


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_another_encoding_and_other_line_ends(items_of, name, encoding):
    content = WRITERS[name](ITEMS).replace("\n", "\r\n").encode(encoding)
    assert items_of(name, content, encoding=encoding if encoding == "cp1252" else None)[0] == ITEMS


@every_format
def test_odd_values_stay_as_they_are(items_of, name):
    odd = [item for item in ODD if (name, item) not in (("workbook", "=1+1"), ("author", "a,b"))]
    assert items_of(name, content_of(name, odd))[0] == odd


@pytest.mark.slow
@every_format
def test_a_cut_gives_the_whole_records_or_an_error(items_of, name):
    content = content_of(name)
    for end in range(len(content) - 70, len(content), 1 if name in TEXTS else 30):
        try:
            found, said = items_of(name, content[:end])
        except ExpeditionError:
            assert name in ("rows", "author") or name not in TEXTS, content[:end]
            continue
        if name not in ("rows", "author"):  # Their one line is a whole sequence.
            assert found == ITEMS[: len(found)] and len(found) >= content[:end].count(b"open") * 4 - 4, content[:end]
            assert "cut short" in said or name not in ("jsonl", "xes") or b"\n" in content[end - 1 : end + 1]


@pytest.mark.parametrize("name", [name for name in TEXTS if name not in ("rows", "author")])
def test_the_nuls_of_a_crash_are_left_out(items_of, name):
    lines = content_of(name).splitlines(keepends=True)
    found, said = items_of(name, b"".join([*lines[:10], lines[10][:3], bytes(99), *lines[10:], bytes(4096)]))
    assert found == ITEMS and "4,195 NUL bytes" in said and "1 unfinished" in said


def test_a_packed_or_wide_file_that_is_cut(items_of):
    items = [f"item {k * k}" for k in range(3_000)]
    for content in (gzip.compress(content_of("csv", items))[:-2_000], WRITERS["csv"](items).encode("utf-16")[:-2_001]):
        found, said = items_of("csv", content)
        assert 2_000 < len(found) < 3_000 and found == items[: len(found)] and "cut short" in said


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.jsonl", '{"item": "a"}\n{"item": \n{"item": "b"}'),
        ("a.jsonl", '{"item": "a"}\n{"item": "b" "c"}'),
        ("a.json", '[{"item": "a"} {"item": "b"}'),
        ("a.csv", 'n,item\n1,a\n2,"b\n3,c\n4,d'),
        ("a.xes", "<log><trace><event></trace></log>"),
    ],
)
def test_damage_before_the_end_is_an_error(read, name, content):
    with pytest.raises(ExpeditionError, match="line"):
        read(name, content)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.json", '[\n{"item": "a"},\n{"item": "b"},\n{"item": "c'),
        ("a.json", '[{"item": "a"}, {"item": "b"},'),
        ("a.csv", 'item,note\na,"x\ny"\nb,z\nc,"x\nand'),
        ("a.csv", "item,n,m\na,1,2\nb,1,2\nc,1"),
    ],
)
def test_other_cuts(read, name, content):
    found, said = read(name, content)
    assert found.texts() == ["a", "b"] and "cut short" in said
