"""`scripts/environment.sh`, with a made-up Python that installs nothing."""

import ast
import os
import re
import shutil
import subprocess
import tomllib

import pytest
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from tests.helpers.common import ROOT, TIMEOUT

PYTHON = """#!/bin/sh
if [ "$3" = venv ]; then ln -sf "$0" .venv/bin/python; fi
"""


@pytest.fixture
def checkout(tmp_path):
    (tmp_path / "scripts").mkdir()
    for name in ("scripts/environment.sh", "pyproject.toml", "constraints.txt"):
        shutil.copy(ROOT / name, tmp_path / name)
    return tmp_path


def in_bash(folder, commands, **variables):
    command = ["bash", "-c", f"source scripts/environment.sh; {commands}"]
    return subprocess.run(
        command, cwd=folder, env=os.environ | variables, capture_output=True, text=True, timeout=TIMEOUT
    )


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


def test_the_known_versions_are_names_and_versions_alone_and_suit_the_package():
    pins = [Requirement(line) for line in (ROOT / "constraints.txt").read_text().splitlines()]
    assert [pin for pin in pins if pin.url or [each.operator for each in pin.specifier] != ["=="]] == []
    needs = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    for python in ("3.11", "3.12", "3.13", "3.14"):
        there = {"python_version": python, "python_full_version": f"{python}.0"}
        known = {pin.name: pin for pin in pins if not pin.marker or pin.marker.evaluate(there)}
        for need in map(Requirement, needs):
            if not need.marker or need.marker.evaluate(there):
                [pinned] = known[canonicalize_name(need.name)].specifier
                assert pinned.version in need.specifier, (python, need)


def test_every_process_that_a_test_waits_for_has_a_time_out():
    for path in (ROOT / "tests").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = ast.unparse(node.func) if isinstance(node, ast.Call) else ""
            if re.fullmatch(r"subprocess\.(run|call|check_\w+)|.*\.communicate", name):
                assert "timeout" in [each.arg for each in node.keywords], f"{path}:{node.lineno}"
