"""One suite of checks, run on every predictor in the registry."""

import copy
import math
import pickle

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from expedition import ExpeditionError
from expedition.analysis.rates import trace
from expedition.core.predictors import specs
from expedition.core.predictors.base import defaults_of
from expedition.core.predictors.specs import PREDICTORS
from expedition.core.scoring.replay import follow
from tests.helpers.streams import REFERENCES, stream
from tests.reference import predictors

RATE = st.sampled_from([0.001, 0.01, 0.05, 0.3, 1.0])
PARAMETERS = {
    "rate": RATE,
    "min_rate": RATE,
    "capacity": st.integers(2, 10),
    "threshold": st.sampled_from([0.5, 2.0, 5.0, 9.0]),
    "cautious": st.booleans(),
    "window": st.integers(1, 150),
    "min_probability": st.sampled_from([0.01, 0.05]),
}
every = pytest.mark.parametrize("name", PREDICTORS)


def assert_agree(model, reference, items):
    for item in items:
        model.update(item)
        reference.update(item)
        ours, theirs = model.predict(), reference.predict()
        assert max((abs(ours.get(k, 0) - theirs.get(k, 0)) for k in ours.keys() | theirs.keys()), default=0) < 1e-9
        assert abs(model.probability(item) - reference.probability(item)) < 1e-9


@every
@settings(max_examples=40)
@given(data=st.data(), items=st.lists(st.integers(0, 4), max_size=150))
def test_agrees_with_its_reference_on_short_streams(name, data, items):
    kind = PREDICTORS[name]
    chosen = {key: data.draw(PARAMETERS[key]) for key in defaults_of(kind) if key in PARAMETERS}
    assert_agree(kind(**chosen), REFERENCES[name](**chosen), items)


@pytest.mark.slow
@every
@settings(max_examples=6)
@given(data=st.data(), seed=st.integers(0, 999), noise=st.sampled_from([0.0, 0.1, 0.5]))
def test_agrees_with_its_reference_through_pruning(name, data, seed, noise):
    kind = PREDICTORS[name]
    chosen = {key: data.draw(PARAMETERS[key]) for key in defaults_of(kind) if key in PARAMETERS}
    assert_agree(kind(**chosen), REFERENCES[name](**chosen), stream(seed, 2200, noise=noise))


@every
def test_takes_any_hashable_items(name):
    items = [None, "ls", (1, "a"), 2.5, frozenset([1]), b"", 10**30]
    model, numbered = PREDICTORS[name](), PREDICTORS[name]()
    assert (model.predict(), model.probability("ls")) == ({}, 0.0)
    codes = stream(1, 500, alphabet=len(items), noise=0)
    model.update_many(items[code] for code in codes)
    numbered.update_many(np.array(codes))
    assert model.predict() == {items[code]: p for code, p in numbered.predict().items()} != {}
    assert model.rates().keys() == model.predict().keys()
    assert all(0 < rate <= 1 for rate in model.rates().values())


@every
def test_update_many_is_a_loop_over_update(name):
    one, many, items = PREDICTORS[name](), PREDICTORS[name](), stream(2, 20_000, noise=0.6)
    for item in items:
        one.update(item)
    many.update_many(items)
    assert one.predict() == many.predict()


@every
def test_an_unhashable_item_loses_nothing_before_it(name):
    model, expected = PREDICTORS[name](), PREDICTORS[name]()
    expected.update_many("aaaab")
    with pytest.raises(TypeError):
        model.update_many([*"aaaab", []])
    assert model.predict() == expected.predict()


