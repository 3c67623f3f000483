"""What earlier releases stored, and the results of the paper's learners. Never make a fixture again."""

import itertools
import json
import shutil

import pytest

import expedition
from expedition.runs.storage.manifest import FORMAT_VERSION
from tests.helpers.common import ROOT, tables
from tests.helpers.pinning import approximately, fingerprints
from tests.helpers.texts import invented_text

CASES = {
    "search": ({}, []),
    "shortest": ({"interpreter": "shortest", "predictor": "auto"}, []),
    "tracked": ({"track": ["a", "ka"], "track_ids": [2], "predictor": "qs"}, [6000]),
    "resumed": ({"order": "sequential", "predictor": "harmonic"}, [4321, 7000]),
}


def results(case, folder):
    options, extensions = CASES[case]
    expedition.simulate(invented_text(1), out=folder, episodes=4000, min_count=40, seed=7, **options)
    for episodes in extensions:
        expedition.resume(folder, episodes=episodes, corpus=invented_text(episodes))
    return fingerprints(folder)


@pytest.mark.parametrize("case", CASES)
def test_a_trial_gives_the_released_results(case, tmp_path):
    pinned = json.loads((ROOT / "tests" / "fixtures" / "pinned-results.json").read_text())[case]
    assert results(case, tmp_path) == approximately(pinned)


STORED = sorted(path.parent.name for path in (ROOT / "tests" / "fixtures").glob("*/manifest.json"))


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_every_format_has_a_fixture():
    assert {int(name[-1]) for name in STORED} == set(range(1, FORMAT_VERSION + 1))


@pytest.mark.parametrize("name", STORED)
def test_a_stored_run_opens_whole_and_stays_as_it_is(name, tmp_path):
    folder = shutil.copytree(ROOT / "tests" / "fixtures" / name, tmp_path / "old")
    before = contents(folder)
    run = expedition.load(folder)
    stored = tables(folder)
    run.stored.check_tables()
    assert run.concepts["count"].tolist() == stored["concepts.parquet"]["count"].tolist()
    assert run.history["log_loss"].equals(stored["history.parquet"]["log_loss"])
    assert run.graph().number_of_edges() == len(stored["edges.parquet"])
    assert run.extract(tmp_path / "all.parquet")["observations"] == len(stored["log"])
    assert run.summary()["corpus_bits"] > 0
    assert run.trial().episodes == run.episodes
    if (folder / "expected.json").exists():
        pieces = json.loads((folder / "expected.json").read_text("utf-8"))["pieces"]
        joined = list(itertools.chain(*pieces))
        assert run.segment(joined if run.settings["events"] else "".join(joined)) == pieces
    assert contents(folder) == before


@pytest.mark.parametrize("name", STORED)
def test_a_stored_run_resumes_with_its_log_as_a_prefix(name, tmp_path):
    old = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / name, tmp_path / "old"))
    log = tables(old.path)["log"]
    new = expedition.resume(old, episodes=None if old.settings["documents"] else old.episodes + 300)
    assert new.episodes > old.episodes
    assert tables(new.path)["log"].head(len(log)).equals(log)
    assert new.concepts["text"].tolist()[: len(old.concepts)] == old.concepts["text"].tolist()
    assert json.loads((new.path / "manifest.json").read_text())["format_version"] == FORMAT_VERSION


def test_a_model_of_format_2_opens_and_knows_what_it_has_read(tmp_path):
    """This pins the bookmarks' hashes too. Never make the fixture again."""
    model = shutil.copy(ROOT / "tests" / "fixtures" / "forecaster-format-2.model", tmp_path / "m")
    words = invented_text(1).read().split()
    (tmp_path / "log").write_text("\n".join(words[100:450]), "utf-8")
    assert expedition.forecast(tmp_path / "log", model=model).attrs["skipped"] == 200
    (whole := expedition.Forecaster()).update_many(words[:450])
    assert expedition.Forecaster.load(model).predict() == pytest.approx(whole.predict(), rel=1e-9)


def test_bayes_gives_the_released_estimates():
    """Runs that use it are resumed by replaying their logs through it."""
    pinned = json.loads((ROOT / "tests" / "fixtures" / "pinned-bayes.json").read_text("utf-8"))
    for cautious, estimates in enumerate(pinned):
        (model := expedition.Bayes(cautious=cautious)).update_many(invented_text(1).read(4000) + "ab" * 20)
        assert model.predict() == pytest.approx(estimates, rel=1e-9)
