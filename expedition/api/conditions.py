"""From what a sweep is to vary, to its conditions."""

import dataclasses
import inspect
import itertools
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from numbers import Integral, Real
from typing import Any, NamedTuple, get_type_hints

import numpy as np

from expedition.api.definition import (
    Definition,
    checked_episodes,
    described_by,
    given_parameters,
    of_documents,
    parameter_names,
)
from expedition.api.simulating import simulate
from expedition.core.predictors import specs
from expedition.learners.rules.rule import rule_maker
from expedition.reading.options import Reading, flag
from expedition.runs.planning import ALL
from expedition.support.errors import ExpeditionError, choice

_DEFINING = [field.name for field in dataclasses.fields(Definition) if field.name != "documents"]
_USUAL = {name: inspect.signature(simulate).parameters[name].default for name in (*_DEFINING, "episodes", "corpus")}
OPTIONS = [*_USUAL, *Reading.__annotations__]
_WHOLE = ("episodes", "min_count", "max_concepts")
_FRACTIONS = ("compose_probability", "scale")
_SWITCHES = [
    *(name for name, usual in _USUAL.items() if usual is False),
    *(name for name, kind in get_type_hints(Reading).items() if kind in (bool, bool | None)),
]
_TRUTHS = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}
_SEEDS = ("seed", "trials")
_OWNERS = ("interpreter", "predictor")  # whose own parameters may vary too
_NEXT_SPEC = re.compile(r"/(?=[A-Za-z])")


class Condition(NamedTuple):
    varied: dict[str, Any]  # as a table shows them
    definition: Definition
    corpus: Any
    reading: Reading
    episodes: int | str | None


def values_in(texts: list[str]) -> dict[str, list[Any]]:
    """From the command line's `--vary`. A name that is given again gains values.

    >>> values_in(["min-count=10..1000/3", "predictor=qs/ema:rate=0.1/0.2", "remove-spaces=no/yes"])
    {'min_count': [10, 100, 1000], 'predictor': ['qs', 'ema:rate=0.1/0.2'], 'remove_spaces': [False, True]}
    """
    vary = dict[str, list[Any]]()
    for text in texts:
        name, equals, values = (part.strip() for part in text.partition("="))
        if not (equals and values):
            raise ExpeditionError(f"--vary takes an option and its values, as in min-count=100/500, and not {text!r}")
        name = name.lstrip("-").replace("-", "_")
        name = "track_ids" if name == "track_id" else name
        vary.setdefault(name, []).extend(_values(name, values))
    return vary


def _values(name: str, text: str) -> list[Any]:
    if name == "predictor":
        return _NEXT_SPEC.split(text)
    if name in ("corpus", "examples") and os.path.exists(os.path.expanduser(text)):
        return [text]
    if (name in (*_WHOLE, *_FRACTIONS) or name not in OPTIONS) and ".." in text:
        return [int(value) if name in _WHOLE else value for value in specs.swept_values(name, text, name in _WHOLE)]
    return [_value(name, part) for part in text.split("/")]


def _value(name: str, text: str) -> Any:
    if name in _SWITCHES:
        return _TRUTHS[choice(flag(name), text.lower(), _TRUTHS)]
    if text.lower() == "none":
        return _USUAL.get(name)
    if name in OPTIONS and name not in (*_WHOLE, *_FRACTIONS, "track_ids"):
        return text
    if (name, text) == ("episodes", ALL):
        return text
    [number] = specs.swept_values(name, text, False)
    number = int(number) if name not in _FRACTIONS and number.is_integer() else number
    return [number] if name == "track_ids" else number


