"""A trial as it was earlier; one that is pickled; and one that is interrupted."""

import itertools
import os
import pickle
import signal
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from tests.helpers.common import assert_same_tables
from tests.reference.predictors import Ema


class Eager:
    def interpret(self, line, trial):
        pieces = []
        while line:
            pieces.append(trial.random.choice(trial.matches(line, 0)))
            line = line[len(pieces[-1]) :]
        return pieces

    def compose(self, pieces, trial):
        return [pair for pair in itertools.pairwise(pieces) if trial.predict(pair[0]).get(pair[1], 0) > 0.5]


LEARNERS = {
    "search": {"min_count": 20},
    "shortest": {"interpreter": "shortest", "min_count": 20, "order": "sequential"},
    "tracked": {"min_count": 20, "track": "e"},
    **{name: {"interpreter": name} for name in ("guided", "words", "phrases")},
    "own": {"interpreter": Eager},
}


def code_of(name):
    return {"interpreter": Eager} if name == "own" else {}


@pytest.mark.slow
@pytest.mark.parametrize("name", LEARNERS)
@settings(max_examples=3)
@given(st.lists(st.integers(1, 70), min_size=3, max_size=3), st.integers(0, 9))
def test_at_gives_the_trial_that_was_stopped_there(name, prose, tmp_path_factory, steps, seed):
    folder = tmp_path_factory.mktemp("at")
    trial = expedition.Trial(lines=prose[:300], seed=seed, **LEARNERS[name]).advance(steps[0])
    stops = [trial.save(folder / "first")]
    trial.step("a line of my own")
    stops.append(trial.advance(steps[1]).save(folder / "given"))
    trial.save(folder / "switched")
    switched = expedition.resume(
        folder / "switched", lines=prose[300:500], episodes=trial.episodes + steps[2], **code_of(name)
    )
    trial = switched.trial(**code_of(name))
    trial.step("another of mine")
    last = trial.advance(20).save(folder / "last")
    for number, stop in enumerate([*stops, switched, last]):
        again = last.at(stop.episodes, **code_of(name))
        assert_same_tables(stop.path, again.save(folder / str(number)).path)
        assert again.summary() == stop.summary()
    assert trial.at(steps[0]).concepts.equals(stops[0].concepts)


def test_commands_take_at(run, corpus, cli):
    early = expedition.simulate(corpus, out="early", episodes=700, min_count=100)
    for command, *rest in (["concepts"], ["show", "e"], ["segment", corpus], ["evaluate", corpus]):
        assert cli(command, run.path, *rest, "--at", 700, "--json").json == cli(command, "early", *rest, "--json").json
    assert cli("graph", run.path, "--at", 700, "--out", "a.gexf", "--json").json["nodes"] == len(early.concepts)
    assert cli("plot", "tree", run.path, "--at", 700, "--out", "a.png").status == 0
    assert cli("concepts", run.path, "--at", 3001).refused("at most 3,000")


@pytest.mark.parametrize("name", [*LEARNERS, "events", "own predictor"])
@pytest.mark.parametrize("episodes", [0, 120])
def test_a_pickled_trial_goes_on_alike(name, episodes, prose, tmp_path):
    options = {"events": True} if name == "events" else {"lines": prose[:300], **LEARNERS.get(name, {"predictor": Ema})}
    trial = expedition.Trial(**options).advance(episodes)
    other = pickle.loads(pickle.dumps(trial))
    assert_same_tables(trial.advance(30).save(tmp_path / "a").path, other.advance(30).save(tmp_path / "b").path)


@pytest.fixture
def keyboard():
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield lambda: os.kill(os.getpid(), signal.SIGINT)
    signal.signal(signal.SIGINT, usual)


@pytest.mark.parametrize("work", [lambda trial: trial.predict(trial.step()[0]), lambda trial: trial.advance(2_500)])
@pytest.mark.parametrize("name", ["search", "guided"])
def test_ctrl_c_leaves_a_trial_whole(name, work, prose, keyboard):
    options = {"lines": prose, **LEARNERS[name]}
    trial = expedition.Trial(**options).advance(30)
    work(trial)  # It compiles.
    for attempt in range(12):
        press = threading.Timer(0.002 + 0.0003 * attempt, keyboard)
        with pytest.raises(KeyboardInterrupt):
            press.start()
            while True:
                work(trial)
        press.join()
    assert trial.concepts.equals(expedition.Trial(**options).advance(trial.episodes).concepts)


@pytest.mark.parametrize(("presses", "episodes"), [(1, 6), (2, 5)])
def test_a_second_ctrl_c_stops_a_rule_and_its_episode_leaves_no_trace(presses, episodes, prose, keyboard):
    waiting = []

    class Pressed(Eager):
        def compose(self, pieces, trial):
            while waiting:
                waiting.pop()()
            return super().compose(pieces, trial)

    trial = expedition.Trial(lines=prose, interpreter=Pressed).advance(5)
    waiting += [keyboard] * presses
    with pytest.raises(KeyboardInterrupt):
        trial.step()
    assert trial.episodes == episodes
    assert trial.advance(20 - episodes).concepts.equals(
        expedition.Trial(lines=prose, interpreter=Eager).advance(20).concepts
    )


def test_a_predictor_that_is_stopped_within_an_episode_loses_the_trial_aloud(prose, keyboard):
    class Pressed(Ema):
        def update(self, item):
            keyboard()

    trial = expedition.Trial(lines=prose, predictor=Pressed)
    with pytest.raises(KeyboardInterrupt):
        trial.advance(5)
    with pytest.raises(ExpeditionError, match="lost"):
        trial.step()
