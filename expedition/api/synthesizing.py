"""Make synthetic streams."""

from typing import Any

import pandas as pd

from expedition.analysis.extracting import SUFFIXES, frames, write_sequences
from expedition.core.synthetic import Generator
from expedition.support.writing.files import PathLike, output_path


def synth(
    kind: str,
    out: PathLike | None = None,
    *,
    sequences: int = 50,
    length: int = 10_000,
    seed: int = 0,
    probability: float = 0.1,
    low: float = 0.025,
    high: float = 0.25,
    min_observations: int = 10,
    min_period: int | None = None,
    max_probability: float = 1.0,
    recycle: bool = False,
    force: bool = False,
) -> pd.DataFrame | dict[str, Any]:
    """The paper's synthetic streams, as a table of `sequence`, `item` and `truth`.

    The parameters are the options of `expedition synth`. With `out`, the table goes to that file a part at a
    time, and what the command's `--json` prints is returned in its place.

    Examples
    --------
    >>> synth("stationary", sequences=2, length=50).shape
    (100, 3)
    """
    path = None if out is None else output_path(out, SUFFIXES, force)
    generator = Generator(kind, length, probability, low, high, min_observations, min_period, max_probability, recycle)
    made = generator.sequences(sequences, seed)
    if path is None:
        return pd.concat(frames(made), ignore_index=True)
    write_sequences(made, path)
    return {"out": str(path), "sequences": sequences}
