"""A saved model is never lost, exposed, or read back as something else."""

import datetime
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError, Forecaster
from tests.helpers.common import ROOT, TIMEOUT


def taught(items):
    (model := Forecaster()).update_many(items)
    return model


@pytest.mark.slow
def python(code, *arguments, **options):
    return subprocess.Popen([sys.executable, "-P", "-c", f"import expedition, sys\n{code}", *arguments], **options)


@pytest.mark.slow
def test_processes_and_threads_take_turns(tmp_path):
    code = "for _ in range(10): expedition.forecast(list('abc'), model=sys.argv[1])"
    others = [python(code, tmp_path / "m") for _ in range(2)]
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: expedition.forecast(list("abc"), model=tmp_path / "m"), range(20)))
    assert [other.wait(TIMEOUT) for other in others] == [0, 0] and Forecaster.load(tmp_path / "m").engine.clock == 120


def test_another_process_is_not_overwritten(tmp_path):
    taught("abc").save(path := tmp_path / "m")
    (model := Forecaster.load(path)).save(path)
    model.save(path)
    python("expedition.forecast(list('xyz'), model=sys.argv[1])", path).wait(TIMEOUT)
    with pytest.raises(ExpeditionError, match="another process"):
        model.save(path)
    model.save(path, force=True)
    assert Forecaster.load(path).engine.clock == 3


def test_threads_save_while_another_learns(tmp_path):
    model = taught("abc")
    with ThreadPoolExecutor(3) as pool:
        learning = pool.submit(model.update_many, (k * k % 97 for k in range(100_000)))
        list(pool.map(lambda _: (model.save(tmp_path / "m"), Forecaster.load(tmp_path / "m")), range(12)))
    assert learning.result() is None and model.engine.clock == 100_003


def test_a_kill_leaves_a_whole_model_and_no_litter(tmp_path):
    taught(k * k % 991 for k in range(20_000)).save(path := tmp_path / "m")
    code = "m = expedition.Forecaster.load(sys.argv[1]); print(flush=True)\nwhile True: m.save(sys.argv[1])"
    for pause in (0.01, 0.05):
        with python(code, path, stdout=subprocess.PIPE) as saving:
            saving.stdout.readline(), time.sleep(pause), saving.send_signal(signal.SIGKILL)
        assert Forecaster.load(path).engine.clock == 20_000
    Forecaster.load(path).save(path)
    assert sorted(os.listdir(tmp_path)) == [".m.lock", "m"]


def test_modes_and_links(tmp_path):
    taught("abc").save(real := tmp_path / "real")
    assert real.stat().st_mode & 0o777 == 0o600
    real.chmod(0o640)
    (link := tmp_path / "link").symlink_to("real")
    expedition.forecast(list("abc"), model=link)
    assert link.is_symlink() and real.stat().st_mode & 0o777 == 0o640 and Forecaster.load(real).engine.clock == 6


def test_what_is_saved_comes_back_the_same(tmp_path):
    items = [
        pd.NaT,
        pd.Timestamp("2024-03-14 09:00:00.000000001"),
        pd.Timestamp("2024-03-14", tz="UTC"),
        ("a", 1.5),
        "\udc80",
    ]
    taught(items).save(tmp_path / "m")
    assert Forecaster.load(tmp_path / "m").predict() == taught(items).predict()

    class Day(datetime.date):
        __hash__ = object.__hash__

    for odd in ("\ud83d" + "\ude00", Day(2024, 3, 14)):
        with pytest.raises(ExpeditionError, match="cannot save"):
            taught([odd]).save(tmp_path / "m")
    assert Forecaster.load(tmp_path / "m").engine.clock == len(items)


def test_a_model_without_bookmarks_says_so_once(cli, tmp_path):
    shutil.copy(ROOT / "tests/fixtures/forecaster-format-1-events.model", tmp_path / "m")
    (tmp_path / "log").write_text("open\nwork\nclose\n")
    Forecaster.load(tmp_path / "m").save(tmp_path / "m")
    first, second = (cli("forecast", "log", "--model", "m").err for _ in range(2))
    assert "did not note" in first and "did not note" not in second and "nothing is new" in second


@pytest.fixture
def shared_folder():
    """No other user can reach one of pytest's."""
    with tempfile.TemporaryDirectory() as folder:
        yield folder


@pytest.mark.skipif(os.getuid() != 0, reason="only root can become another user")
def test_a_teammate_who_saves_a_shared_model_keeps_its_group(shared_folder, monkeypatch):
    owner, teammate, team = 50_001, 50_002, 50_000
    monkeypatch.chdir(shared_folder)
    (model := Forecaster()).save("m")
    os.remove(".m.lock")
    for name, mode in ((".", 0o770), ("m", 0o660)):
        os.chown(name, owner, team)
        os.chmod(name, mode)
    groups = os.getgroups()
    try:
        os.setgroups([team])
        os.setegid(teammate)
        os.seteuid(teammate)
        model.save("m", force=True)
    finally:
        os.seteuid(0)
        os.setegid(0)
        os.setgroups(groups)
    assert [(os.stat(name).st_gid, os.stat(name).st_mode & 0o777) for name in ("m", ".m.lock")] == [(team, 0o660)] * 2
