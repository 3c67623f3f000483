"""Our predictors as a River classifier. This module needs the `river` extra."""

import math
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY, Predictor
from expedition.support.errors import notes
from expedition.support.numbering import one_nan

try:
    from river import base, metrics
except ImportError:
    raise ImportError("expedition.river needs River: install Expedition with its `river` extra") from None

__all__ = ["BoundedCrossEntropy", "ContextClassifier"]
_PATIENCE = 3  # The first samples of a stream may well lack a feature.


class ContextClassifier(base.Classifier):
    """Keeps one predictor of the label for each value of the context.

    Our predictors leave some mass unallocated, and River wants a sum of 1. So at least 1% of the mass,
    and all that is unallocated, is shared evenly among the labels that the context does not predict; or
    among all, if one of those would then outrank a predicted label. Thus every label seen so far has a
    probability above 0, and River's cross-entropy charges for it.

    Parameters
    ----------
    predictor
        A predictor spec. With `forecaster`, each context's labels are predicted from their own order too.
    context
        The feature whose value is the context. By default, all the features together.
    labels
        Labels known in advance. Any other is missing from the prediction on its first sighting, which
        River's cross-entropy lets off free and `BoundedCrossEntropy` does not.

    Examples
    --------
    >>> model = ContextClassifier("dyal", context="previous")
    >>> for previous, command in [("add", "commit"), ("commit", "push")] * 10:
    ...     model.learn_one({"previous": previous}, command)
    >>> {label: round(p, 2) for label, p in model.predict_proba_one({"previous": "add"}).items()}
    {'commit': 0.99, 'push': 0.01}
    """

    def __init__(
        self, predictor: str = "dyal", context: Hashable = None, labels: Sequence[Hashable] | None = None
    ) -> None:
        self.predictor = predictor
        self.context = context
        self.labels = labels
        self._recipe = specs.recipe(predictor)
        self._models: dict[Hashable, Predictor] = {}
        self._seen = dict.fromkeys(map(one_nan, labels or ()))
        self._without_context: int | None = 0  # samples, until one has it

    @property
    def _multiclass(self) -> bool:
        return True

    @classmethod
    def _unit_test_params(cls) -> Iterator[dict[str, Any]]:
        yield {}

    def _key(self, x: dict[Any, Any]) -> Hashable:
        return frozenset(map(one_nan, x.items())) if self.context is None else one_nan(x.get(self.context))

    def _check_context(self, x: dict[Any, Any]) -> None:
        if self.context is None or self.context in x or self._without_context is None:
            self._without_context = None
            return
        self._without_context += 1
        if self._without_context == _PATIENCE:
            features = ", ".join(map(repr, list(x)[:8]))
            notes.warning(f"No sample so far has the context {self.context!r}, so all share one; they have {features}.")

    def learn_one(self, x: dict[Any, Any], y: Any) -> None:
        self._check_context(x)
        key = self._key(x)
        y = one_nan(y)
        if key not in self._models:
            self._models[key] = self._recipe.make()
        self._models[key].update(y)
        self._seen[y] = None

    def predict_proba_one(self, x: dict[Any, Any], **kwargs: Any) -> dict[Any, float]:
        model = self._models.get(self._key(x))
        predicted = model.predict() if model else {}
        total = sum(predicted.values())
        scale = min(1.0, (1.0 - MIN_PROBABILITY) / total) if total else 1.0
        probabilities = {label: scale * predicted.get(label, 0.0) for label in self._seen}
        sharing = [label for label in self._seen if label not in predicted]
        if not sharing or (1.0 - scale * total) / len(sharing) >= scale * min(predicted.values(), default=1.0):
            sharing = list(self._seen)
        for label in sharing:
            probabilities[label] += (1.0 - scale * total) / len(sharing)
        return probabilities


class BoundedCrossEntropy(metrics.CrossEntropy):
    """River's cross-entropy, but a label that is missing, or under 0.01, costs -log(0.01)."""

    def _eval(self, y_true: Any, y_pred: dict[Any, float]) -> float:
        return -math.log(max(y_pred.get(y_true, 0.0), MIN_PROBABILITY))
