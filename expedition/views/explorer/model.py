"""A guided trial's model, for split.js. Long columns go as base64 of little-endian numbers."""

import base64
from typing import Any

import numpy as np

from expedition.analysis.new_text import Reader
from expedition.learners import constants as shared
from expedition.learners.guided import constants, cues, paths
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array


def model_data(trial: StoredTrial, reader: Reader, held: Array) -> dict[str, Any]:
    grams = trial.table("cues")
    edges = reader.steering
    edges = edges[np.isin(edges["source"], held)]
    return {
        "constants": {
            "EDGE": cues.EDGE,
            "SIZE_STEP": paths.SIZE_STEP,
            **{k: v for k, v in (vars(shared) | vars(constants)).items() if k.isupper()},
        },
        "baseline": {name: int(column[0]) for name, column in trial.table("baseline").items()},
        "grams": {name: _packed(column, "<i8" if name == "key" else "<i2") for name, column in grams.items()},
        "edges": {
            name: _packed(edges[name], "<f8" if name == "weight" else "<i4") for name in ("source", "target", "weight")
        },
    }


def _packed(values: Array, dtype: str) -> str:
    return base64.b64encode(values.astype(dtype).tobytes()).decode()
