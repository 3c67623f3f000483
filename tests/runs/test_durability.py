"""Resuming, crashes, damage, and folders from earlier releases."""

import hashlib
import io
import json
import resource
import shutil
import signal
import subprocess
import sys
import time

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import expedition
from expedition import ExpeditionError
from expedition.runs.storage.manifest import read_trial_manifest
from tests.helpers.common import COMMAND, ROOT, TIMEOUT, assert_same_tables
from tests.helpers.processes import DYING, episodes_in, wait_for

pytestmark = pytest.mark.slow


@pytest.fixture
def copy(run, tmp_path):
    return shutil.copytree(run.path, tmp_path / "copy")


def test_resuming_in_steps_gives_the_unbroken_tables(run, corpus, tmp_path):
    expedition.simulate(corpus, out=tmp_path, episodes=1, min_count=100)
    for episodes in (2, 150, 1999, 3000, 3000):
        expedition.resume(tmp_path, episodes=episodes)
    assert_same_tables(run.path, tmp_path)


@pytest.mark.parametrize("step", [3, 11, *range(13, 33, 2), 47, 72])
def test_a_kill_at_any_step_of_a_checkpoint_loses_nothing(run, corpus, tmp_path, step):
    arguments = ["run", corpus, "--out", tmp_path, "--episodes", "3000", "--min-count", "100"]
    assert (
        subprocess.run([sys.executable, "-c", DYING, str(step), *arguments], timeout=TIMEOUT).returncode
        == -signal.SIGKILL
    )
    if episodes_in(tmp_path) < 0:
        expedition.simulate(corpus, out=tmp_path, episodes=3000, min_count=100)
    else:
        stopped = expedition.load(tmp_path)
        assert stopped.episodes < 3000 and stopped.episodes == stopped.summary()["episodes"]
        assert sum(len(episodes) for episodes, _, _ in stopped.stored.log()) == stopped.summary()["observations"]
        expedition.resume(tmp_path)
    assert_same_tables(run.path, tmp_path)
    assert not list(tmp_path.rglob("*.pending"))


@pytest.mark.parametrize("interpreter", ["search", "guided"])
def test_every_command_copes_with_a_trial_stopped_before_its_first_episode(corpus, cli, interpreter):
    def interrupt(done, planned):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        expedition.simulate(corpus, out="run", progress=interrupt, interpreter=interpreter)
    assert cli("concepts", "run", "--json").json == []
    assert cli("segment", "run", corpus).status == cli("graph", "run", "--out", "g.gexf").status == 0
    assert cli("explore", "run", "--out", "a.html").status == cli("export", "run", "--out", "a.json").status == 0
    assert cli("evaluate", "run", corpus, "--json").json["bits_per_character"] > 20
    for command in (["graph"], ["plot", "history"], ["plot", "rates"], ["plot", "tree"], ["plot", "stages"]):
        assert cli(*command, "run", "--out", "a.png").refused()
    assert cli("show", "run", "a").refused("no concept") and cli("compare", "run").refused("no sequence")


@pytest.mark.parametrize(("interpreter", "episodes"), [("search", 60_000), ("guided", 20_000)])
def test_kills_from_outside_at_arbitrary_moments(corpus, tmp_path, interpreter, episodes):
    whole = expedition.simulate(corpus, out=tmp_path / "whole", episodes=episodes, interpreter=interpreter)
    folder, arguments = (
        tmp_path / "killed",
        ["run", corpus, "--out", tmp_path / "killed", "--episodes", str(episodes), "--interpreter", interpreter],
    )
    for delay in (0, 0.003, 0.011, 0.02, 0.05, 0.08):
        before = episodes_in(folder)
        with subprocess.Popen([sys.executable, "-c", DYING, "0", *arguments]) as process:
            wait_for(lambda before=before: episodes_in(folder) > before)
            time.sleep(delay)
            process.kill()
        arguments = ["resume", folder]
    assert 0 < expedition.load(folder).episodes < episodes
    assert_same_tables(whole.path, expedition.resume(folder).path)


def test_ctrl_c_checkpoints_and_a_second_writer_is_refused(run, corpus, tmp_path, cli):
    folder = tmp_path / "my run"
    arguments = [*COMMAND, "run", corpus, "--out", folder, "--episodes", "50000000"]
    listening = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, **listening) as process:
        try:
            wait_for(lambda: episodes_in(folder) > 0)
            assert cli("resume", folder).refused("another process is writing")
            seen = cli("concepts", folder, "--json").json
            process.send_signal(signal.SIGINT)
            errors = process.communicate(timeout=60)[1]
        finally:
            process.kill()
    assert process.returncode == 130 and f"expedition resume '{folder}'" in errors and "Traceback" not in errors
    stopped = expedition.load(folder)
    assert len(stopped.concepts) >= len(seen)
    assert_same_tables(expedition.simulate(corpus, out=tmp_path / "whole", episodes=stopped.episodes).path, folder)


@pytest.mark.parametrize("limit", [100, 20_000, 150_000])
def test_a_full_disk_leaves_the_last_checkpoint(run, corpus, copy, tmp_path, limit):
    def fill():
        resource.setrlimit(resource.RLIMIT_FSIZE, (limit, limit))

    expedition.resume(shutil.copytree(copy, tmp_path / "whole"), episodes=9000)
    done = subprocess.run(
        [*COMMAND, "resume", copy, "--episodes", "9000"],
        preexec_fn=fill,
        capture_output=True,
        text=True,
        timeout=TIMEOUT,
    )
    assert done.returncode == 2 and "Traceback" not in done.stderr
    assert "expedition resume" in done.stderr.splitlines()[-1]
    assert_same_tables(run.path, copy)
    assert_same_tables(tmp_path / "whole", expedition.resume(copy, episodes=9000).path)


