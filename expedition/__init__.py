"""Grow concepts from raw text, and track changing probabilities.

The names in `__all__`, with the modules `plot` and `river`, are the public interface; the rest may change.
Each is imported on first use, so that the command line starts quickly.
"""

import importlib
from typing import TYPE_CHECKING, Any

from expedition.support.version import __version__ as __version__

if TYPE_CHECKING:
    from expedition.api.comparing import compare
    from expedition.api.in_memory import Trial
    from expedition.api.numbers import rates
    from expedition.api.runs import Run, Trials, load
    from expedition.api.simulating import resume, simulate
    from expedition.api.sweeping import sweep
    from expedition.api.synthesizing import synth
    from expedition.core.predictors.auto import Auto
    from expedition.core.predictors.bayes import Bayes
    from expedition.core.predictors.box import Box
    from expedition.core.predictors.dyal import Dyal
    from expedition.core.predictors.ema import Ema, HarmonicEma
    from expedition.core.predictors.queues import Qs
    from expedition.detection.api import changes
    from expedition.forecasting.api import forecast
    from expedition.forecasting.forecaster import Forecaster
    from expedition.support.errors import ExpeditionError

__all__ = [
    "Auto", "Bayes", "Box", "Dyal", "Ema", "ExpeditionError", "Forecaster", "HarmonicEma", "Qs", "Run", "Trial",
    "Trials", "changes", "compare", "forecast", "load", "rates", "resume", "simulate", "sweep", "synth",
]  # fmt: skip

_HOMES = {
    "api.sweeping": ["sweep"],
    "detection.api": ["changes"],
    "forecasting.api": ["forecast"],
    "forecasting.forecaster": ["Forecaster"],
    "support.errors": ["ExpeditionError"],
    "api.comparing": ["compare"],
    "api.synthesizing": ["synth"],
    "api.numbers": ["rates"],
    "core.predictors.auto": ["Auto"],
    "core.predictors.bayes": ["Bayes"],
    "core.predictors.box": ["Box"],
    "core.predictors.dyal": ["Dyal"],
    "core.predictors.ema": ["Ema", "HarmonicEma"],
    "core.predictors.queues": ["Qs"],
    "api.runs": ["Run", "Trials", "load"],
    "api.in_memory": ["Trial"],
    "api.simulating": ["resume", "simulate"],
}


def __getattr__(name: str) -> Any:
    if name in ("plot", "river"):
        return importlib.import_module(f"{__name__}.{name}")
    for module, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f"{__name__}.{module}"), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "plot", "__version__"]
