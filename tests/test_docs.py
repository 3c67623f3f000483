"""The manual's commands and examples, run in order as a reader would."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from tests.conftest import ROOT

PAGES = [ROOT / "README.md", ROOT / "corpora" / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def follow(text, folder):
    """Run each `console` command and `python` block, and return how many there were."""
    environment = {**os.environ, "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    blocks, names = re.findall(r"```(console|python)\n(.*?)```", text, re.DOTALL), {}
    for kind, block in blocks:
        if kind == "python":
            exec(block, names)
        for command in re.findall(r"^\$ (.*)", block, re.MULTILINE):
            done = subprocess.run(command, shell=True, env=environment, capture_output=True, text=True)
            assert done.returncode == 0 and "Warning" not in done.stderr, (command, done.stderr)
            assert all((folder / out).exists() for out in re.findall(r"--out (\S+)", command))
    plt.close("all")
    return len(blocks)


@pytest.mark.parametrize("page", ["README.md", "docs/tutorial.md", "docs/api.md"])
def test_the_examples_run(page, corpus, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(corpus, "my_text.txt")
    assert follow((ROOT / page).read_text("utf-8").split("## French, then Spanish")[0], tmp_path) >= 2


def test_french_then_spanish(data, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "corpora").symlink_to(data)
    assert follow((ROOT / "docs/tutorial.md").read_text("utf-8").split("## French, then Spanish")[1], tmp_path)


def test_the_readmes_first_command(tmp_path):
    if Path(sys.prefix) != ROOT / ".venv":
        pytest.skip("would install into .venv; run the tests with scripts/test")
    done = subprocess.run([ROOT / "scripts" / "expedition", "run"], cwd=tmp_path, capture_output=True, text=True)
    assert "Try next" in done.stdout and (tmp_path / "runs" / "run-1" / "manifest.json").exists()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
