import functools
import json
import os
import sys
from pathlib import Path
from typing import NamedTuple

import pytest
import typer
from hypothesis import HealthCheck, settings

import expedition
from expedition.api.selection import Selection
from expedition.api.sources import gather
from expedition.cli import main
from expedition.sources.events import read_files

os.environ["MPLBACKEND"] = "Agg"
typer.main.get_command = functools.cache(typer.main.get_command)  # Typer would build every command anew for each call.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).parent.parent
COMMAND = [sys.executable, "-m", "expedition"]
# A process that is given an environment of its own needs this to find the loops that the tests have compiled.
AS_COMPILED = {name: value for name, value in os.environ.items() if name == "NUMBA_BOUNDSCHECK"}
AWKWARD = [
    " ", "$$", "a:b", '"', "\\", "NA", "=1+1", "</script>", "<img src=x>", "[bold]", "\x1b", "\u0301", "中文",
    "\x00", "\u2028", "😀", "'=", "&lt;", ",", "\t", "␣", "_x", "%{x}",
]  # fmt: skip


def pytest_itemcollected(item):
    if {"browser", "cluster", "data"} & set(item.fixturenames):
        item.add_marker("slow")


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)

    def refused(self, *words):
        """True if this was a clean refusal, on one line that has all these words."""
        last = self.err.splitlines()[-1]
        assert (self.status, self.out, self.err.count("error: ")) == (2, "", 1), self
        assert last.startswith("error: ") and all(str(word) in last for word in words), last
        return True


@pytest.fixture
def cli(capsys, monkeypatch, tmp_path):
    """Run the command line in this process, from an empty folder."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Result(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def quick_kinds(monkeypatch):
    """The least effort, for a test that makes kinds on its way and does not judge them."""
    monkeypatch.setattr("expedition.concepts.kinds.exchange.WORK", 0)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EXPEDITION_DATA"):
        pytest.skip("set EXPEDITION_DATA to a folder with the data sets that corpora/README.md lists")
    return Path(os.environ["EXPEDITION_DATA"]).resolve()


@pytest.fixture(scope="session")
def prose():
    from pydoc_data.topics import topics

    return [line.strip() for name in sorted(topics) for line in topics[name].split("\n") if line.strip()][:2000]


@pytest.fixture(scope="session")
def corpus(prose, tmp_path_factory):
    path = tmp_path_factory.mktemp("corpus") / "prose.txt"
    path.write_text("\n".join(prose), "utf-8")
    return path


@pytest.fixture(scope="session")
def run(corpus, tmp_path_factory):
    return expedition.simulate(corpus, out=tmp_path_factory.mktemp("run"), episodes=3000, min_count=100)


@pytest.fixture(scope="session")
def guided_run(corpus, tmp_path_factory):
    return expedition.simulate(corpus, out=tmp_path_factory.mktemp("guided"), episodes=6000, interpreter="guided")


@pytest.fixture(scope="session")
def words_run(corpus, tmp_path_factory):
    return expedition.simulate(corpus, out=tmp_path_factory.mktemp("words"), episodes=6000, interpreter="words")


@pytest.fixture(scope="session")
def phrases_run(corpus, tmp_path_factory):
    return expedition.simulate(corpus, out=tmp_path_factory.mktemp("phrases"), episodes=6000, interpreter="phrases")


@pytest.fixture(scope="session")
def awkward_run(tmp_path_factory):
    """A run in which each of `AWKWARD` is a concept, is used, and both observes and is observed."""
    folder = tmp_path_factory.mktemp("awkward")
    (folder / "1.txt").write_text("\n".join(text for text in AWKWARD if text.strip()), "utf-8")
    (folder / "2.txt").write_text("\n".join(f"¤{text}¤" for text in AWKWARD), "utf-8")
    options = {"interpreter": "shortest", "order": "sequential", "min_count": 1, "compose_probability": 1.0}
    probe = expedition.simulate(folder / "1.txt", out=folder / "probe", episodes=400, **options)
    first = expedition.simulate(
        folder / "1.txt", out=folder / "run", episodes=400, max_concepts=len(probe.concepts), **options
    )
    run = expedition.resume(first, episodes=1400, corpus=folder / "2.txt")
    assert set(AWKWARD) <= set(run.concepts.query("observations > 10")["text"])
    return run


def tables(folder):
    """Every table of a run folder, as pandas reads it with no help from us."""
    import pandas as pd

    names = [*sorted(path.name for path in Path(folder).glob("[!.]*.parquet")), "log"]
    return {name: pd.read_parquet(Path(folder) / name) for name in names}


def assert_same_tables(one, other, names=None):
    import pandas as pd

    first, second = tables(one), tables(other)
    for name in names or first:
        pd.testing.assert_frame_equal(first[name], second[name], check_exact=True, obj=name)


def read_sequences(source, reading):
    return [sequence for file in read_files(source, reading) for sequence in file if len(sequence)]


@pytest.fixture
def read(tmp_path, caplog):
    """Write a file, and give its one sequence of events and the notes on it."""

    def read(name, content, **reading):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        caplog.clear()
        with caplog.at_level("INFO", "expedition"):
            [found] = gather(tmp_path / name, Selection(), reading)
        return found, "\n".join(
            note for note in caplog.messages if "Compiling" not in note and "nothing repeats" not in note
        )

    return read
