import math

import pytest
from river import checks, metrics

from expedition.core.predictors.specs import PREDICTORS
from expedition.river import BoundedCrossEntropy, ContextClassifier
from tests.helpers.streams import stream


@pytest.mark.slow
@pytest.mark.parametrize("check", list(checks.yield_checks(ContextClassifier())), ids=lambda check: check.__name__)
def test_rivers_estimator_checks(check):
    check(ContextClassifier())


@pytest.mark.parametrize("spec", PREDICTORS)
def test_probabilities_sum_to_one_and_cover_every_label_seen(spec):
    model, items = ContextClassifier(spec, context="previous"), stream(0, 600, alphabet=6, noise=0.05)
    for step in range(1, len(items)):
        model.learn_one({"previous": items[step - 1], "ignored": step}, items[step])
        prediction = model.predict_proba_one({"previous": items[step]})
        assert sum(prediction.values()) == pytest.approx(1) and min(prediction.values()) > 0
        assert set(prediction) == set(items[1 : step + 1])


@pytest.mark.parametrize("spec", PREDICTORS)
def test_river_measures_the_models_memory_and_not_the_compilers(spec):
    model = ContextClassifier(spec)
    model.learn_one({}, "a")
    assert model._raw_memory_usage < 30_000


def test_a_label_never_seen_is_charged_for():
    model, declared = ContextClassifier(), ContextClassifier(labels=["new"])
    for each in (model, declared):
        for _ in range(9):
            each.learn_one({}, "old")
    for metric, each in ((BoundedCrossEntropy(), model), (metrics.CrossEntropy(), declared)):
        metric.update("new", each.predict_proba_one({}))
        assert metric.get() == pytest.approx(-math.log(0.01))


@pytest.mark.parametrize("spec", PREDICTORS)
def test_a_label_unseen_in_a_context_never_outranks_one_that_is_predicted(spec):
    model, right = ContextClassifier(spec, context="previous"), 0
    for step in range(300):
        right += model.predict_one({"previous": step % 3}) == (step + 1) % 3
        model.learn_one({"previous": step % 3}, (step + 1) % 3)
    assert right > 290


def test_nan_is_one_context_and_one_label():
    for context in ("previous", None):
        model = ContextClassifier(context=context)
        for _ in range(20):
            model.learn_one({"previous": float("nan")}, float("nan"))
            model.learn_one({"previous": 1.0}, "other")
        assert model.predict_proba_one({"previous": float("nan")}) == pytest.approx({math.nan: 0.99, "other": 0.01})


def test_a_context_that_no_sample_has_gets_one_warning(caplog):
    for model in (ContextClassifier(context="previous"), ContextClassifier(context="pervious")):
        for step in range(9):
            model.learn_one({"previous": 1} if step % 2 else {}, "a")
    assert len(caplog.records) == 1 and "'pervious'" in caplog.text
