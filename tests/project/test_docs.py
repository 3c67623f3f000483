"""The manual's commands and examples, run in order as a reader would."""

import contextlib
import io
import os
import re
import shlex
import subprocess
import sys
import warnings
import zlib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from examples import samples
from tests.helpers.common import ROOT, TIMEOUT
from tests.helpers.pictures import is_drawn

PAGES = [ROOT / "README.md", ROOT / "corpora" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
BLOCK = re.compile(r"^```(console|sh|python|py)\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
NOT_RUN = re.compile(r"dask scheduler|nsf\.zip|scripts/test")  # The last is in the README's first block, tested below.
SAME_SAMPLE = zlib.crc32(str(sorted(samples.topics.items())).encode()) == 4273299383  # It varies with Python's version.


def is_shown(shown, printed):
    """Whether the output is just these lines, of which `...` stands for one or more."""
    lines = ["(?:.*\n)+" if line == "..." else f"{re.escape(line)} *\n" for line in shown.splitlines()]
    return bool(re.fullmatch("".join(lines), printed))


@pytest.mark.parametrize(
    "shown", ["a 2\n...\n", "a 1\nc\n", "a 1\nb\n", "b\n...\n", "...\nd\n", "a 1\nb\nc\n...\n", ""]
)
def test_a_wrong_or_missing_line_of_output_is_noticed(shown):
    assert is_shown("a 1\n...\nc\n", "a 1\nb\nc\n")
    assert not is_shown(shown, "a 1\nb\nc\n")


def blocks_of(page):
    return [block for block in BLOCK.findall(page.read_text("utf-8")) if not NOT_RUN.search(block[1])]


def output_of(command, cli):
    """A command that needs no shell runs in this process, which spares starting Python each time."""
    if command.startswith("expedition ") and not set(command) & set("|<>$"):
        with warnings.catch_warnings(action="error"):
            status, printed, errors = cli(*shlex.split(command, comments=True)[1:])
    else:
        environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
        done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True, timeout=TIMEOUT)
        status, printed, errors = done.returncode, done.stdout, done.stderr
    assert status == 0, (command, errors)
    assert "Warning" not in errors
    for out in map(Path, re.findall(r"--out (\S+)", command)):
        assert is_drawn(out) if out.suffix == ".png" else out.exists()
    return printed


def outputs_of(page, cli):
    """For each command or piece of Python: itself, what the page shows, and what it printed."""
    names = {}
    for kind, block, shown in blocks_of(page):
        if kind.startswith("py"):
            with contextlib.redirect_stdout(io.StringIO()) as printed:
                exec(block, names)
            yield block, shown, printed.getvalue()
        elif kind == "sh":
            yield block, shown, "".join(output_of(command, cli) for command in block.splitlines())
        else:
            for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
                yield command, shown, output_of(command, cli)
    plt.close("all")


@pytest.mark.parametrize("page", list(filter(blocks_of, PAGES)), ids=lambda page: page.name)
@pytest.mark.slow
def test_the_examples_print_what_is_shown(page, cli, quick_kinds, tmp_path, request):
    for name in ("examples", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    if any("corpora/" in block for _, block, _ in blocks_of(page)):
        (tmp_path / "corpora").symlink_to(request.getfixturevalue("data"))
    subprocess.run([sys.executable, "examples/samples.py"], check=True, timeout=TIMEOUT)
    uses_sample = any(re.search(r"my_text|runs/first", block) for _, block, _ in blocks_of(page))
    wrong = [
        f"{source}\n{printed}"
        for source, shown, printed in outputs_of(page, cli)
        if not is_shown(shown if SAME_SAMPLE or not uses_sample else shown and "...", printed)
    ]
    assert not wrong, "\n".join(wrong)


@pytest.mark.slow
def test_the_readmes_first_command(tmp_path):
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("would install into .venv; run the tests with scripts/test")
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    command = re.search(r"^scripts/expedition [^#]*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)[0]
    bare = {"shell": True, "cwd": tmp_path, "env": {**os.environ, "PATH": os.defpath}, "text": True}
    printed = subprocess.check_output(command, **bare, timeout=TIMEOUT)
    learned, alone = map(float, re.findall(r"\d\.\d+", printed)[:2])
    assert learned < alone - 1
    suggested = printed.split("Try next:\n")[1].splitlines()
    assert all(line.startswith("  scripts/expedition ") for line in suggested)
    subprocess.run(suggested[0], **bare, check=True, timeout=TIMEOUT)
    assert is_drawn(tmp_path / "history.png")


def test_every_picture_is_on_a_page():
    shown = {name for page in PAGES for name in re.findall(r"images/([\w.-]+)", page.read_text("utf-8"))}
    assert shown == {path.name for path in (ROOT / "docs" / "images").iterdir()}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    links = re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8"))
    for target, anchor in links:
        path = page.parent / target if target else page
        headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE) if anchor else []
        assert path.exists(), target
        assert not anchor or anchor in [re.sub(r"[^\w -]", "", own.lower()).replace(" ", "-") for own in headings], (
            anchor
        )


def test_the_readme_lists_every_page():
    listed = re.findall(r"\(docs/(\w+\.md)\)", PAGES[0].read_text("utf-8").partition("## Manual")[2])
    assert sorted(listed) == [page.name for page in PAGES[2:]]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_source_files_that_are_named_exist(page):
    files = [
        path for folder in ("expedition", "examples", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")
    ]
    named = re.findall(r"`([\w/]+\.py)`", page.read_text("utf-8"))
    assert [name for name in named if not any(path.match(name) for path in files)] == []
