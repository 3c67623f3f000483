"""The manual's commands and examples, run in order as a reader would."""

import os
import re
import shlex
import shutil
import subprocess
import sys
import warnings
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
import pytest

from tests.helpers.common import ROOT

PAGES = [ROOT / "README.md", ROOT / "corpora" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
WITH_EXAMPLES = ("tutorial", "api", "rules", "changes", "forecast", "guided", "predictors")


def follow(text, folder, cli=None):
    """Run each `console` command and `python` block, and return how many there were.

    Given `cli`, a command that needs no shell runs in this process, which spares starting Python each time.
    """
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks, names = re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL), {}
    for kind, block in blocks:
        if kind == "python":
            exec(block, names)
        for command in re.findall(r"^\$ (.*)", block, re.MULTILINE):
            if cli and command.startswith("expedition ") and not set(command) & set("|<>*$"):
                with warnings.catch_warnings(action="error"):
                    status, _, errors = cli(*map(os.path.expanduser, shlex.split(command)[1:]))
            else:
                done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
                status, errors = done.returncode, done.stderr
            assert status == 0 and "Warning" not in errors, (command, errors)
            assert all((folder / out).exists() for out in re.findall(r"--out (\S+)", command))
    plt.close("all")
    return len(blocks)


@pytest.mark.parametrize("page", ["README.md", *(f"docs/{name}.md" for name in WITH_EXAMPLES)])
@pytest.mark.slow
def test_the_examples_run(page, cli, quick_kinds, corpus, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("MPLCONFIGDIR", matplotlib.get_cachedir())
    shutil.copy(corpus, "my_text.txt")
    shutil.copy(ROOT / "docs" / "split-words.txt", ".")
    Path(".zsh_history").write_text(": 1700000000:0;git status\n" * 50 + ": 1700000900:0;make\n" * 50)
    Path("clicks.csv").write_text("time,page\n" + "".join(f"{k},/page{k // 50}\n" for k in range(100)))
    assert follow((ROOT / page).read_text("utf-8").split("## French, then Spanish")[0], tmp_path, cli) >= 1


def test_french_then_spanish(data, cli, quick_kinds, tmp_path):
    (tmp_path / "corpora").symlink_to(data)
    assert follow((ROOT / "docs/tutorial.md").read_text("utf-8").split("## French, then Spanish")[1], tmp_path, cli)


@pytest.mark.slow
def test_the_readmes_first_command(tmp_path):
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("would install into .venv; run the tests with scripts/test")
    (tmp_path / "scripts").symlink_to(ROOT / "scripts")
    command = re.search(r"^scripts/expedition [^#]*", (ROOT / "README.md").read_text("utf-8"), re.MULTILINE)[0]
    bare = {"shell": True, "cwd": tmp_path, "env": {**os.environ, "PATH": os.defpath}, "text": True}
    printed = subprocess.check_output(command, **bare)
    assert (
        "phrases" in command
        and "keyword␣argument" in printed
        and (tmp_path / "runs" / "run-1" / "manifest.json").exists()
    )
    suggested = printed.split("Try next:\n")[1].splitlines()
    assert all(line.startswith("  scripts/expedition ") for line in suggested)
    assert [line.split()[1] for line in suggested[:2]] == ["explore", "kinds"]
    assert "predicted by" in subprocess.check_output(suggested[4], **bare)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_source_files_that_are_named_exist(page):
    files = [path for folder in ("expedition", "scripts", "tests") for path in (ROOT / folder).rglob("*.py")]
    named = re.findall(r"`([\w/]+\.py)`", page.read_text("utf-8"))
    assert [name for name in named if not any(path.match(name) for path in files)] == []
