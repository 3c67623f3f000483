"""What `bayes` has beyond the checks that all predictors share."""

import itertools
import math

import numpy as np
import pytest

import expedition
from expedition import Bayes, ExpeditionError
from expedition.core.scoring.deviation import truth_of
from expedition.core.scoring.replay import follow_interval
from expedition.core.synthetic import Generator
from tests.reference import bayes


def switching(seed, *periods):
    random = np.random.default_rng(seed)
    return [int(draw < p) for p, length in periods for draw in random.random(length)]


def exact_estimate(items):
    """The median estimate of the item 1, summed over every way to cut the stream into steady periods.

    The prior that the model learns step by step is taken as given. Until its third sighting, an item is "other".
    """
    learner, priors = bayes.Bayes(most=math.inf), []
    for item in items:
        priors.append(learner.prior())
        learner.update(item)
    priors.append(learner.prior())

    def probability(item, start, now):
        known = set(priors[now]) - {bayes.OTHER}
        hits = sum(each == item if item in known else each not in known for each in items[start:now])
        return (hits + priors[now][item if item in known else bayes.OTHER]) / (now - start + sum(priors[now].values()))

    paths = {(0, 0): 1.0}  # the last change and the number of changes: all that a cutting's future depends on
    for now, item in enumerate(items):
        before, paths = paths, {}
        for (start, changes), weight in before.items():
            weight, hazard = weight * probability(item, start, now), bayes.hazard(changes, now + 1)
            paths[start, changes] = weight * (1 - hazard)
            paths[now + 1, changes + 1] = paths.get((now + 1, changes + 1), 0) + weight * hazard
    total = sum(paths.values())
    return bayes.weighted_median([(probability(1, start, len(items)), w / total) for (start, _), w in paths.items()])


@pytest.mark.slow
def test_is_exact_until_hypotheses_are_merged():
    streams = [items for items in itertools.product((0, 1), repeat=11) if sum(items) >= 3][::13]
    for items in streams:
        model = Bayes()
        model.update_many(items)
        assert model.probability(1) == pytest.approx(exact_estimate(items), abs=1e-9)


@pytest.mark.slow
def test_stays_close_to_exact_inference_after_that():
    errors = []
    for seed in range(30):
        model, items = Bayes(), switching(seed, (0.2, 30), (0.8, 5 + seed))
        model.update_many(items)
        errors.append(abs(model.probability(1) - exact_estimate(items)))
    assert np.mean(errors) < 0.02 and np.median(errors) < 0.01


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["oscillating", "uniform"])
def test_deviates_less_than_dyal_and_its_intervals_hold_the_truth(kind):
    sequences = list(Generator(kind, min_observations=50).sequences(12, seed=5))
    table = expedition.compare(sequences, ["bayes", "dyal"], deviation=1.5, raw_deviation=True)
    assert table["deviation_single"][0] < 0.85 * table["deviation_single"][1]
    held = []
    for sequence in sequences:
        steps, bounds = follow_interval(Bayes(), sequence.codes, 1, 97)
        truths = truth_of(sequence).probabilities[steps, 1]
        held += [*(bounds[:, 0] <= truths) & (truths <= bounds[:, 1])]
    assert 0.85 < np.mean(held) < 0.96


@pytest.mark.parametrize("others", [1, 20])
def test_intervals_hold_when_changes_are_small_or_in_one_item(others):
    random, held = np.random.default_rng(3), []
    for _ in range(12):
        levels = random.uniform(0.05, 0.6, 14) if others == 1 else [0.02, 0.02, 0.08, 0.08] * 4
        truth = np.repeat(levels, 700)
        codes = np.where(random.random(len(truth)) < truth, 1, 2 + random.integers(others, size=len(truth)))
        steps, bounds = follow_interval(Bayes(), codes, 1, 97)
        held += [*(bounds[:, 0] <= truth[steps]) & (truth[steps] <= bounds[:, 1])]
    assert 0.85 < np.mean(held) < 0.96


def test_an_interval_is_the_same_however_the_items_were_given():
    stream = np.random.default_rng(0).integers(3, size=9_000).tolist()
    one, many = Bayes(), Bayes()
    for item in stream:
        one.update(item)
    many.update_many(stream)
    assert one.interval(2) == many.interval(2)


def test_intervals_narrow_with_evidence_and_widen_with_the_level():
    model = Bayes()
    assert model.interval("a") == (0, 1)
    widths = []
    for _ in range(3):
        model.update_many("abbb" * 200)
        (low, high), (lower, higher) = model.interval("a"), model.interval("a", level=0.99)
        assert lower < low < model.probability("a") < high < higher
        widths.append(high - low)
    assert widths == sorted(widths, reverse=True)
    low, high = model.interval("never seen")
    assert low == 0 < high < 0.01


@pytest.mark.parametrize("level", [0, 1, 90, -0.1, math.nan, "0.9"])
def test_a_bad_level_is_refused(level):
    with pytest.raises(ExpeditionError, match="level"):
        Bayes().interval("a", level)


def test_the_rate_is_one_over_the_observations_since_the_change():
    model = Bayes()
    model.update_many(switching(0, (0.1, 2000)))
    assert 1 / model.rates()[1] == pytest.approx(2000, rel=0.05)
    model.update_many(switching(1, (0.7, 100)))
    assert 1 / model.rates()[1] == pytest.approx(100, rel=0.15)


def test_plots_draw_the_band_and_the_rates_beside_dyals():
    items = switching(0, (0.1, 1500), (0.6, 500))
    [band] = expedition.plot.estimates([items], ["bayes", "dyal"]).collections
    x, y = band.get_paths()[0].vertices.T
    assert 0.07 < y[abs(x - 1400) < 3].min() < 0.1 < y[abs(x - 1400) < 3].max() < 0.15
    ours = expedition.plot.rates([items], predictor=["bayes", "dyal"])
    theirs = ours.figure.axes[1]
    assert theirs.get_title().endswith("dyal") and theirs.get_ylim() == ours.get_ylim()
    steps, rates = ours.lines[0].get_data()
    assert rates[steps < 1500][-1] < 0.001 and rates[steps > 1500].max() > 0.03


@pytest.mark.parametrize(
    "periods", [[(0, 8_000), (1, 900)], [(1, 5_000), (0.02, 3_000)], [(0.001, 4_000), (0.9, 4_000)]]
)
def test_an_interval_after_an_extreme_change(periods):
    model = Bayes()
    model.update_many(switching(0, *periods))
    low, high = model.interval(1)
    assert low < periods[-1][0] < high + 0.002 and high - low < 0.06


def test_intervals_hold_under_a_slow_drift():
    held = []
    for seed in range(30):
        random = np.random.default_rng(seed)
        truth = np.linspace(*random.uniform(0.05, 0.6, 2), 6_000)
        steps, bounds = follow_interval(Bayes(), (random.random(len(truth)) < truth).astype(int), 1, 50)
        held += [*(bounds[:, 0] <= truth[steps]) & (truth[steps] <= bounds[:, 1])]
    assert 0.85 < np.mean(held) < 0.96
