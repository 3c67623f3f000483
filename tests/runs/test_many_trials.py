"""Serial, local and Dask runs give the same tables. Every server here is started by the test, on loopback."""

import json
import os
import socket
import subprocess
import sys
import time

import filelock
import pandas as pd
import pytest

import expedition
from tests.helpers.common import COMMAND, TIMEOUT, assert_same_tables
from tests.helpers.processes import episodes_in, wait_for

pytestmark = pytest.mark.slow


def assert_same_trials(one, other):
    for first, second in zip(expedition.load(one), expedition.load(other), strict=True):
        assert_same_tables(first.path, second.path)


def test_a_folder_of_trials_is_taken_as_a_whole(cli, corpus):
    options = [corpus, "--min-count", 50, "--seed", 5]
    summary = cli("run", *options, "--trials", 3, "--episodes", 900, "--out", "serial", "--json").json
    assert [trial["seed"] for trial in summary["trials"]] == [5, 6, 7] and summary["episodes"] == 900
    assert "seed 7" in cli("run", *options, "--trials", 3, "--episodes", 400, "--jobs", 2, "--out", "local").out
    assert cli("resume", "local", "--episodes", 900, "--jobs", 2, "--json").json == summary
    assert_same_trials("serial", "local")
    cli("run", *options[:-1], 6, "--episodes", 900, "--out", "single")
    assert_same_tables("single", "serial/trial-6")
    cli("extract", "serial", "--concept", "e", "--out", "e.csv")
    assert set(pd.read_csv("e.csv")["trial"]) == {5, 6, 7} and cli("compare", "e.csv", "--json").json["sequences"] == 3
    assert cli("compare", "serial", "--json").json == cli("compare", "local", "--jobs", 2, "--json").json
    assert (
        cli("plot", "history", "serial", "--out", "h.png").status
        == cli("plot", "rates", "serial", "--out", "r.png").status
        == 0
    )
    assert cli("concepts", "serial").refused("3 trials", "trial-5")


@pytest.fixture
def cluster(tmp_path):
    def start(*arguments):
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            "--host",
            "127.0.0.1",
            "--no-dashboard",
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.DEVNULL))

    processes, contact = [], tmp_path / "scheduler.json"
    try:
        start("scheduler", "--port", "0", "--scheduler-file", contact)
        wait_for(lambda: contact.exists() and contact.read_text().endswith("}"))
        address = json.loads(contact.read_text())["address"]
        for _ in range(2):
            start("worker", address, "--nthreads", "1", "--no-nanny", "--local-directory", tmp_path / "dask")
        from distributed import Client

        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait(TIMEOUT)


def test_dask_finishes_with_the_same_tables_when_a_worker_is_killed(cli, corpus, cluster, tmp_path):
    address, workers = cluster
    options = ["run", corpus, "--trials", "2", "--episodes", "100000", "--json"]
    expected = cli(*options, "--out", "serial").json
    with subprocess.Popen(
        [*COMMAND, *options, "--out", "spread", "--scheduler", address], stdout=subprocess.PIPE
    ) as process:
        try:
            trials = [tmp_path / "spread" / f"trial-{seed}" for seed in (0, 1)]
            wait_for(
                lambda: all(
                    any(log.stat().st_size > 100_000 for log in trial.glob("log/.*.pending")) for trial in trials
                )
            )
            workers[0].kill()
            assert max(map(episodes_in, trials)) < 100_000
            assert json.loads(process.communicate(timeout=180)[0]) == expected
        finally:
            process.kill()
    assert_same_trials("serial", "spread")
    for command in (
        ["compare", "serial", "--min-length", 20_000, "-p", "dyal"],
        ["reproduce", "ema_convergences"],
        ["forecast", "serial", "--min-length", 20_000, "--limit", 2000],
    ):
        assert cli(*command, "--scheduler", address, "--json").json == cli(*command, "--json").json
    for kind, source in (("words", [corpus, "--interpreter", "guided", "--remove-spaces"]), ("events", ["--events"])):
        guided = ["run", *source, "--episodes", 2000]
        cli(*guided, "--seed", 1, "--out", kind)
        for name, way in (("threads", ["--jobs", 2]), ("cluster", ["--scheduler", address])):
            assert cli(*guided, "--trials", 2, *way, "--out", kind + name).status == 0
            assert_same_tables(kind, f"{kind}{name}/trial-1")
    marks = set()
    expedition.simulate(corpus, out="bar", episodes=20_000, scheduler=address, progress=lambda done, _: marks.add(done))
    assert len(marks) > 4 and max(marks) == 20_000


