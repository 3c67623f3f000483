import functools
import os
from pathlib import Path

import pytest
import typer
from hypothesis import HealthCheck, settings

import expedition
from examples import samples
from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.cli import main
from tests.helpers.common import AWKWARD, Result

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


def pytest_itemcollected(item):
    if {"browser", "cluster", "data"} & set(item.fixturenames):
        item.add_marker("slow")


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    """What a test left in the clone would be in its way the next time."""
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process."""

    def call(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ending:
            main([str(argument) for argument in arguments])
        return Result(ending.value.code, *capsys.readouterr())

    return call


@pytest.fixture
def quick_kinds(monkeypatch):
    """The least effort, for a test that makes kinds on its way and does not judge them."""
    monkeypatch.setattr("expedition.analysis.kinds.exchange.WORK", 0)


@pytest.fixture(scope="session")
def data():
    if not os.environ.get("EXPEDITION_DATA"):
        pytest.skip("set EXPEDITION_DATA to a folder with the data sets that corpora/README.md lists")
    return Path(os.environ["EXPEDITION_DATA"]).resolve()


@pytest.fixture(scope="session")
def prose():
    return samples.text()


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
