"""`scripts/environment.sh`, with a made-up Python that installs nothing."""

import os
import shutil
import subprocess

import pytest

from tests.helpers.common import ROOT

PYTHON = """#!/bin/sh
if [ "$3" = venv ]; then ln -sf "$0" .venv/bin/python; fi
"""


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "scripts").mkdir()
    for name in ("scripts/environment.sh", "pyproject.toml"):
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def in_bash(folder, commands, **variables):
    command = ["bash", "-c", f"source scripts/environment.sh; {commands}"]
    return subprocess.run(command, cwd=folder, env=os.environ | variables, capture_output=True, text=True)


def test_cdpath_does_not_change_the_root(checkout):
    assert in_bash(checkout, 'echo "$root"', CDPATH=".:/").stdout == f"{checkout.resolve()}\n"


def test_an_environment_whose_python_is_gone_is_made_again(checkout):
    (python := checkout / "python").write_text(PYTHON)
    python.chmod(0o755)
    (checkout / ".venv/bin").mkdir(parents=True)
    installs = [in_bash(checkout, "prepare", PYTHON=str(python)).stderr for _ in range(2)]
    (checkout / ".venv/bin/python").unlink()
    (checkout / ".venv/bin/python").symlink_to("gone")
    installs.append(in_bash(checkout, "prepare", PYTHON=str(python)).stderr)
    assert ["Installing" in said for said in installs] == [True, False, True]
    assert (checkout / ".venv/bin/python").exists()
