"""A user's own rules to interpret and to compose."""

import itertools
import json
import random
import statistics

import pandas as pd
import pytest
from tokenizers import Tokenizer

import expedition
from expedition import ExpeditionError, Trial
from tests.helpers.common import assert_same_tables
from tests.reference import predictors
from tests.reference import trial as plain
from tests.reference.rules import Listener, Longest, Shortest, Spaced


def test_the_papers_shortest_as_a_users_rule_gives_what_the_plain_version_gives(prose, tmp_path):
    lines = [line[:30].strip() for line in prose]
    expected = plain.Trial(lines, 600, predictors.Dyal, seed=3, interpreter="shortest", min_count=15)
    run = expedition.simulate(lines=lines, episodes=600, seed=3, interpreter=Shortest(3, 15), out=tmp_path / "own")
    texts = run.concepts["text"]
    log = pd.read_parquet(run.path / "log")
    assert texts.tolist() == list(expected.parts) and len(texts) > 300
    assert list(zip(log["episode"], texts[log["concept"]], texts[log["item"]], strict=True)) == expected.log
    assert run.summary()["log_loss"] == pytest.approx(statistics.mean(step[0] for step in expected.losses))
    built_in = expedition.simulate(
        lines=lines, episodes=600, seed=3, interpreter="shortest", min_count=15, out=tmp_path / "built in"
    )
    assert_same_tables(run.path, built_in.path)


def test_the_papers_rules_stand_in_for_a_missing_method(corpus):
    class Passive:
        def compose(self, pieces, trial):
            return []

    own = Trial(corpus, interpreter=Passive).advance(200)
    pd.testing.assert_frame_equal(own.history, Trial(corpus, characters_only=True).advance(200).history)
    longest = Trial(corpus, interpreter=Longest, min_count=10, compose_probability=1).advance(100)
    assert "th" in longest and max(map(len, longest.step("the the"))) > 1


def test_a_rule_hears_the_predictions_of_all_earlier_episodes():
    heard = []

    class Records:
        def interpret(self, line, trial):
            heard.append(trial.predict("a"))
            return list(line)

    Trial(lines=["ab", "ac", "ab"], interpreter=Records, order="sequential").advance(30)
    alone = expedition.Dyal()
    for prediction, item in zip(heard, "bcb" * 10, strict=True):
        assert prediction == pytest.approx(alone.predict())
        alone.update(item)


def test_stepping_resuming_and_many_trials_agree(corpus, tmp_path):
    whole = expedition.simulate(corpus, episodes=700, seed=1, interpreter=Listener, out=tmp_path / "whole")
    assert len(whole.concepts.query("left >= 0")) > 20
    many = expedition.simulate(corpus, episodes=300, trials=2, jobs=2, interpreter=Listener(), out=tmp_path / "many")
    trial = many[1].trial(interpreter=lambda: Listener(0.3))
    for _ in range(400):
        trial.step()
    assert_same_tables(trial.save(tmp_path / "stepped").path, whole.path)
    assert_same_tables(expedition.resume(many, episodes=700, interpreter=Listener)[1].path, whole.path)


def test_a_folder_holds_no_code_and_says_so(cli, corpus):
    run = expedition.simulate(corpus, episodes=100, interpreter=Listener(0.4), out="run")
    assert run.settings["interpreter"] == "Listener(sure=0.4)"
    assert cli("resume", "run", "--episodes", 200).refused("Listener(sure=0.4)", "interpreter=")
    assert cli("segment", "run", corpus).refused("Listener(sure=0.4)", "interpreter=")
    with pytest.raises(ExpeditionError, match="not with Listener:"):
        expedition.resume(run, episodes=200, interpreter=Listener)
    assert "".join(run.segment("the end", interpreter=Listener(0.4))) == "the end"


def test_a_rule_that_does_not_repeat_itself_cannot_resume(corpus, tmp_path):
    class Unseeded:
        def compose(self, pieces, trial):
            return [random.choice(list(itertools.pairwise(pieces)))] if len(pieces) > 1 else []

    run = expedition.simulate(corpus, episodes=50, interpreter=Unseeded, out=tmp_path / "run")
    with pytest.raises(ExpeditionError, match=r"trial\.random"):
        expedition.resume(run, episodes=60, interpreter=Unseeded)


