"""The results of release aed08cf, which wrote fixtures/pinned-results.json. Never make that file again."""

import json
import shutil

import pytest

import expedition
from tests.helpers.common import ROOT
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


def test_a_guided_run_of_format_2_opens_and_resumes(tmp_path):
    """This pins the guided interpreter too. Never make the fixture again."""
    run = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / "guided-format-2", tmp_path / "old"))
    pinned = json.loads((run.path / "expected.json").read_text("utf-8"))
    assert run.segment("".join(pinned["pieces"])) == pinned["pieces"]
    expedition.resume(run, episodes=4000, corpus=invented_text(2))
    found, bits = fingerprints(run.path), expedition.load(run.path).history.set_index("episode")["bits_per_character"]
    assert {key: found[key] for key in found if "bits" not in key} == approximately(pinned["resumed"])
    assert (bits.isna() == (bits.index <= run.episodes)).all()


def test_a_run_on_events_of_format_3_opens_and_resumes(tmp_path):
    """This pins the rules for routines too. Never make the fixture again."""
    run = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / "events-format-3", tmp_path / "old"))
    pinned = json.loads((run.path / "expected.json").read_text("utf-8"))
    assert run.segment([item for piece in pinned["pieces"] for item in piece]) == pinned["pieces"]
    expedition.resume(run, episodes=2000)
    assert fingerprints(run.path) == approximately(pinned["resumed"])


@pytest.mark.parametrize("name", ["plain", "taught"])
def test_a_words_run_of_format_4_opens_and_resumes(tmp_path, name):
    """This pins the words interpreter too, but not its shipped weights. Never make the fixtures again."""
    run = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / f"words-{name}-format-4", tmp_path / "old"))
    pinned = json.loads((run.path / "expected.json").read_text("utf-8"))
    assert run.segment("".join(pinned["pieces"])) == pinned["pieces"]
    expedition.resume(run, episodes=600, corpus=invented_text(2))
    assert fingerprints(run.path) == approximately(pinned["resumed"])


def test_a_phrases_run_of_format_5_opens_and_resumes(tmp_path):
    """This pins the phrases interpreter too. Never make the fixture again."""
    run = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / "phrases-format-5", tmp_path / "old"))
    pinned = json.loads((run.path / "expected.json").read_text("utf-8"))
    assert run.segment("".join(pinned["pieces"])) == pinned["pieces"]
    expedition.resume(run, episodes=1100, corpus=invented_text(2))
    assert fingerprints(run.path) == approximately(pinned["resumed"])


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
