"""Corpora as people download them."""

import io
import json
import os
import resource
import shutil
import subprocess
from pathlib import Path, PureWindowsPath

import pyarrow as pa
import pyarrow.feather
import pytest
from hypothesis import given
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from expedition.reading.find.folders import in_order
from tests.helpers.common import COMMAND, ROOT, TIMEOUT, assert_same_tables, tables
from tests.helpers.saved_text import LINES, SAVED, TEXT, lines_of, zipped

RECORDS = [{"id": number, "text": line} for number, line in enumerate(LINES)]
POINTER = f"version https://git-lfs.github.com/spec/v1\noid sha256:{'0f' * 32}\nsize 4096\n"


def arrow(write):
    write(file := io.BytesIO(), pa.Table.from_pylist(RECORDS))
    return file.getvalue()


def streamed(file, table):
    with pa.ipc.new_stream(file, table.schema) as writer:
        writer.write_table(table, max_chunksize=3)


def zstd(data):
    return pa.compress(data, "zstd", asbytes=True)


FORMS = {
    "lines.json": SAVED["a.jsonl"],
    "lines.txt": SAVED["a.jsonl"].decode().encode("utf-16"),
    "records.json": json.dumps(RECORDS, indent=1).encode(),
    "records": json.dumps(RECORDS).encode(),
    "strings.json": json.dumps(LINES).encode(),
    "strings": json.dumps(LINES, indent=2, ensure_ascii=False).encode(),
    "pretty.json": "".join(json.dumps(record, indent=2) for record in RECORDS).encode(),
    "a.jsonl.zst": zstd(SAVED["a.jsonl"]),
    "frames": zstd(TEXT[:20].encode()) + zstd(TEXT[20:].encode()),
    "data.arrow": arrow(streamed),
    "stream": arrow(streamed),
    "a.feather": arrow(lambda file, table: pyarrow.feather.write_feather(table, file)),
    "joined.txt": "".join(f"\ufeff{line}\n" for line in LINES).encode(),
    "joined-unended.txt": b"".join(line.encode("utf-16") for line in LINES),
    "joined.csv": "".join(f'\ufeffid,text\n1,"{line.replace(chr(34), chr(34) * 2)}"\n' for line in LINES).encode(),
    "joined.jsonl": "".join(f"\ufeff{json.dumps(record)}\n" for record in RECORDS).encode(),
    "unnamed-csv": SAVED["a.csv"],
    "set.zip": zipped({"README.md": "# A card", "data/a.jsonl": SAVED["a.jsonl"]}),
}


@pytest.mark.parametrize("name", FORMS)
def test_every_form_gives_the_text(tmp_path, name):
    (tmp_path / name).write_bytes(FORMS[name])
    assert lines_of(tmp_path / name) == LINES


@pytest.mark.parametrize(
    "text", ['["So it begins," he said]\nmore', "{x}\n{y}", '["a", "b"]\nis a list', "[1] A note", "a, b\nc, d"]
)
def test_prose_that_opens_with_a_bracket_stays_prose(text):
    assert lines_of(io.StringIO(text)) == text.split("\n")


@given(st.lists(st.text(max_size=9) | st.integers() | st.floats(allow_nan=False), max_size=9), st.integers(2, 9))
def test_a_json_array_streams_in_chunks_of_any_size(values, chunk):
    data = json.dumps([{"n": [1, {"a": "]"}], "text": value} for value in ["first", *values]]).encode()
    whole = lines_of(io.BytesIO(data), column="text")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("expedition.reading.decode.lines.CHUNK", chunk)
        assert lines_of(io.BytesIO(data), column="text") == whole and whole[0] == "first"


