"""Trials that are stored in folders, as users see them."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from expedition.analysis.selection import HoldsTrials, Selection
from expedition.api.definition import InterpreterLike, makers_again
from expedition.api.results import Concepts, Results, Written, extract_from, trial_driven_by
from expedition.core.predictors.specs import PredictorLike
from expedition.reading.find.folders import is_run, matches
from expedition.runs.stepping import Stepper
from expedition.runs.storage.manifest import read_manifest, read_sweep, refuse_sweep
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError
from expedition.support.writing.files import PathLike

if TYPE_CHECKING:
    import pandas as pd

One = TypeVar("One", bound=Results)


class Run(Results):
    """One trial, read from its folder. Get one from `simulate`, `resume`, `load` or `Trial.save`."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path).expanduser()
        self.stored = StoredTrial(self.path)

    def trial(self, *, predictor: PredictorLike | None = None, interpreter: InterpreterLike = None) -> Any:
        """This run as a `Trial`, to go on in memory. The folder stays as it is.

        A folder holds no code, so pass again a `predictor` or an `interpreter` that is your own.
        """
        makers = makers_again(self.path, self.stored.manifest, predictor, interpreter, "Run.trial")
        return trial_driven_by(Stepper.restored(self.stored, makers))

    def __repr__(self) -> str:
        return f"<Run {str(self.path)!r}: {self.episodes:,} episodes, {len(self.stored.texts):,} concepts>"


class Trials(HoldsTrials, Sequence[Run]):
    """The runs of a folder made with `trials`, in order of seed; or those of a sweep, by condition and seed."""

    def __init__(self, path: Path, folders: list[Path]) -> None:
        self.path = path
        self._runs = [Run(folder) for folder in folders]
        for run in self._runs:
            run.stored.corpora = self._runs[0].stored.corpora
        # For each run of a sweep, the settings that vary.
        self.conditions = sweep.conditions_of(folders) if (sweep := read_sweep(path)) else []

    def __len__(self) -> int:
        return len(self._runs)

    def __getitem__(self, index: Any) -> Any:
        return self._runs[index]

    @property
    def history(self) -> "pd.DataFrame":
        """Every trial's history, with its seed in the column `trial`, and any settings that a sweep varied."""
        import pandas as pd

        each = zip(self, self.conditions or [{}] * len(self), strict=True)
        return pd.concat(
            [run.history.assign(trial=run.settings["seed"], **own) for run, own in each], ignore_index=True
        )

    def summary(self) -> dict[str, Any]:
        """The mean of each figure, and under `trials` each trial's own, with its seed.

        A sweep has no means over all its trials. It has the `comparison` of its conditions instead.
        """
        if self.conditions:
            from expedition.api.sweep_results import summary_of

            return summary_of(self.path, self, self.conditions)
        each = [run.summary() for run in self]
        means: dict[str, Any] = {}
        for key in each[0]:
            values = [own[key] for own in each]
            means[key] = None if None in values else values[0] if len(set(values)) == 1 else float(np.mean(values))
        return {
            **means,
            "trials": [{"seed": r.settings["seed"], **own} for r, own in zip(self, each, strict=True)],
        }

    def extract(
        self,
        out: PathLike,
        *,
        concept: Concepts = (),
        top: int | None = None,
        min_length: int = 1,
        origins: bool = False,
        fold: bool | None = None,
        force: bool = False,
    ) -> Written:
        """As `Run.extract`, with every trial's sequences in one file."""
        refuse_sweep(self.path)
        return extract_from(self, out, Selection.of(concept, top=top, min_length=min_length, fold=fold), origins, force)

    def __repr__(self) -> str:
        return f"<Trials {str(self.path)!r}: {len(self)} runs>"


def load(path: PathLike) -> Run | Trials:
    """Open a run folder at its last checkpoint. This reads data only, and needs no corpus."""
    folder = Path(path).expanduser()
    found = read_manifest(folder)
    return Trials(folder, found) if isinstance(found, list) else Run(folder)


def runs_of(source: One | Trials) -> Sequence[One | Run]:
    return list(source) if isinstance(source, Trials) else [source]


def opened(source: Any) -> Any:
    """A run folder's path as its `Run` or `Trials`; anything else as it is."""
    return load(source) if isinstance(source, str | os.PathLike) and is_run(Path(source).expanduser()) else source


def runs_among(source: Any, purpose: str) -> list[Results]:
    """For a `purpose` that needs trials, and pools them."""
    given = source if isinstance(source, list | tuple) else [source]
    named = [own for each in given for own in (matches(each) if isinstance(each, str | os.PathLike) else [each])]
    runs = list[Results]()
    for each in map(opened, named):
        if not isinstance(each, Results | Trials):
            raise ExpeditionError(f"{purpose} needs a run, since only a trial has a learner to hold still: name one")
        if isinstance(each, Trials):
            refuse_sweep(each.path)
        runs += runs_of(each)
    return runs
