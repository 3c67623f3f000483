import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import expedition
from expedition import ExpeditionError
from expedition.core.predictors.specs import PREDICTORS
from expedition.core.scoring.capping import cap_all
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.referee import Referee
from expedition.core.scoring.replay import replay
from tests.helpers.streams import REFERENCES, stream
from tests.reference import predictors, scoring


@given(
    st.lists(st.floats(0, 1) | st.sampled_from([0.01, 1 / 99, 0.02]), max_size=120),
    st.sampled_from([0.001, 0.01, 0.1]),
)
def test_filter_and_cap(values, floor):
    expected = scoring.filter_and_cap(dict(enumerate(values)), floor)
    assert {i: p for i, p in enumerate(cap_all(np.array(values), floor)) if p} == pytest.approx(expected, abs=1e-9)


def test_a_probability_of_exactly_the_minimum_is_filtered():
    assert cap_all(np.array([0.01, 0.010001]), 0.01).tolist() == [0, 0.010001]


@settings(max_examples=30)
@given(st.integers(0, 99), st.integers(0, 5), st.none() | st.integers(1, 300))
def test_the_referee(seed, count, window):
    items, referee = stream(seed, 3000, noise=0.4), scoring.Referee(count, window)
    assert Referee(count).mark(np.array(items), window).tolist() == [referee.mark(item) for item in items]


@pytest.mark.slow
@pytest.mark.parametrize("name", PREDICTORS)
@pytest.mark.parametrize("stop", [None, 700])
def test_every_steps_losses(name, stop):
    codes = np.array(stream(8, 2100), np.int32)
    steps = replay(PREDICTORS[name](), codes, (), 0.01, stop)
    ours = np.column_stack([log_losses(steps, Referee().mark(codes), 0.01), steps["brier"]])
    expected = scoring.score(REFERENCES[name](), codes.tolist(), stop=stop or len(codes))
    np.testing.assert_allclose(ours, expected, rtol=0, atol=1e-9)


def test_compare_averages_over_sequences_with_every_option():
    streams = [stream(seed, 200 + 100 * seed) for seed in range(6)]
    options = {
        "noise_count": 1,
        "noise_window": 50,
        "min_probability": 0.03,
        "repeat": 2,
        "stop_learning": 0.75,
    }
    table = expedition.compare(streams, ["dyal", "qs"], min_length=300, limit=500, **options)
    means = np.array(
        [
            [
                np.mean(
                    scoring.score(kind(min_probability=0.03), s, scoring.Referee(1, 50), 0.03, len(s) * 3 // 4),
                    0,
                )
                for s in (own[:500] * 2 for own in streams[1:])
            ]
            for kind in (predictors.Dyal, predictors.Qs)
        ]
    )
    np.testing.assert_allclose(table[["log_loss", "brier"]], means.mean(axis=1))
    np.testing.assert_allclose(table[["log_loss_std", "brier_std"]], means.std(axis=1, ddof=1))
    assert table["wins"][1] == (means[0, :, 0] < means[1, :, 0]).sum() == 5 - table["losses"][1]


def test_the_sign_test_leaves_out_ties():
    table = expedition.compare([list("ab" * n) for n in range(100, 110)], ["dyal", "ema:rate=0.001", "dyal"])
    assert table.loc[1:, ["wins", "losses", "p_value"]].to_numpy().tolist() == [
        [10, 0, 2 / 2**10],
        [0, 0, 1.0],
    ]


def test_a_users_own_predictor_sees_the_items_and_is_never_changed():
    own, items = predictors.Dyal(), [f"item {item}" for item in stream(1, 400)]
    table = expedition.compare({"one": items}, ["dyal", own, predictors.Dyal, expedition.Dyal(), expedition.Dyal])
    assert table["log_loss"].tolist() == pytest.approx([table["log_loss"][0]] * 5)
    assert own.predict() == {}


def test_a_subclass_or_a_trained_predictor_is_taken_as_it_is():
    class Deaf(expedition.Ema):
        def update(self, item):
            pass

    trained = expedition.Ema()
    trained.update_many("b" * 100 + "a" * 900)
    losses = expedition.compare([list("a" * 50)], ["ema", Deaf, trained])["log_loss"]
    assert losses[2] == pytest.approx(-np.log(0.99)) and losses[2] < losses[0] < losses[1]


@pytest.mark.parametrize("answer", [None, {"a": -0.1}, {"a": float("nan")}, {"a": "x"}, {"a": 2}])
def test_a_bad_prediction_is_named(answer):
    broken = type("Broken", (), {"update": lambda *_: None, "predict": lambda _: answer})
    with pytest.raises(ExpeditionError, match=r"Broken\.predict"):
        expedition.compare([["a"]], [broken])


def test_mistyped_file_names_are_not_taken_for_items():
    with pytest.raises(ExpeditionError, match="no such file"):
        expedition.compare(["absent.csv", "missing.csv"])


def test_every_shape_of_python_source_gives_one_result():
    items = [str(item) for item in stream(2, 300)]
    frame = pd.DataFrame({"item": items})
    shapes = [
        items,
        [items],
        {"x": items},
        np.array(items),
        frame,
        [frame],
        frame["item"],
        iter(items),
        [iter(items)],
    ]
    assert len({expedition.compare(shape, "dyal")["log_loss"][0] for shape in shapes}) == 1
    grouped = pd.DataFrame({"who": ["a", None] * 300, "what": np.repeat(items, 2)})
    table = expedition.compare(grouped, "dyal", column="what", group_by="who")
    assert (table["sequences"][0], table["log_loss_std"][0]) == (2, 0)