@every
@pytest.mark.parametrize("clone", [copy.copy, copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_on_by_itself(name, clone):
    model, items = PREDICTORS[name](), stream(3, 3000)
    model.update_many(items[:1500])
    twin, before = clone(model), model.predict()
    twin.update_many(items[1500:])
    assert model.predict() == before
    model.update_many(items[1500:])
    assert model.predict() == twin.predict()


@pytest.mark.slow
@every
@pytest.mark.parametrize("repeats", [1, 4])
def test_memory_is_bounded_on_endless_new_items(name, repeats):
    model = PREDICTORS[name]()
    model.update_many(i // repeats for i in range(300_000))
    assert len(pickle.dumps(model)) < 400_000
    for i in range(30_000):
        model.update(-1 - i // repeats)
    assert len(pickle.dumps(model)) < 400_000


@every
def test_outputs_a_semi_distribution_and_tracks_a_change(name):
    model, random = PREDICTORS[name](), np.random.default_rng(4)
    for item in stream(5, 1500):
        model.update(item)
        prediction = model.predict()
        assert all(0 < p <= 1 for p in prediction.values())
        assert name == "qs" or math.fsum(prediction.values()) <= 1 + 1e-12
    for truth in (0.8, 0.1):
        estimates = []
        for draw in random.random(3000):
            model.update(draw < truth and "yes")
            estimates.append(model.probability("yes"))
        assert np.mean(estimates[1000:]) == pytest.approx(truth, abs=0.05)


@every
def test_replays_report_what_the_predictor_does(name):
    codes, recipe = np.array(stream(6, 600), np.int32), specs.recipe(name)
    points = trace(recipe, codes, len(codes)).points
    estimates = follow(recipe.make(), codes, (), codes[:, None], None)
    model = recipe.make()
    for code, point, [estimate] in zip(codes.tolist(), points, estimates, strict=True):
        assert estimate == model.probability(code)
        model.update(code)
        rates = list(model.rates().values())
        assert point["degree"] == len(rates)
        assert (point["max_rate"], point["median_rate"]) == (max(rates or [0]), np.median(rates or [0]))


def test_resets_are_the_references_but_for_fleeting_edges():
    items, reference, expected = stream(7, 4000), predictors.Dyal(), []
    for step, item in enumerate(items, 1):
        reference.update(item)
        expected += [(step, own) for _, own in reference.resets if own != item or reference.probability(item) >= 0.01]
        reference.resets.clear()
    resets = trace(specs.recipe("dyal"), np.array(items, np.int32), 50).resets
    assert sorted(resets[["step", "item"]].tolist()) == sorted(expected) != []


def test_a_queue_unseen_for_100_000_updates_is_dropped():
    model = PREDICTORS["qs"]()
    model.update_many(["rare"] * 2 + ["common"] * 99_998)
    assert model.probability("rare") > 0
    model.update_many(["common"] * 1000)
    assert model.probability("rare") == 0


@every
@pytest.mark.parametrize("value", [-1, math.nan, math.inf, "3", None, True])
def test_bad_parameters_are_refused(name, value):
    for key, default in defaults_of(PREDICTORS[name]).items():
        if isinstance(default, bool) and value is True:
            continue
        with pytest.raises(ExpeditionError, match=key):
            PREDICTORS[name](**{key: value})


def test_sweeps_expand_in_order():
    assert [r.spec for r in specs.recipes("dyal:capacity=2/3,min_rate=0.001..0.1/3")][:4] == [
        "dyal:capacity=2,min_rate=0.001", "dyal:capacity=2,min_rate=0.01",
        "dyal:capacity=2,min_rate=0.1", "dyal:capacity=3,min_rate=0.001",
    ]  # fmt: skip
    assert [r.spec for r in specs.recipes("qs:capacity=2..4")] == [
        "qs:capacity=2",
        "qs:capacity=3",
        "qs:capacity=4",
    ]


SPEC_PARTS = [
    *PREDICTORS,
    *PARAMETERS,
    *":=,/.-e0159 ",
    "..",
    "nan",
    "inf",
    "1e999",
    "1e-320",
    "9" * 30,
    "é",
    "\0",
]


@settings(max_examples=1500)
@given(
    st.sampled_from(["", "dyal:min_rate=", "box:window=", "qs:capacity=2"]),
    st.lists(st.sampled_from(SPEC_PARTS)),
)
@pytest.mark.slow
def test_any_spec_gives_predictors_or_our_error(start, parts):
    try:
        found = specs.recipes(start + "".join(parts))
    except ExpeditionError as error:
        assert "\n" not in str(error)
    else:
        model = found[0].make()
        assert repr(specs.recipe(specs.spec_of(model)).make()) == repr(model)