def test_a_sweep_of_rules_on_dask_has_the_same_tables(corpus, cluster, tmp_path):
    class Pairs:
        def compose(self, pieces, trial):
            return [tuple(pieces[:2])] if len(pieces) > 1 and trial.random.random() < 0.3 else []

    options = {"vary": {"interpreter": ["shortest", Pairs]}, "trials": 2, "episodes": 300}
    local = expedition.sweep(corpus, out=tmp_path / "local", **options)
    pd.testing.assert_frame_equal(
        expedition.sweep(corpus, out=tmp_path / "spread", scheduler=cluster[0], **options), local
    )
    assert_same_trials(tmp_path / "local", tmp_path / "spread")


def test_an_unreachable_scheduler_is_an_error_and_not_a_wait(cli, corpus, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        address, started = f"tcp://127.0.0.1:{closed.getsockname()[1]}", time.monotonic()
        assert cli("run", corpus, "--scheduler", address).refused("cannot reach", address)
    assert time.monotonic() - started < 25 and not list(tmp_path.iterdir())  # Dask's own limit is 30 s.


SLOW = """
import sys, time, expedition
class Slow:
    def __init__(self): self.last = None
    def update(self, item): self.last = item; time.sleep(PAUSE)
    def predict(self): return {self.last: 0.5}
PAUSE = float(sys.argv[1])
expedition.simulate(
    lines=["ab", "ac", "ba"], out=sys.argv[2], episodes=int(sys.argv[3]), predictor=Slow,
    scheduler=(sys.argv[4:] or [None])[0]
)
"""


def test_a_worker_that_is_told_to_leave_hands_its_trial_on(cluster, tmp_path):
    from distributed import Client

    (address, workers), folder = cluster, tmp_path / "run"
    subprocess.run([sys.executable, "-c", SLOW, "0", tmp_path / "serial", "1500"], check=True, timeout=TIMEOUT)
    with subprocess.Popen([sys.executable, "-c", SLOW, "0.006", folder, "1500", address]) as process:
        try:
            wait_for(lambda: episodes_in(folder) > 0)
            with Client(address, set_as_default=False) as client:
                [busy] = [worker for worker, tasks in client.processing().items() if tasks]
                pid = client.run(os.getpid, workers=[busy])[busy]
            next(worker for worker in workers if worker.pid == pid).terminate()
            assert episodes_in(folder) < 1500 and process.wait(timeout=120) == 0
        finally:
            process.kill()
    assert_same_tables(tmp_path / "serial", folder)


def test_workers_stop_and_free_the_lock_when_the_client_dies(cluster, tmp_path):
    folder = tmp_path / "run"
    with subprocess.Popen([sys.executable, "-c", SLOW, "0.001", folder, "10000000", cluster[0]]) as process:
        try:
            wait_for(lambda: episodes_in(folder) > 0)
        finally:
            process.kill()
    with filelock.FileLock(folder / ".lock", timeout=60):
        assert 0 < expedition.load(folder).episodes < 10_000_000 and not list(folder.rglob("*.pending"))


def test_the_history_of_many_trials_has_each_under_its_seed(corpus, tmp_path):
    trials = expedition.simulate(corpus, episodes=300, seed=4, trials=2, out=tmp_path / "many")
    alone = expedition.Trial(corpus, seed=5).advance(300)
    assert trials.history["trial"].tolist() == [4, 4, 4, 5, 5, 5]
    later = trials.history.query("trial == 5").drop(columns="trial").reset_index(drop=True)
    pd.testing.assert_frame_equal(later, alone.history)
