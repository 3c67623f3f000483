"""The same text gives the same corpus, however it was saved."""

import gzip
import io
import random
import subprocess
import sys

import pytest

import expedition
from expedition import ExpeditionError
from expedition.reading.corpus.corpus import MAX_EPISODE
from expedition.reading.find import member
from expedition.support.text.normal import nfc
from tests.helpers.common import COMMAND, ROOT, TIMEOUT
from tests.helpers.saved_text import LINES, SAVED, TEXT, lines_of, zipped

SAMPLES = {
    "cp1252": TEXT,
    "shift_jis": "今日は天気がいいので、公園まで散歩に行きました。\n新しい言葉を毎日少しずつ覚えています。\n",
    "euc_jp": "今日は天気がいいので、公園まで散歩に行きました。\n新しい言葉を毎日少しずつ覚えています。\n",
    "gb18030": "今天天气很好，我们一起去公园散步。\n学习者从文本中慢慢学会新的概念。\n",
    "big5": "今天天氣很好，我們一起去公園散步。\n學習者從文本中慢慢學會新的概念。\n",
    "cp1254": "Ağaçların altında şarkı söyledik.\n",
    "cp1251": "Сегодня хорошая погода, и мы идём гулять в парк.\nКаждый день мы учим новые слова.\n",
}


@pytest.mark.parametrize("name", SAVED)
def test_every_way_of_saving(tmp_path, name):
    (tmp_path / name).write_bytes(SAVED[name])
    assert lines_of(tmp_path / name) == LINES


def test_folders_globs_and_streams(tmp_path):
    for number, line in zip((1, 2, 10, 11), LINES, strict=True):
        (tmp_path / f"part{number}.txt").write_text(line, "utf-8")
    (tmp_path / ".DS_Store").write_bytes(b"\0\0\0\1")
    assert lines_of(tmp_path) == lines_of(str(tmp_path / "*.txt")) == lines_of(io.StringIO(TEXT)) == LINES


def test_a_chunk_may_end_anywhere(monkeypatch):
    monkeypatch.setattr("expedition.reading.decode.lines.CHUNK", 3)
    monkeypatch.setattr("expedition.reading.find.member.CHUNK", 3)
    for name in ("crlf.txt", "decomposed.txt", "utf-16.txt", "utf-8-sig.txt"):
        assert lines_of(io.BytesIO(SAVED[name])) == LINES


@pytest.mark.parametrize("codec", SAMPLES)
@pytest.mark.parametrize("before", [0, 100_000])
def test_a_legacy_encoding_is_refused_until_it_is_named(codec, before):
    text = "plain ASCII line\n" * before + SAMPLES[codec] * 3
    with pytest.raises(ExpeditionError, match=f"line {before + 1}: not valid utf-8.*--encoding.*cp1252"):
        lines_of(io.BytesIO(text.encode(codec)))
    assert lines_of(io.BytesIO(text.encode(codec)), encoding=codec) == text.splitlines()


@pytest.mark.parametrize("codec", ["utf-16-le", "utf-16-be"])
def test_utf16_with_no_mark_is_refused_until_it_is_named(codec):
    with pytest.raises(ExpeditionError, match="--encoding"):
        lines_of(io.BytesIO(TEXT.encode(codec)))
    assert lines_of(io.BytesIO(TEXT.encode(codec)), encoding=codec) == LINES


def test_the_encoding_option(caplog):
    assert lines_of(io.BytesIO("łódź".encode("cp1250")), encoding="cp1250") == ["łódź"] and not caplog.text
    with pytest.raises(ExpeditionError, match="line 2: not valid ascii"):
        lines_of(io.BytesIO("a\né".encode()), encoding="ascii")
    for name in ("klingon", "base64", "\0"):
        with pytest.raises(ExpeditionError, match="unknown encoding"):
            lines_of(io.BytesIO(b"a"), encoding=name)


@pytest.mark.parametrize("line", ["déjà vu, à la française", "nothing but ASCII"])
@pytest.mark.parametrize("bad", [b"\xff\xfe", b"\x81\x8d", b"\xc3\xc3"])
def test_a_few_bad_bytes_can_be_replaced_and_change_nothing_else(line, bad):
    good = f"{line}\n".encode() * 2000
    lines = lines_of(io.BytesIO(good + b"x " + bad + b" y\n" + good), encoding_errors="replace")
    assert lines == [line] * 2000 + ["x \ufffd\ufffd y"] + [line] * 2000


def test_unusual_characters_are_only_characters():
    lines = ["a\0b", "a\u2028b\x85c\x0cd", "👩‍👩‍👧 \x1b[0m", "\u0301x"]
    assert lines_of(io.BytesIO("\n".join(lines).encode())) == lines