@pytest.mark.parametrize(
    ("name", "data", "words"),
    [
        ("a.json", FORMS["records.json"].replace(b'"id"', b"id", 2).replace(b"id", b'"id"', 1), "not JSON"),
        ("a.json", b"<!-- a comment -->\n[]", "not JSON"),
        ("a.zst", FORMS["a.jsonl.zst"][:-9], "cut short"),
        ("a.arrow", FORMS["data.arrow"][:-99], "not a readable Arrow file"),
        ("a.txt", POINTER.encode(), "git lfs pull"),
        ("a.parquet", POINTER.encode(), "git lfs pull"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_broken_or_only_a_pointer_is_refused(cli, tmp_path, name, data, words):
    (tmp_path / name).write_bytes(data)
    assert cli("run", name).refused(name, words)


@pytest.mark.parametrize(("name", "cut", "whole"), [("records.json", 9, -1), ("strings.json", 1, None)])
def test_an_array_that_was_cut_short_gives_its_whole_entries(tmp_path, caplog, name, cut, whole):
    (tmp_path / "whole.json").write_bytes(FORMS[name])
    (tmp_path / "cut.json").write_bytes(FORMS[name][:-cut])
    assert lines_of(tmp_path / "cut.json") == lines_of(tmp_path / "whole.json")[:whole] and "cut short" in caplog.text


def test_a_data_sets_folder_gives_its_shards(tmp_path, caplog):
    (tmp_path / "data").mkdir()
    for name, data in {
        "README.md": b"# Card",
        "LICENSE": b"MIT",
        "state.json": b"{}",
        "data/0.parquet": SAVED["a.parquet"],
    }.items():
        (tmp_path / name).write_bytes(data)
    assert lines_of(tmp_path) == lines_of(tmp_path, column="text") == LINES
    assert "LICENSE, README.md, state.json" in caplog.text and lines_of(tmp_path / "README.md") == ["Card"]


def test_links_are_followed_without_loops_and_what_is_lost_is_noted(tmp_path, caplog, monkeypatch):
    for name in ("corpus/a.txt", "corpus/shut/c.txt", "elsewhere/b.txt"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(name)
    for link, target in (("corpus/linked", "elsewhere"), ("elsewhere/back", "corpus"), ("corpus/gone.txt", "nothing")):
        (tmp_path / link).symlink_to(tmp_path / target)
    listing = os.scandir

    def guarded(folder):  # Permissions would not stop root.
        if Path(folder).name == "shut":
            raise PermissionError(13, "Permission denied", folder)
        return listing(folder)

    monkeypatch.setattr(os, "scandir", guarded)
    assert lines_of(tmp_path / "corpus") == ["corpus/a.txt", "elsewhere/b.txt"]
    assert "gone.txt: it is a broken link" in caplog.text and "shut: it cannot be read" in caplog.text
    with pytest.raises(ExpeditionError, match="broken link"):
        lines_of(tmp_path / "corpus" / "gone.txt")


@pytest.mark.parametrize("corpus", [".", "**/*.txt"])
def test_run_folders_are_never_corpus(cli, tmp_path, corpus):
    (tmp_path / "a.txt").write_text(TEXT, "utf-8")
    expedition.simulate(lines=["kept as a copy"], out="earlier", episodes=5, trials=2)
    assert cli("run", corpus, "--episodes", 50).status == cli("resume", "runs/run-1", "--episodes", 90).status == 0
    assert cli("run", corpus, "--episodes", 90).status == 0
    assert_same_tables("runs/run-1", "runs/run-2")
    assert lines_of(corpus) == LINES


def test_quotes_in_a_tsv_are_text(tmp_path):
    (tmp_path / "d.tsv").write_text('id\ttext\n1\t"Come in," said the host\n2\t"No."\n')
    assert lines_of(tmp_path / "d.tsv") == ['"Come in," said the host', '"No."']


def test_brackets_in_a_glob(tmp_path):
    (tmp_path / "texts [2024]").mkdir()
    for name in ("a1.txt", "a2.txt", "b [x].md"):
        (tmp_path / "texts [2024]" / name).write_text(name)
    assert lines_of(f"{tmp_path}/texts [2024]/*.txt") == ["a1.txt", "a2.txt"]
    assert lines_of(f"{tmp_path}/texts [2024]/a[2-9].txt", f"{tmp_path}/*/b [x].*") == ["a2.txt", "b [x].md"]


def test_files_sort_alike_on_windows():
    names = ["a/z.txt", "aB.txt", "a1.txt", "a.txt"]
    assert [p.as_posix() for p in in_order(list(map(PureWindowsPath, names)))] == list(
        map(str, in_order(list(map(Path, names))))
    )


@given(st.lists(st.sampled_from(["word ", " " * 700, "e\u0301" * 300, "x" * 1500, "\n", "ab c" * 400]), max_size=14))
def test_a_long_line_is_cut_as_it_streams_just_as_if_whole(parts):
    data = "".join(["a", *parts]).encode()
    whole = lines_of(io.BytesIO(data))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("expedition.reading.decode.lines.CHUNK", 333)
        assert lines_of(io.BytesIO(data)) == whole


def capped(*arguments):
    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))

    return subprocess.run(
        [*COMMAND, *map(str, arguments)], preexec_fn=cap, capture_output=True, text=True, timeout=TIMEOUT
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "start", "command", "words"),
    [
        ("text8", b"", "run", "Cut 1 long line"),
        ("a.json", b'["', "run", "limit"),
        ("a.csv", b"id,text\n1,", "run", "limit"),
        ("items", b"", "compare", "limit"),
    ],
)
def test_a_huge_line_is_cut_or_refused_within_two_gigabytes(tmp_path, name, start, command, words):
    with (tmp_path / name).open("wb") as file:
        file.writelines([start, *[b"one of many words " * 100_000] * (400 if name == "text8" else 80)])
    done = capped(command, tmp_path / name, *["--episodes", 50, "--out", tmp_path / "run"] * (command == "run"))
    (tmp_path / name).unlink()
    assert words in done.stderr and done.returncode == (2 if words == "limit" else 0), done.stderr


@pytest.mark.parametrize("out", ["run-10:30", "dyal:min_rate=0.01"])
def test_a_colon_in_an_output_is_no_uri(cli, out):
    assert cli("run", "--episodes", 200, "--out", out).status == cli("resume", out, "--episodes", 300).status == 0
    assert cli("extract", out, "--out", f"{out}/s.parquet").status == cli("compare", f"{out}/s.parquet").status == 0


def test_a_folder_with_only_a_file_managers_clutter_is_free(cli, tmp_path):
    (tmp_path / "out").mkdir()
    for name in (".DS_Store", "Thumbs.db", "._x"):
        (tmp_path / "out" / name).write_bytes(b"\0")
    assert cli("run", "--episodes", 10, "--out", "out").status == 0 and (tmp_path / "out" / ".DS_Store").exists()


def test_a_released_run_that_read_every_line_goes_on_with_those(cli):
    """Release aed08cf wrote the fixture, on a folder that it misread in five ways. Never make it again.

    Only the path in its manifest was then changed, to a relative one.
    """
    shutil.copytree(ROOT / "tests" / "fixtures" / "misread-format-1", ".", dirs_exist_ok=True)
    log = tables("run")["log"]
    assert cli("resume", "run", "--episodes", 400, "--json").json["corpus_lines"] == 8
    assert cli("resume", "run", "--episodes", 600, "--corpus", "linked").status == 0
    assert tables("run")["log"].head(len(log)).equals(log)


def test_a_released_run_with_no_copy_needs_its_corpus_as_it_was(cli):
    """Release fc56d5c wrote the fixture, with a relative path. Never make it again."""
    shutil.copytree(ROOT / "tests" / "fixtures" / "unread-format-6", ".", dirs_exist_ok=True)
    assert "of its 40 lines" in cli("concordance", "run", "tale").err
    tale = Path("tale.txt").read_bytes()
    Path("tale.txt").write_bytes(tale + b"and one more\n")
    assert cli("resume", "run", "--episodes", 20).refused("earlier release", "no copy", "--corpus")
    Path("tale.txt").write_bytes(tale)
    assert cli("resume", "run", "--episodes", 20).status == 0
    Path("tale.txt").unlink()
    assert len(expedition.load("run").concordance("tale")) == 40
