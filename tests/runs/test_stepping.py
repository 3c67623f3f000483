"""A trial in memory is the trial that `simulate` runs, however it is driven."""

import copy
import itertools
import random
import shutil

import matplotlib.pyplot as plt
import pandas as pd
import pytest

import expedition
from expedition import ExpeditionError, Trial, plot
from tests.helpers.common import ROOT, assert_same_tables

OPTIONS = {
    "search": {"min_count": 30},
    "shortest": {"min_count": 30, "predictor": "qs"},
    "guided": {"predictor": "auto"},
    "words": {"order": "sequential"},
    "phrases": {},
}


def driven(trial, episodes, draw, folder):
    """Any mix of the ways to go on."""
    while left := episodes - trial.episodes:
        way = draw.choice(["step", "step", "advance", "advance", "look", "copy", "save", "reload"])
        if way == "step":
            for _ in range(min(left, draw.randint(1, 40))):
                trial.step()
        elif way == "advance":
            trial.advance(min(left, draw.choice([0, 1, 99, 100, 257, 700])))
        elif way == "look":
            trial.predict("e")
            assert trial.summary()["episodes"] == trial.episodes
        elif way == "copy":
            branch = copy.copy(trial)
            trial.advance(5)
            trial = branch
        else:
            run = trial.save(folder / str(draw.random()))
            trial = run.trial() if way == "reload" else trial
    return trial


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("interpreter", OPTIONS)
def test_any_mix_of_driving_gives_what_simulate_gives(interpreter, seed, corpus, tmp_path):
    options = {"interpreter": interpreter, "seed": seed, **OPTIONS[interpreter]}
    run = expedition.simulate(corpus, episodes=2300, out=tmp_path / "whole", **options)
    trial = driven(Trial(corpus, **options), 2300, random.Random(f"{interpreter} {seed}"), tmp_path)
    pd.testing.assert_frame_equal(trial.concepts, run.concepts)
    pd.testing.assert_frame_equal(trial.history, run.history)
    pd.testing.assert_frame_equal(trial.sequence("e", origins=True), run.sequence("e", origins=True))
    assert trial.summary() == run.summary()
    assert trial.segment("the class of an object") == run.segment("the class of an object")
    assert_same_tables(trial.save(tmp_path / "driven").path, run.path)


def test_the_same_holds_on_events(tmp_path):
    draw = random.Random(0)
    routines = [["open", "read", "close"], ["add", "commit", "push"], ["ls"]]
    rows = [(case, item) for case in range(200) for _ in range(4) for item in draw.choice(routines)]
    log = pd.DataFrame(rows, columns=["case", "item"])
    options = {"events": True, "case": "case", "column": "item"}
    run = expedition.simulate(log, episodes=1500, out=tmp_path / "whole", **options)
    trial = driven(Trial(log, **options), 1500, draw, tmp_path)
    assert_same_tables(trial.save(tmp_path / "driven").path, run.path)
    assert trial.step(["add", "commit", "push", "never seen"]) == ["add > commit > push", "never seen"]
    assert list(trial.predict(["add", "commit", "push"])) == list(trial.predict("add > commit > push")) != []
    assert len(trial.save(tmp_path / "more").concordance("never seen")) == 1


def test_steps_give_the_pieces_that_are_logged(prose):
    trial = Trial(lines=prose, min_count=5, order="sequential")
    steps = [trial.step() for _ in range(300)]
    assert ["".join(pieces) for pieces in steps] == prose[:300]
    logged = [after for pieces in steps for before, after in itertools.pairwise(pieces) if before == "e"]
    assert trial.sequence("e")["text"].tolist() == logged
    assert trial.count("e") == sum(pieces.count("e") for pieces in steps)


def test_predictions_are_those_of_a_predictor_alone(prose):
    trial = Trial(lines=prose, min_count=20).advance(500)
    trial.step()
    alone = expedition.Dyal()
    alone.update_many(trial.sequence("t")["text"])
    assert trial.predict("t") == pytest.approx(alone.predict())
    assert trial.predict("no such concept") == {}


def test_given_lines_do_not_move_a_corpus_that_is_read_in_order(tmp_path):
    trial = Trial(lines=["one", "two", "three"], order="sequential")
    read = [trial.step(), trial.step("mine"), trial.step()]
    again = trial.save(tmp_path / "run").trial()
    assert ["".join(pieces) for pieces in [*read, again.step()]] == ["one", "mine", "two", "three"]
    assert expedition.resume(tmp_path / "run", episodes=4).concordance("mine")["match"].tolist() == ["mine"]


def test_it_writes_nothing_until_it_is_asked(tmp_path):
    trial = Trial()
    assert trial.summary()["episodes"] == 0
    assert "1,200" in trial.advance(1200)._repr_html_()
    for draw in plot.rates, plot.history, plot.graph, plot.tree:
        assert draw(trial).figure.get_axes()
    plt.close("all")
    assert list(tmp_path.iterdir()) == []
    assert trial.save().path.parent.name == "runs"


@pytest.mark.parametrize("line", ["", "  ", "two\nlines", "x" * 1001, 5, ["a"]])
def test_a_bad_line_is_refused_and_changes_nothing(line):
    trial = Trial(lines=["abc"])
    with pytest.raises(ExpeditionError):
        trial.step(line)
    assert (trial.episodes, trial.step()) == (0, ["a", "b", "c"])


@pytest.mark.parametrize(
    "name", ["run-format-1", "guided-format-2", "events-format-3", "words-plain-format-4", "phrases-format-5"]
)
def test_a_run_of_an_earlier_release_goes_on_in_memory_as_it_would_on_disk(name, tmp_path):
    run = expedition.load(shutil.copytree(ROOT / "tests" / "fixtures" / name, tmp_path / "old"))
    trial = run.trial().advance(250)
    trial.step()
    expedition.resume(run, episodes=trial.episodes)
    assert_same_tables(trial.save(tmp_path / "new").path, run.path)