@pytest.mark.parametrize(
    ("data", "what"),
    [
        (b"%PDF-1.7\n1 0 obj", "a PDF"),
        (zipped({"word/document.xml": "<w/>"}), "a Word document"),
        (zipped({"xl/workbook.xml": "<w/>"}), "an Excel workbook"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Word or Excel"),
        (b"\x89PNG\r\n", "an image"),
        (random.Random(0).randbytes(5000), "not valid utf-8"),
        (bytes(5000), "binary data"),
        (gzip.compress(TEXT.encode())[:-9], "cut short"),
        (zipped({"a.txt": TEXT})[:-30], "cut short"),
        (b" \n\r\n", "empty"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_text_is_named(data, what):
    with pytest.raises(ExpeditionError, match=what):
        lines_of(io.BytesIO(data))


def test_a_file_that_swells_is_refused(monkeypatch):
    monkeypatch.setattr(member, "ALWAYS_UNPACKED", 1 << 20)
    for data in (gzip.compress(b"a" * 5_000_000), zipped(dict.fromkeys("abcde", b"a" * 900_000))):
        with pytest.raises(ExpeditionError, match="limit on unpacked size"):
            lines_of(io.BytesIO(data))


def test_a_long_line_is_cut_at_spaces_and_spills_to_disk(caplog, monkeypatch):
    monkeypatch.setattr(member, "_IN_MEMORY", 1000)
    text = " ".join(f"mot{number}é" for number in range(300_000))
    lines = lines_of(io.BytesIO(text.encode()))
    assert " ".join(lines) == text and max(map(len, lines)) <= MAX_EPISODE and "Cut 1 long line" in caplog.text


def test_endless_combining_marks_are_normalised_in_pieces():
    assert sorted(nfc("x" + "\u0316\u0301" * 200_000)) == sorted("x" + "\u0316\u0301" * 200_000)


def test_a_missing_column_lists_those_there_are(tmp_path, cli):
    (tmp_path / "a.csv").write_text("id,body\n1,some text\n")
    assert cli("run", "a.csv").refused("'body'", "--column")
    assert lines_of(tmp_path / "a.csv", column="Body") == ["some text"]


def test_a_trial_on_standard_input_can_be_resumed(tmp_path):
    subprocess.run(
        [*COMMAND, "run", "-", "--out", tmp_path / "a", "--episodes", "5"],
        input=SAVED["a.gz"],
        check=True,
        timeout=TIMEOUT,
    )
    direct = expedition.simulate(io.StringIO(TEXT), out=tmp_path / "b", episodes=50)
    assert expedition.resume(tmp_path / "a", episodes=50).summary() == direct.summary()


@pytest.mark.parametrize(
    "name", ["crlf.txt", "cr.txt", "utf-16.txt", "utf-8-sig.txt", "decomposed.txt", "a.gz", "excel.csv"]
)
def test_segment_reads_with_the_same_care(run, cli, tmp_path, monkeypatch, name):
    (tmp_path / name).write_bytes(SAVED[name])
    expected = [run.segment(line) for line in LINES]
    assert cli("segment", run.path, name, "--json").json == expected
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BufferedReader(io.BytesIO(SAVED[name]))))
    assert cli("segment", run.path, "--json", *["--column", "text"] * name.endswith(".csv")).json == expected


def test_segment_answers_each_line_as_it_arrives(run):
    with subprocess.Popen([*COMMAND, "segment", run.path], stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        for line in ("the object ", "", "é"):
            process.stdin.write(line.encode() + b"\n")
            process.stdin.flush()
            assert process.stdout.readline().decode().replace(" ", "").replace("␣", " ") == line + "\n"


def test_the_nsf_script(tmp_path):
    award = b"Title       : Whales\r\nAbstract    :\r\n\r\n      First  line.   \r\n      Second line.\r\n"
    empty = b"Title : None\nAbstract    :\n      Not Available\n"
    part = zipped({"1990/a9000001.txt": award, "1990/a9000002.txt": empty, "a9000003.txt": award, "index.html": "x"})
    (tmp_path / "nsf.zip").write_bytes(zipped({"Part1.zip": part}))
    command = [
        sys.executable,
        ROOT / "scripts" / "nsf_corpus.py",
        tmp_path / "nsf.zip",
        "--out",
        tmp_path / "c.txt.gz",
    ]
    subprocess.run(command, check=True, timeout=TIMEOUT)
    assert (
        gzip.decompress((tmp_path / "c.txt.gz").read_bytes())
        == b"First  line.\nSecond line.\n\nFirst  line.\nSecond line.\n"
    )
    assert subprocess.run(command, timeout=TIMEOUT).returncode == 2
