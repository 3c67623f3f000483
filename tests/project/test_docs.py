"""The manual's commands and examples, run in order as a reader would."""

import os
import re
import shlex
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.helpers.common import ROOT, TIMEOUT

PAGES = [ROOT / "README.md", ROOT / "corpora" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = ("tutorial", "api", "rules", "sweeps", "changes", "forecast", "guided", "predictors")


SAME_SAMPLE = sys.version_info[:2] == (3, 11)  # The sample text is Python's own reference.


def is_shown(shown, printed):
    """Whether the output starts with these lines, of which `...` stands for any."""
    lines = ["(?:.*\n)*" if line == "..." else f"{re.escape(line)} *\n" for line in shown.splitlines()]
    return bool(re.match("".join(lines), printed))


def test_a_wrong_or_missing_line_of_output_is_noticed():
    assert is_shown("a 1\n...\nd\n", "a 1\nb\nc\nd\ne\n")
    assert not any(is_shown(shown, "a 1\nb\nc\n") for shown in ("a 2\n", "a 1\nc\n", "b\n", "...\nd\n"))


def follow(text, folder, cli=None):
    """Run each `console` command and `python` block, and return how many there were.

    Given `cli`, a command that needs no shell runs in this process, which spares starting Python each time.
    """
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks, names = re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL), {}
    for kind, block in blocks:
        if kind == "python":
            exec(block, names)
        for command, shown in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", block, re.MULTILINE):
            if cli and command.startswith("expedition ") and not set(command) & set("|<>*$"):
                with warnings.catch_warnings(action="error"):
                    status, printed, errors = cli(*shlex.split(command)[1:])
            else:
                done = subprocess.run(
                    command, shell=True, env=environment, capture_output=True, text=True, timeout=TIMEOUT
                )
                status, printed, errors = done.returncode, done.stdout, done.stderr
            assert status == 0 and "Warning" not in errors, (command, errors)
            assert all((folder / out).exists() for out in re.findall(r"--out (\S+)", command))
            assert is_shown(shown, printed) or ("segment" in command and not SAME_SAMPLE), (command, printed)
    plt.close("all")
    return len(blocks)


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES)])
@pytest.mark.slow
def test_the_examples_run(page, cli, quick_kinds, tmp_path):
    for name in ("examples", "docs"):
        (tmp_path / name).symlink_to(ROOT / name)
    if page not in ("README.md", "docs/tutorial.md"):
        subprocess.run([sys.executable, "examples/samples.py"], check=True, timeout=TIMEOUT)
    assert follow((ROOT / page).read_text("utf-8").split("## French, then Spanish")[0], tmp_path, cli) >= 1


def test_french_then_spanish(data, cli, quick_kinds, tmp_path):
    (tmp_path / "corpora").symlink_to(data)
    assert follow((ROOT / "docs/tutorial.md").read_text("utf-8").split("## French, then Spanish")[1], tmp_path, cli)


def test_the_speeches(data, cli, tmp_path):
    (tmp_path / "corpora").symlink_to(data)
    assert follow((ROOT / "docs/dated.md").read_text("utf-8"), tmp_path, cli) == 2


@pytest.mark.slow
def test_the_readmes_first_command(tmp_path):
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("would install into .venv; run the tests with scripts/test")
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    command = re.search(r"^scripts/expedition [^#]*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)[0]
    bare = {"shell": True, "cwd": tmp_path, "env": {**os.environ, "PATH": os.defpath}, "text": True}
    printed = subprocess.check_output(command, **bare, timeout=TIMEOUT)
    assert (
        "phrases" in command
        and "keyword␣argument" in printed
        and (tmp_path / "runs" / "run-1" / "manifest.json").exists()
    )
    suggested = printed.split("Try next:\n")[1].splitlines()
    assert all(line.startswith("  scripts/expedition ") for line in suggested)
    assert [line.split()[1] for line in suggested[:2]] == ["explore", "kinds"]
    assert "predicted by" in subprocess.check_output(suggested[4], **bare, timeout=TIMEOUT)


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