def test_a_changed_missing_or_moved_corpus(run, corpus, tmp_path, cli):
    shutil.copy(corpus, "text.txt")
    cli("run", "text.txt", "--out", "run", "--episodes", 1000, "--min-count", 100)
    (tmp_path / "text.txt").write_text("something else")
    assert "text.txt has changed" in cli("resume", "run", "--episodes", 1500).err
    (tmp_path / "text.txt").unlink()
    assert "goes on with its own copy" in cli("resume", "run", "--episodes", 2000).err
    assert cli("resume", "run", "--episodes", 5).refused("already has 2,000")
    (tmp_path / "run").rename("moved")
    assert cli("concepts", "moved", "--json").json
    assert cli("resume", "moved", "--episodes", 3000, "--corpus", corpus, "--json").json == run.summary()
    assert expedition.load("moved").stored.switches == []


@pytest.mark.parametrize("track", [[], ["x"]])
def test_switching_corpus(tmp_path, track):
    for name, stops in (("straight", [30]), ("stepped", [13, 30])):
        run = expedition.simulate(
            io.StringIO("xa\nxb"), out=tmp_path / name, episodes=10, order="sequential", track=track
        )
        with pytest.raises(ExpeditionError, match="--episodes"):
            expedition.resume(run, corpus=io.StringIO("xc"))
        run = expedition.resume(run, episodes=stops[0], corpus=io.StringIO("xc\nxd\nxe"))
        run = expedition.resume(run, episodes=stops[-1])
        assert "".join(run.sequence("x")["text"]) == "ab" * 5 + ("cde" * 7)[:20] and run.stored.switches == [11]
    assert_same_tables(tmp_path / "straight", tmp_path / "stepped")


@pytest.mark.parametrize("harm", ["flip", "cut", "remove"])
def test_any_damaged_file_is_named(run, tmp_path, cli, harm):
    for number, name in enumerate([*run.stored.manifest.files, "manifest.json"]):
        path = shutil.copytree(run.path, tmp_path / str(number)) / name
        data = bytearray(path.read_bytes())
        data[len(data) // 2] ^= 1
        path.unlink() if harm == "remove" else path.write_bytes(data if harm == "flip" else data[: len(data) // 2])
        assert cli("resume", number, "--episodes", 4000).refused(path.name)
        assert cli("extract", number, "--origins", "--out", "all.csv").refused(path.name)


@pytest.mark.parametrize(
    ("name", "column", "value"),
    [
        ("concepts.parquet", "left", 10**6), ("concepts.parquet", "left", -7), ("concepts.parquet", "text", ""),
        ("concepts.parquet", "text", "x" * 500), ("concepts.parquet", "count", None),
        ("log/0000000001.parquet", "concept", -1), ("log/0000000001.parquet", "item", 10**8),
        ("memory.parquet", "concept", 10**8), ("memory.parquet", "episode", 1), ("offers.parquet", "recent", -1),
        ("steering.parquet", "weight", 5.0), ("steering.parquet", "target", -1),
    ],
)  # fmt: skip
def test_forged_tables_never_reach_compiled_code(guided_run, tmp_path, name, column, value):
    copy = shutil.copytree(guided_run.path, tmp_path / "copy")
    table = pq.read_table(copy / name)
    forged = pa.array([*table[column].to_pylist()[:-1], value], table.schema.field(column).type)
    pq.write_table(table.set_column(table.column_names.index(column), column, forged), copy / name)
    manifest = read_trial_manifest(copy)
    manifest.files[name] = hashlib.sha256((copy / name).read_bytes()).hexdigest()
    (copy / "manifest.json").write_bytes(manifest.encode())
    with pytest.raises(ExpeditionError, match=f"{name} is damaged"):
        expedition.resume(copy, episodes=7000)


def test_a_newer_format_is_named(copy, cli):
    manifest = json.loads((copy / "manifest.json").read_text())
    (copy / "manifest.json").write_text(json.dumps({**manifest, "format_version": 99}))
    assert cli("concepts", copy).refused("manifest.json", "version 99", "upgrade")


FIXTURES = ROOT / "tests" / "fixtures"


def test_a_run_of_format_1_opens_and_resumes(tmp_path):
    """These fixtures were written by the first release. Never make them again."""
    run = expedition.load(shutil.copytree(FIXTURES / "run-format-1", tmp_path / "old"))
    expected = json.loads((FIXTURES / "run-format-1.json").read_text())
    assert {key: run.summary()[key] for key in expected["stored"]} == pytest.approx(expected["stored"])
    assert run.graph().number_of_edges() == len(pd.read_parquet(run.path / "edges.parquet"))
    resumed = expedition.resume(run, episodes=400).summary()
    assert {key: resumed[key] for key in expected["resumed"]} == pytest.approx(expected["resumed"])


@pytest.mark.parametrize("suffix", ["csv", "jsonl", "parquet", "txt"])
def test_sequence_files_of_format_1_open(suffix):
    expected = json.loads((FIXTURES / "run-format-1.json").read_text())
    for kind in ("extracted", "synthetic"):
        table = expedition.compare(FIXTURES / f"{kind}-format-1.{suffix}", "dyal")
        assert {key: table[key][0] for key in expected[kind]} == pytest.approx(expected[kind])
