"""The paper's lemmas and worked examples, checked on the compiled code."""

import copy
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import brentq

from expedition import Ema, HarmonicEma, Qs
from expedition.core.scoring.losses import log_losses
from expedition.core.scoring.replay import replay

streams = st.lists(st.integers(0, 5), min_size=1, max_size=80)
shares = st.floats(0.001, 1)


@given(streams, shares)
def test_an_ema_step_is_at_most_the_rate(items, rate):
    model = Ema(rate)
    for item in items:
        before = model.predict()
        model.update(item)
        assert all(abs(p - before.get(each, 0)) <= rate + 1e-12 for each, p in model.predict().items())


@given(streams, shares, shares)
def test_the_expected_ema_step_is_toward_the_truth(items, rate, truth):
    model = Ema(rate)
    model.update_many(items)
    gap, outcomes = truth - model.probability(1), []
    for item, chance in ((1, truth), (0, 1 - truth)):
        after = copy.copy(model)
        after.update(item)
        outcomes.append((chance, truth - after.probability(1)))
    assert sum(chance * new for chance, new in outcomes) == pytest.approx((1 - rate) * gap, abs=1e-12)
    if abs(gap) >= rate:
        assert abs(gap) - sum(chance * abs(new) for chance, new in outcomes) >= rate**2 - 1e-12


@given(streams)
def test_harmonic_decay_is_averaging(items):
    model = HarmonicEma(min_rate=0)
    model.update_many(items)
    assert model.predict() == pytest.approx({item: items.count(item) / len(items) for item in items})


@pytest.mark.parametrize(("truth", "capacity"), [(0.3, 4), (0.05, 5), (0.1, 10)])
def test_the_estimate_from_completed_cells_is_unbiased(truth, capacity):
    """Just before a sighting, every cell of the queue is complete."""
    model, estimates = Qs(capacity), []
    for gap in np.random.default_rng(0).geometric(truth, 30_000):
        model.update_many([0] * (gap - 1))
        estimates.append(model.probability(1))
        model.update(1)
    independent = np.array(estimates[capacity::capacity])
    assert abs(independent.mean() - truth) < 3 * independent.std() / len(independent) ** 0.5


@given(streams, st.integers(2, 6))
def test_few_full_queues_can_be_high(items, capacity):
    model = Qs(capacity)
    for step, item in enumerate(items, 1):
        model.update(item)
        full = [p for each, p in model.predict().items() if items[:step].count(each) >= capacity]
        assert all(sum(p > 1 / k for p in full) <= k - 1 for k in range(2, 12))
        assert sum(p == 1 for p in model.predict().values()) <= 1


@given(streams)
def test_few_single_cells_can_be_high(items):
    """With one cell the estimate is 1 / count, which is the effective rate of a queue of two just filled."""
    model = Qs(2)
    model.update_many(item for each in items for item in (each, each))
    single = [1 / (1 / rate - 1) for rate in model.rates().values()]
    assert len(set(single)) == len(single)
    assert all(sum(p > 1 / k + 1e-12 for p in single) < k for k in range(1, 12))


@given(streams, st.integers(2, 6))
def test_a_queue_estimate_rises_only_when_its_item_is_seen(items, capacity):
    model = Qs(capacity)
    for item in items:
        before = model.predict()
        model.update(item)
        assert all(
            model.probability(each) >= p if each == item else model.probability(each) < p for each, p in before.items()
        )


@pytest.mark.parametrize(
    ("capacity", "items", "expected"),
    [(4, "AAAABB", {"A": "3/5", "B": "1"}), (8, "11111111222233", {"1": "7/13", "2": "3/5", "3": "1"})],
)
def test_the_papers_examples_of_many_high_estimates(capacity, items, expected):
    model = Qs(capacity)
    model.update_many(items)
    assert model.predict() == {item: float(Fraction(p)) for item, p in expected.items()}


class Fixed:
    def __init__(self, prediction):
        self.prediction = prediction

    def update(self, item):
        pass

    def predict(self):
        return self.prediction


def expected_loss(prediction, truth, floor=0.01):
    items = [*truth, "noise"]
    steps = replay(Fixed(prediction), np.arange(len(items)), items, floor)
    return log_losses(steps, np.array(items) == "noise", floor) @ [*truth.values(), 1 - sum(truth.values())]


def test_the_worked_log_loss_example():
    truth = {"A": 0.78, "B": 0.02}
    losses = [expected_loss(prediction, truth) for prediction in (truth, {"A": 0.78}, {"A": 0.8})]
    assert losses == pytest.approx([0.594, 0.589, 0.588], abs=0.0005)


@pytest.mark.parametrize(("floor", "threshold"), [(0.01, 0.027), (0.001, 0.00272)])
def test_the_distortion_threshold(floor, threshold):
    """Below it, a predictor gains by giving a rare item's mass to the other."""

    def gain(p):
        truth = {"rare": p, "common": 1 - p}
        return expected_loss(truth, truth, floor) - expected_loss({"common": 1.0}, truth, floor)

    assert brentq(gain, 1.5 * floor, 5 * floor) == pytest.approx(threshold, rel=0.02)