@pytest.mark.slow
def test_such_a_run_is_like_any_other(cli, corpus, quick_kinds):
    run = expedition.simulate(corpus, episodes=1500, interpreter=Spaced, compose_probability=0, out="run")
    assert run.segment("The Class", interpreter=Spaced) == ["The", " ", "Class"]
    assert "The" not in set(run.concepts["text"]) and cli("show", "run", "the", "--json").json["parts"] == []
    commands = [
        ["concepts"], ["show", "the"], ["kinds"], ["compare"], ["changes"], ["concordance", "class"],
        ["extract", "--out", "s.csv"], ["graph", "--out", "g.png"], ["graph", "--out", "g.gexf"],
        ["explore", "--out", "e.html"], ["export", "--out", "t.json"],
    ]  # fmt: skip
    for name, *arguments in commands:
        assert cli(name, "run", *arguments).status == 0, name
    for name in "rates", "history", "map", "tree":
        assert cli("plot", name, "run", "--out", f"{name}.png").status == 0, name
    assert Tokenizer.from_file("t.json").encode("the class").tokens == ["the", " ", "class"]


class Faulty:
    def __init__(self, method, answer):
        self._method = method
        self._answer = answer

    def interpret(self, line, trial):
        return self._answer() if self._method == "interpret" and line == "xy z" else [line[:2], *line[2:]]

    def compose(self, pieces, trial):
        return (
            self._answer() if self._method == "compose" and "xy" in pieces else [tuple(pieces[:2])][: len(pieces) - 1]
        )


@pytest.mark.parametrize(
    ("method", "answer", "cause"),
    [
        ("interpret", lambda: ["xy", "z"], "do not join"),
        ("interpret", lambda: None, "returned None"),
        ("interpret", lambda: "xy z", "return a list"),
        ("interpret", lambda: ["xy z", ""], "empty piece"),
        ("interpret", lambda: [("xy z", "w" * 65)], "at most 64"),
        ("interpret", lambda: [("xy z", "a\nb")], "no line"),
        ("interpret", lambda: [1, 2], "gave the piece 1"),
        ("interpret", lambda: 1 / 0, "ZeroDivisionError"),
        ("compose", lambda: [("xy", "z")], "not neighbours"),
        ("compose", lambda: ("xy", " "), "no pair"),
        ("compose", lambda: {}["key"], "KeyError"),
    ],
)
def test_a_mistake_is_named_and_leaves_the_trial_as_it_was(method, answer, cause, tmp_path):
    spared, trial = (Trial(lines=["abc ab"], interpreter=Faulty(method, answer)).advance(4) for _ in range(2))
    with pytest.raises(ExpeditionError, match=rf"episode 5, on the line 'xy z', Faulty.{method} .*{cause}"):
        trial.step("xy z")
    assert_same_tables(trial.advance(3).save(tmp_path / "one").path, spared.advance(3).save(tmp_path / "other").path)


def test_a_mistake_keeps_the_episodes_before_it():
    trial = Trial(lines=["abc", "abd", "xy z"], order="sequential", interpreter=Faulty("interpret", list))
    with pytest.raises(ExpeditionError, match="episode 3"):
        trial.advance(10)
    assert trial.summary()["episodes"] == trial.episodes == 2


@pytest.mark.parametrize("given", [object(), 5, int, Shortest])
def test_what_is_no_rule_is_refused(given):
    with pytest.raises(ExpeditionError, match="interpret"):
        Trial(interpreter=given)


def test_a_rule_on_events_sees_tuples_of_items():
    trial = Trial(["a", "b", "c"] * 50, events=True, interpreter=Longest, min_count=1, compose_probability=1)
    assert trial.step(["a", "b"]) == ["a", "b"]
    assert trial.step(["a", "b", "c"]) == ["a > b", "c"]


def test_a_users_predictor_is_named_with_its_settings(tmp_path):
    class Fixed:
        def __init__(self, share):
            self.share = share

        def update(self, item):
            pass

        def predict(self):
            return {0: self.share}

    run = Trial(predictor=Fixed(0.25)).advance(10).save(tmp_path / "run")
    assert json.loads((run.path / "manifest.json").read_text())["settings"]["predictor"] == "Fixed(share=0.25)"
