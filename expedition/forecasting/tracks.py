"""One pass of a forecaster over a sequence, and what can be said of it afterwards."""

from collections.abc import Callable, Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from expedition.core.sequence import ItemSequence
from expedition.forecasting.engine import Engine
from expedition.forecasting.loop import OUTCOME
from expedition.forecasting.memory import as_bytes
from expedition.support.compiled import Array
from expedition.support.numbering import Coded

_ROWS_AT_ONCE = 200_000


class Track(NamedTuple):
    sequence: ItemSequence
    outcomes: Array  # Their `guess` indexes `guesses`.
    guesses: list[Any]
    first_step: int  # above 1 if the model had seen events before

    @property
    def surprise(self) -> Array:
        logs = np.log2(self.outcomes["probability"])
        return np.subtract(0.0, logs, out=logs)


def track(engine: Engine, sequence: ItemSequence, report: Callable[[int], object]) -> Track:
    """Forecast each event, and then learn it. `report` is given the number of events in each block."""
    outcomes = np.empty(len(sequence), OUTCOME)
    done = 0
    first_step = engine.clock + 1
    guesses: dict[tuple[Hashable, ...], int] = {(): 0}  # The first is no guess, where None could be an item.
    for block in engine.feed(Coded(sequence.codes, sequence.spelled), sequence.cases):
        places, used = pd.factorize(block.outcomes["guess"])
        own = [guesses.setdefault((block.items[code],) if code else (), len(guesses)) for code in used.tolist()]
        block.outcomes["guess"] = np.array(own)[places]
        as_bytes(outcomes)[done : done + len(places)] = as_bytes(block.outcomes)
        done = done + len(places)
        report(len(places))
    return Track(sequence, outcomes, [guess[0] if guess else None for guess in guesses], first_step)


def scores(own: Track) -> dict[str, float]:
    ranks = own.outcomes["rank"]
    return {
        "accuracy": float(np.mean(ranks == 1)),
        "top_5": float(np.mean((ranks >= 1) & (ranks <= 5))),
        "bits": float(own.surprise.mean()),
        "commonest_accuracy": float(own.outcomes["commonest"].mean()),
        "followed_last_accuracy": float(own.outcomes["followed_last"].mean()),
    }


def surprising_steps(own: Track, top: int) -> list[int]:
    """The most surprising events, from 0. A case is as surprising as its most surprising event, and gives only that."""
    probabilities = own.outcomes["probability"]
    cases = own.sequence.cases
    wanted = top
    while True:
        place = min(wanted, len(probabilities)) - 1
        steps = np.flatnonzero(probabilities <= np.partition(probabilities, place)[place])
        steps = steps[np.argsort(probabilities[steps], kind="stable")]
        steps = steps[np.sort(np.unique(cases.codes[steps], return_index=True)[1])] if cases else steps
        if len(steps) >= top or wanted >= len(probabilities):
            return steps[:top].tolist()
        wanted *= 16


def rows(own: Track, steps: Array | slice) -> pd.DataFrame:
    sequence = own.sequence
    outcomes = own.outcomes[steps]
    places = np.arange(*steps.indices(len(sequence))) if isinstance(steps, slice) else steps

    def named(codes: Array, values: Any) -> pd.Series:
        if len(values) > len(codes):
            return pd.Series(np.fromiter(map(values.__getitem__, codes.tolist()), object, len(codes)), dtype=object)
        return pd.Series(np.fromiter(values, object, len(values))[codes], dtype=object, copy=False)

    nowhere = np.zeros(len(places), np.int8)
    table = {
        "step": places + own.first_step,
        "case": named(sequence.cases.codes[steps], sequence.cases.values) if sequence.cases else named(nowhere, [None]),
        "item": named(sequence.codes[steps], sequence.spelled),
        "probability": outcomes["probability"],
        "guess": named(outcomes["guess"], own.guesses),
        "surprise": 0.0 - np.log2(outcomes["probability"]),
        "confidence": outcomes["confidence"].astype(float),
    }
    if sequence.messages:
        table["message"] = named(sequence.messages.codes[steps], sequence.messages.values)
    return pd.DataFrame(table, copy=False)


def frames(tracks: list[Track], size: int = _ROWS_AT_ONCE) -> Iterator[pd.DataFrame]:
    """A row for each event. With several sequences, the first column names each."""
    for own in tracks:
        for first in range(0, len(own.sequence), size):
            frame = rows(own, slice(first, first + size))
            if len(tracks) > 1:
                frame.insert(0, "sequence", pd.Series(own.sequence.name, frame.index, object))
            yield frame


def no_rows() -> pd.DataFrame:
    return rows(Track(ItemSequence.of("", []), np.zeros(0, OUTCOME), [], 1), slice(0))
