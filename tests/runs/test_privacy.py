"""A run gives away no more than its corpus does."""

import os
import stat
from pathlib import Path

import pytest

import expedition

SECRET = "The key to the harbour office lies under the third stone from the gate."


@pytest.fixture
def text(cli, prose):
    usual = os.umask(0o022)
    Path("client-name").mkdir()
    Path("client-name/minutes.txt").write_text(
        "\n".join([*prose[:200], *[f"{k}: {SECRET}" for k in range(99)]]), "utf-8"
    )
    yield Path("client-name/minutes.txt").absolute()
    os.umask(usual)


@pytest.mark.parametrize(("private", "mode"), [("minutes.txt", 0o600), (".", 0o700)])
@pytest.mark.parametrize(
    "command", [["run"], ["run", "--trials", 2], ["sweep", "--vary", "min-count=5/9", "--trials", 1]]
)
def test_a_folder_is_no_more_readable_than_its_corpus(text, cli, private, mode, command):
    (text.parent / private).chmod(mode)
    assert cli(*command, text, "--episodes", 20, "--out", "out").status == 0
    assert stat.S_IMODE(Path("out").stat().st_mode) & 0o077 == 0


def test_exports_never_have_a_whole_path(text, cli):
    cli("run", text, "--episodes", 200, "--out", "run")
    cli("extract", "run", "--origins", "--out", "sequences.csv")
    outputs = [cli(command, "run", "e", "--json").out for command in ("show", "concordance")]
    assert "client-name" not in "".join([*outputs, Path("sequences.csv").read_text("utf-8")])
    assert expedition.load("run").concordance("harbour")["file"].unique().tolist() == ["minutes.txt"]


@pytest.mark.parametrize(("options", "holder"), [([], "a.lines.js"), (["--lines"], "a.html"), (["--no-lines"], None)])
def test_passages_and_names_are_beside_the_page_unless_asked(text, cli, quick_kinds, options, holder):
    cli("run", text, "--interpreter", "words", "--episodes", "all", "--out", "run")
    cli("explore", "run", "--out", "a.html", *options)
    for secret in ("minutes.txt", "lies under the third"):
        holders = [path.name for path in Path().glob("a.*") if secret in path.read_text("utf-8")]
        assert holders == [holder] * bool(holder)
