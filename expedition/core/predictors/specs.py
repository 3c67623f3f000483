"""Predictor specs such as `dyal:min_rate=0.01`, and the recipes that make predictors from them."""

import copy
import functools
import importlib
import itertools
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple, TypeGuard

import numpy as np

from expedition.core.predictors.auto import Auto
from expedition.core.predictors.base import (
    MIN_PROBABILITY,
    MovingAverage,
    Predictor,
    defaults_of,
    parameters_of,
    untrained,
)
from expedition.core.predictors.bayes import Bayes
from expedition.core.predictors.box import Box
from expedition.core.predictors.dyal import Dyal
from expedition.core.predictors.ema import Ema, HarmonicEma
from expedition.core.predictors.queues import Qs
from expedition.support.errors import ExpeditionError, choice, whole
from expedition.support.showing.names import readable_name

PREDICTORS: dict[str, Callable[..., MovingAverage]] = {
    "dyal": Dyal, "ema": Ema, "harmonic": HarmonicEma, "qs": Qs, "box": Box, "auto": Auto, "bayes": Bayes,
}  # fmt: skip
_NAMES = {kind: name for name, kind in PREDICTORS.items()}
MAX_SWEEP = 1_000
FORECASTER = "forecaster"

PredictorLike = str | Predictor | Callable[[], Predictor]


class Recipe(NamedTuple):
    """How to make a new predictor, and what to call it."""

    spec: str
    make: Callable[[], Predictor]
    swept: tuple[tuple[str, float], ...] = ()  # the parameters that a sweep varied, with their values here


def recipes(predictor: PredictorLike, min_probability: float = MIN_PROBABILITY) -> list[Recipe]:
    """One recipe, or several if a spec sweeps. A spec that names no `min_probability` gets the given one."""
    if isinstance(predictor, str) and predictor.strip().lower() == FORECASTER:
        return [Recipe(FORECASTER, _new_forecaster)]
    if isinstance(predictor, str):
        try:
            return _parse(predictor, min_probability)
        except ExpeditionError as error:
            raise ExpeditionError(f"bad predictor spec {predictor!r}: {error}") from None
    if isinstance(predictor, type) or not isinstance(predictor, Predictor):
        make = predictor
    else:
        make = functools.partial(copy.deepcopy, predictor)
    example = make() if callable(make) else None
    if not isinstance(example, Predictor):
        raise ExpeditionError(f"{predictor!r} is no predictor: give a spec, or something with update and predict")
    if is_compiled(example):
        return [Recipe(spec_of(example), untrained(example))]
    return [Recipe(readable_name(example), make)]


def _new_forecaster() -> Predictor:
    """It lives in a layer above, so it is reached as a user would reach it."""
    return importlib.import_module("expedition").Forecaster()


def all_recipes(
    predictors: PredictorLike | Sequence[PredictorLike], min_probability: float = MIN_PROBABILITY
) -> list[Recipe]:
    given: Any = predictors if isinstance(predictors, list | tuple) else [predictors]
    if not given:
        raise ExpeditionError("the list of predictors is empty: give at least one")
    return [each for predictor in given for each in recipes(predictor, min_probability)]


def recipe(predictor: PredictorLike, min_probability: float = MIN_PROBABILITY) -> Recipe:
    found = recipes(predictor, min_probability)
    if len(found) > 1:
        raise ExpeditionError(f"{predictor!r} sweeps a parameter, but one predictor is needed here")
    return found[0]


def is_compiled(model: object) -> TypeGuard[MovingAverage]:
    """Whether compiled loops may feed `model` their own item codes. A subclass may override `update` or
    `predict`, and a trained predictor already has codes, so both are treated as a user's own."""
    return isinstance(model, MovingAverage) and type(model) in _NAMES and not model.engine.head["clock"][0]


def spec_of(model: MovingAverage) -> str:
    """The spec with every parameter spelled out, so that it means the same whatever the defaults become."""
    given = {k: v for k, v in parameters_of(model).items() if (k, v) != ("min_probability", MIN_PROBABILITY)}
    return _spell(_NAMES[type(model)], given)


def _spell(name: str, parameters: dict[str, float]) -> str:
    pairs = ",".join(f"{key}={str(value).removesuffix('.0')}" for key, value in parameters.items())
    return f"{name}:{pairs}" if pairs else name


def _parse(spec: str, min_probability: float) -> list[Recipe]:
    name, _, rest = spec.partition(":")
    kind = PREDICTORS[choice("predictor", name.strip().lower(), [*PREDICTORS, *[FORECASTER] * (not rest)])]
    defaults = defaults_of(kind)
    values: dict[str, list[float]] = {}
    for pair in rest.split(",") if rest.strip() else []:
        key, equals, text = (part.strip() for part in pair.partition("="))
        if not equals:
            raise ExpeditionError(f"expected key=value, not {pair!r} (a sweep is written 0.01/0.1)")
        if choice("parameter", key, defaults) in values:
            raise ExpeditionError(f"{key} is given twice")
        values[key] = swept_values(key, text, isinstance(defaults[key], int))
    if np.prod([float(len(options)) for options in values.values()]) > MAX_SWEEP:
        raise ExpeditionError(f"a sweep may have at most {MAX_SWEEP:,} settings")
    shared = {"min_probability": min_probability} if "min_probability" in defaults else {}
    found = []
    for combination in itertools.product(*values.values()):
        given = dict(zip(values, combination, strict=True))
        swept = tuple((key, value) for key, value in given.items() if len(values[key]) > 1)
        make = functools.partial(kind, **{**shared, **given})
        make()  # Checks the values now, before any work is done.
        found.append(Recipe(_spell(_NAMES[kind], given) if swept else spec, make, swept=swept))
    return found


def swept_values(key: str, text: str, whole_numbers: bool) -> list[float]:
    """`0.1`, the list `2/3/5`, or `0.001..0.1` (or `0.001..0.1/5`): 9 (or 5) steps of equal ratio."""
    try:
        if ".." not in text:
            return [float(part) for part in text.split("/")]
        span, _, count = text.partition("/")
        low, high = (float(end) for end in span.split(".."))
        steps = int(count or 9)
    except ValueError:
        raise ExpeditionError(f"{key} must be a number, a list 2/3/5 or a range 0.001..0.1, not {text!r}") from None
    if not 1e-300 < low < high < 1e300:
        raise ExpeditionError(f"the range of {key} must rise, from above 0")
    points = np.geomspace(low, high, whole("the number of steps", steps, 2, MAX_SWEEP))
    return list(dict.fromkeys(float(round(x) if whole_numbers else f"{x:.3g}") for x in points))
