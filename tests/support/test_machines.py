"""Shaky disks, and Windows. What only Windows would do is simulated."""

import errno
import os
import stat
import subprocess
import sys
import threading
import tomllib
from pathlib import Path

import pytest
import typer.core
from packaging.requirements import Requirement

import expedition
from expedition.cli import main
from expedition.support.showing import shell
from expedition.support.workers import workers
from tests.helpers.common import AS_COMPILED, COMMAND, ROOT, TIMEOUT, assert_same_tables

pytestmark = pytest.mark.slow


def test_a_share_that_cannot_sync_a_folder(run, corpus, tmp_path, monkeypatch):
    def fsync(descriptor):
        if stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(errno.EINVAL, "Invalid argument")

    monkeypatch.setattr(os, "fsync", fsync)
    assert_same_tables(run.path, expedition.simulate(corpus, out=tmp_path, episodes=3000, min_count=100).path)


def test_a_file_that_is_held_for_a_while_is_replaced_after(run, corpus, tmp_path, monkeypatch):
    replace, calls = os.replace, []

    def held(*arguments):
        calls.append(arguments)
        if len(calls) % 3:
            raise PermissionError(errno.EACCES, "The file is being used by another process")
        replace(*arguments)

    monkeypatch.setattr(os, "replace", held)
    other = expedition.simulate(corpus, out=tmp_path / "run", episodes=3000, min_count=100)
    other.extract(tmp_path / "a.csv", top=1)
    assert_same_tables(run.path, other.path)
    assert (tmp_path / "a.csv").exists()


def test_the_main_thread_never_waits_on_a_task_without_a_timeout(monkeypatch):
    timeouts, wait, pause = [], threading.Condition.wait, threading.Event()

    def watched(condition, timeout=None):
        if threading.current_thread() is threading.main_thread():
            timeouts.append(timeout)
        return wait(condition, timeout)

    with workers() as pool:
        pool.map(int, [()])  # Starting the thread is a wait too, but a short one.
        monkeypatch.setattr(threading.Condition, "wait", watched)
        assert pool.map(pause.wait, [(0.35,)]) == [False]
    assert len(timeouts) > 1 and all(timeout is not None and timeout < 1 for timeout in timeouts)


def test_arguments_are_not_expanded_as_on_windows(awkward_run, monkeypatch, capsys):
    class Windows:
        name = "nt"

        def __getattr__(self, name):
            return getattr(os, name)

    monkeypatch.setattr(typer.core, "os", Windows())
    monkeypatch.setattr(shell, "program", shell.program)
    monkeypatch.setattr(sys, "argv", ["expedition", "show", str(awkward_run.path), "--json", "*"])
    with pytest.raises(SystemExit):
        main()
    assert "no concept '*'" in capsys.readouterr().err


def test_globs_and_homes_are_expanded_where_a_shell_does_not(cli, tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    for name in ("a", "b"):
        cli("run", "--episodes", 200, "--out", f"~/runs/{name}")
    assert cli("plot", "history", "~/runs/*", "--out", "~/h.png").status == 0 and (tmp_path / "h.png").exists()


def test_suggested_commands_suit_cmd_and_powershell(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert shell.command("show", r"runs\run-1", " the") == r'expedition show runs\run-1 " the"'
    assert shell.quoted("C:\\my runs\\") == '"C:\\my runs\\\\"' and not any(
        map(shell.survives, ['a"b', "%PATH%", "$x"])
    )


def test_redirected_output_is_utf8_whatever_the_code_page(guided_run):
    legacy = {**AS_COMPILED, "LC_ALL": "C", "PYTHONCOERCECLOCALE": "0", "PYTHONUTF8": "0"}
    printed = subprocess.check_output(
        [*COMMAND, "concepts", guided_run.path], env=legacy, stderr=subprocess.DEVNULL, timeout=TIMEOUT
    )
    assert "␣the" in printed.decode()


@pytest.mark.parametrize(
    ("system", "machine", "allowed"),
    [("darwin", "x86_64", False), ("darwin", "arm64", True), ("linux", "x86_64", True)],
)
def test_intel_macs_get_a_numba_that_has_wheels(system, machine, allowed):
    needs = map(Requirement, tomllib.loads(Path(ROOT, "pyproject.toml").read_text())["project"]["dependencies"])
    there = {"sys_platform": system, "platform_machine": machine}
    numba = [
        each.specifier for each in needs if each.name == "numba" and (not each.marker or each.marker.evaluate(there))
    ]
    assert all("0.62.1" in each for each in numba) and all("0.63" in each for each in numba) == allowed
