"""Use each group of kernels on a scrap of data, so that another process can compile them. See `compiled/ahead.py`."""

from collections.abc import Iterator

import numpy as np

from expedition.concepts.composing import SEARCH
from expedition.concepts.episodes import Setup
from expedition.evaluation.rates import trace
from expedition.evaluation.referee import Referee
from expedition.evaluation.replay import follow, replay
from expedition.predictors import specs
from expedition.predictors.base import MIN_PROBABILITY
from expedition.trials.bank import new_bank

_CODES = np.arange(600, dtype=np.int32) // 60
_COMMON = ("changes", "search", "scoring dyal", "scoring auto", "rates dyal", "estimates dyal")


def precompile(*tasks: str) -> Iterator[None]:
    """Those that are needed now; and then, while the command lasts, those that later ones are likely to need."""
    for task in tasks:
        perform(task)
    yield
    for task in _COMMON:
        perform(task)
        yield


def perform(task: str) -> None:
    match task.split():
        case ["bank", kind]:
            bank = new_bank(specs.recipe(kind), MIN_PROBABILITY)
            bank.observe(_CODES, _CODES)
            bank.edges()
            Referee().mark(np.arange(2_000))
        case ["scoring", kind]:
            replay(specs.recipe(kind).make(), _CODES, range(10), MIN_PROBABILITY)
        case ["rates", kind]:
            trace(specs.recipe(kind), _CODES, 10)
        case ["estimates", kind]:
            follow(specs.recipe(kind).make(), _CODES, range(10), _CODES[:, None], None)
        case ["changes"]:
            from expedition.detection.evidence import THRESHOLD  # here, since every trial imports this module
            from expedition.detection.views import Test, changes_in
            from expedition.sequences.sequence import ItemSequence

            bursts = np.repeat(_CODES // 5 * 2 + np.arange(len(_CODES), dtype=np.int32) % 2, 9)
            changes_in(ItemSequence("", bursts, range(4)), Test(THRESHOLD, False, False))
        case ["search"]:
            options = {name: option.default for name, option in SEARCH.options.items()}
            setup = Setup(0, options, 99, False, False, True, lambda _: {}, np.zeros_like)
            SEARCH.make(setup).interpret("ab\n", np.ones(1, np.int32))
        case _:
            raise ValueError(task)
