"""Run a predictor over a sequence, recording at each step what scoring needs."""

import functools
from collections.abc import Hashable, Sequence

import numpy as np

from expedition.core.predictors.base import Predictor
from expedition.core.predictors.bayes import Bayes
from expedition.core.predictors.engine import Algorithm
from expedition.core.predictors.specs import is_compiled
from expedition.core.predictors.state import Arrays, is_full, open_state
from expedition.core.scoring.capping import cap_scale, capped, filter_and_cap
from expedition.support.compiled import Array, Function, helper, kernel
from expedition.support.errors import ExpeditionError
from expedition.support.numbering import Coded

# After filter-and-cap: the observed item's probability, the mass left over, and the Brier loss.
STEP = np.dtype([("probability", np.float64), ("unallocated", np.float64), ("brier", np.float64)])


def replay(
    model: Predictor,
    codes: Array,
    items: Sequence[Hashable],
    min_probability: float,
    stop: int | None = None,
    cases: Coded | None = None,
) -> Array:
    """Predict, then observe, each of `codes`, which index `items`. Learning ends after `stop` steps."""
    steps = np.empty(len(codes), STEP)
    stop = len(codes) if stop is None else stop
    if is_compiled(model):
        model.engine.start_wide(len(codes))
        model.engine.drive(replay_loop(model.engine.algorithm), codes, stop, min_probability, steps)
        return steps
    if "forecasts" in vars(type(model)):  # The forecaster itself, and no subclass that may predict otherwise.
        done = 0
        for rows, observed in model.forecasts(codes, items, cases, stop):  # type: ignore[attr-defined]
            _record_rows(steps[done:], rows, observed, min_probability)
            done += len(rows)
        return steps
    for step, code in enumerate(codes.tolist()):
        prediction, values = checked_prediction(model)
        _record_one(steps, step, values, float(prediction.get(items[code], 0.0)), min_probability)
        if step < stop:
            model.update(items[code])
    return steps


def follow(
    model: Predictor,
    codes: Array,
    items: Sequence[Hashable],
    watched: Array,
    min_probability: float | None,
    stop: int | None = None,
) -> Array:
    """The estimate, before each step, of each code in that step's row of `watched` (-1 for none).

    Estimates are raw if `min_probability` is None, and otherwise filtered and capped.
    """
    estimates = np.zeros(watched.shape)
    scales = np.ones(len(codes))
    stop = len(codes) if stop is None else stop
    floor = min_probability or 0.0
    if is_compiled(model):
        watched = np.ascontiguousarray(watched, np.int32)
        model.engine.drive(_follow_loop(model.engine.algorithm), codes, stop, floor, watched, estimates, scales)
    else:
        for step, code in enumerate(codes.tolist()):
            prediction, values = checked_prediction(model)
            estimates[step] = [prediction.get(items[c], 0.0) if c >= 0 else 0.0 for c in watched[step]]
            scales[step] = cap_scale(values, floor)
            if step < stop:
                model.update(items[code])
    return capped(estimates, scales[:, None], floor) if floor else estimates


def follow_interval(model: Bayes, codes: Array, watched: int, most_points: int) -> tuple[Array, Array]:
    """Some evenly spaced steps, counted from 0, and the 90% interval of one code before each."""
    stride = max(-(-len(codes) // most_points), 1)
    steps = np.arange(0, len(codes), stride)
    bounds = []
    for step in steps:
        bounds.append(model.interval(watched))
        model.update_many(codes[step : step + stride].tolist())
    return steps, np.array(bounds)


def checked_prediction(model: Predictor) -> tuple[dict[Hashable, float], Array]:
    """What a user's own predictor predicts, and the probabilities alone."""
    answer = model.predict()
    try:
        prediction = dict(answer)
        values = np.fromiter(prediction.values(), np.float64, len(prediction))
    except (TypeError, ValueError):
        values = np.array([np.nan])
    if not np.all((values >= 0) & (values <= 1 + 1e-9)) or values.sum() > 1_000:
        raise ExpeditionError(f"{type(model).__name__}.predict() must map items to probabilities from 0 to 1")
    return prediction, values


@helper
def record_step(steps: Array, step: int, probabilities: Array, observed: float, min_probability: float) -> None:
    scale, total, squares = filter_and_cap(probabilities, min_probability)
    probability = capped(observed, scale, min_probability)
    steps[step].probability = probability
    steps[step].unallocated = 1.0 - total
    steps[step].brier = 1.0 - 2.0 * probability + squares


_record_one = kernel(record_step, variant="alone")


@kernel
def _record_rows(steps: Array, rows: Array, observed: Array, min_probability: float) -> None:
    for step in range(len(rows)):
        record_step(steps, step, rows[step], rows[step, observed[step]], min_probability)


@functools.cache
def replay_loop(algorithm: Algorithm) -> Function:
    """The predict-observe-update cycle, which runs until the items end or a table fills up."""
    name, update, probability, probabilities, _, _ = algorithm

    @kernel(variant=name)
    def cycle(arrays: Arrays, items: Array, step: int, scratch: Array, stop: int, floor: float, steps: Array) -> int:
        state = open_state(arrays)
        while step < len(items) and not is_full(state):
            item = np.int64(items[step])
            record_step(steps, step, probabilities(state, scratch[0]), probability(state, item), floor)
            if step < stop:
                update(state, item)
            step += 1
        return step

    return cycle


@functools.cache
def _follow_loop(algorithm: Algorithm) -> Function:
    name, update, probability, probabilities, _, _ = algorithm

    @kernel(variant=name)
    def follow_loop(
        arrays: Arrays,
        items: Array,
        step: int,
        scratch: Array,
        stop: int,
        floor: float,
        watched: Array,
        estimates: Array,
        scales: Array,
    ) -> int:
        state = open_state(arrays)
        while step < len(items) and not is_full(state):
            for column in range(watched.shape[1]):
                if watched[step, column] >= 0:
                    estimates[step, column] = probability(state, np.int64(watched[step, column]))
            if floor:
                scales[step] = filter_and_cap(probabilities(state, scratch[0]), floor)[0]
            if step < stop:
                update(state, np.int64(items[step]))
            step += 1
        return step

    return follow_loop