def conditions_of(vary: Mapping[str, Any], fixed: dict[str, Any], lines: object) -> list[Condition]:
    """Every combination, with the last setting changing fastest. One that cannot be run is refused."""
    for name in fixed.keys() - set(OPTIONS):
        raise TypeError(f"unexpected keyword argument {name!r}")
    fixed = {name: value for name, value in fixed.items() if value is not None}
    if "predictor" not in vary and len(swept := [*_predictors([fixed.get("predictor", "dyal")])]) > 1:
        vary = {**vary, "predictor": swept}
        del fixed["predictor"]
    if not vary:
        raise ExpeditionError("a sweep needs something to vary, as in --vary min-count=100/500")
    vary = {
        name: own if isinstance(own, str) or not isinstance(own, Iterable) else list(own) for name, own in vary.items()
    }
    owners = [each for name in _OWNERS for each in vary.get(name, [fixed.get(name, _USUAL[name])])]
    known = [*OPTIONS, *(name for each in owners for name in parameter_names(each))]
    values = {name: _checked(choice("what varies", name, [*known, *_SEEDS]), own, fixed) for name, own in vary.items()}
    if math.prod(map(len, values.values())) > specs.MAX_SWEEP:
        raise ExpeditionError(f"a sweep may have at most {specs.MAX_SWEEP:,} conditions")
    combinations = (dict(zip(values, each, strict=True)) for each in itertools.product(*values.values()))
    return [_condition(own, fixed, lines) for own in combinations]


def _checked(name: str, given: Any, fixed: dict[str, Any]) -> list[Any]:
    if name in _SEEDS:
        raise ExpeditionError("every condition has the same seeds: choose them with --seed and --trials")
    if name in fixed:
        raise ExpeditionError(f"{flag(name)} is both given and varied: leave one out")
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ExpeditionError(f"the values of {name} must be a list, and not {given!r}")
    values = [own.item() if isinstance(own, np.generic) else own for own in given]
    values = list(_predictors(values)) if name == "predictor" else values
    if not values:
        raise ExpeditionError(f"{name} has no values to vary")
    labels = [_label(name, value, place) for place, value in enumerate(values)]
    for twice in (label for place, label in enumerate(labels) if label in labels[:place]):
        advice = "leave one out" if isinstance(values[labels.index(twice)], str | Real) else "give each a `name`"
        raise ExpeditionError(f"{name} has the value {twice} twice: {advice}")
    return list(zip(values, labels, strict=True))


def _predictors(given: Iterable[Any]) -> Iterator[Any]:
    """A spec that sweeps stands for several."""
    for each in given:
        yield from [recipe.spec for recipe in specs.recipes(each)] if isinstance(each, str) else [each]


def _label(name: str, value: Any, place: int) -> Any:
    if value is None or isinstance(value, str | bool):
        return value
    if isinstance(value, Real):
        return int(value) if isinstance(value, Integral) else float(value)
    if name in ("predictor", "interpreter"):
        return specs.recipe(value).spec if name == "predictor" else rule_maker(value).name
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    is_short = isinstance(value, list | tuple) and name != "examples" and len(value) < 5
    return ", ".join(map(str, value)) if is_short else f"{name} {place + 1}"


def _condition(own: dict[str, Any], fixed: dict[str, Any], lines: object) -> Condition:
    varied = {name: label for name, (_, label) in own.items()}
    options = _USUAL | fixed | {name: value for name, (value, _) in own.items()}
    reading: Any = {name: options[name] for name in Reading.__annotations__ if name in options}
    try:
        options |= with_parameters(options, {name: value for name, (value, _) in own.items()})
        documents = of_documents(options["events"], reading)
        definition = Definition(**{name: options[name] for name in _DEFINING}, documents=documents)
        if (episodes := checked_episodes(options["episodes"])) == ALL:
            definition.in_order("--episodes all")
        return Condition(
            varied, definition, options["corpus"], described_by(reading, options["events"], lines), episodes
        )
    except ExpeditionError as error:
        raise ExpeditionError(f"with {named(varied)}: {error}") from None


def with_parameters(options: dict[str, Any], varied: dict[str, Any]) -> dict[str, Any]:
    """The options that change. A parameter belongs to the rule before the predictor, and to either before the trial."""
    changed = {}
    for name in _OWNERS:
        changed[name] = given_parameters(options[name], varied)
        taken = varied.keys() & parameter_names(options[name])
        changed |= {own: _USUAL.get(own) for own in taken}
        varied = {own: value for own, value in varied.items() if own not in taken}
    for name in varied.keys() - set(OPTIONS):
        raise ExpeditionError(f"neither the rule nor the predictor has the parameter {name}")
    return changed


def named(varied: Mapping[str, Any]) -> str:
    return ", ".join(f"{name.replace('_', '-')}={value}" for name, value in varied.items())
