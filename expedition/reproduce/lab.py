"""The data that the experiments run on, with each score computed only once."""

import functools
import tempfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from expedition.analysis.selection import Selection
from expedition.analysis.sources import gather
from expedition.api.simulating import simulate
from expedition.core.predictors import specs
from expedition.core.scoring.comparison import score_all
from expedition.core.scoring.scores import Scoring
from expedition.core.sequence import ItemSequence
from expedition.core.synthetic import KINDS, Generator
from expedition.reading.corpus.corpus import Corpus, read_corpus
from expedition.reproduce.cells import settings_in
from expedition.support.compiled import Array
from expedition.support.workers import Workers


class DataSet(NamedTuple):
    pattern: str  # within the data folder
    source: str
    selection: Selection = Selection()


WORD_CORPORA = ("brent", "nsf", "zh", "tr", "ja", "th")  # The last two were not used to choose any constant.
LOGS = ("helpdesk", "sepsis", "bpic2012_a", "bpic2012_o", "bpic2013_closed")
BY_CASE: Any = {"column": "activity", "case": "case"}  # how those are read
SEE_CORPORA = "the source that corpora/README.md names"
DATA_SETS = {
    "expedition": DataSet(
        "Expedition_108_sequences.txt*", "GitHub, omadaniTet/sparse-moving-averages", Selection(min_length=75)
    ),
    "masquerade": DataSet("masquerade", "schonlau.net/masquerade (User1 to User50)", Selection(limit=5_000)),
    "scientists": DataSet(
        "greenberg",
        "Saul Greenberg's Unix traces (the 52 computer scientists), which need his written permission",
    ),
    "nsf": DataSet(
        "nsf_abstracts.txt*", "the UCI archive NSF Research Award Abstracts 1990-2003; see corpora/README.md"
    ),
    **{f"words/{name}": DataSet(f"words/{name}.txt*", SEE_CORPORA) for name in WORD_CORPORA},
    "lang/zh": DataSet("lang/zh.txt*", "Project Gutenberg; see corpora/README.md"),
    **{f"process/{name}": DataSet(f"process/{name}.csv*", "4TU.ResearchData; see corpora/README.md") for name in LOGS},
}
# Like the paper's, a few early ids (characters) and some from each later stretch: 26 in each of 4 trials.
_EARLY_IDS = (0, 5, 10, 15, 20, 50)
TRACKED_IDS = [*_EARLY_IDS, *(100 * k + j for k in range(1, 6) for j in range(3)), *range(600, 1_001, 100)]


class MissingData(Exception):
    """Its message says what is absent, and where to get it."""


class Lab:
    data_sets = DATA_SETS

    def __init__(self, data: Path | None, seed: int, pool: Workers, jobs: int) -> None:
        self.data = data
        self.seed = seed
        self.pool = pool
        self.jobs = jobs
        self.memory: dict[Any, Any] = {}

    def path(self, name: str) -> Path:
        data_set = self.data_sets[name]
        found = sorted(self.data.glob(data_set.pattern)) if self.data else []
        if not found:
            raise MissingData(f"{data_set.pattern.rstrip('*')} is not in --data. Get it from {data_set.source}.")
        return found[0]

    @functools.cached_property
    def nsf(self) -> Corpus:
        return read_corpus([self.path("nsf")])

    def lines(self, name: str) -> list[str]:
        return b"".join(read_corpus([self.path(name)]).chunks()).decode().split("\n")[:-1]

    def sequences(self, data: str) -> list[ItemSequence]:
        """`data` is a data set's name, `own` for our four trials, or a kind of stream with its parameters."""
        if data not in self.memory:
            self.memory[data] = self._read(data)
        return self.memory[data]

    def _read(self, data: str) -> list[ItemSequence]:
        if data.split()[0] in KINDS:
            given: dict[str, Any] = {k: int(v) if v.is_integer() else v for k, v in settings_in(data).items()}
            count = given.pop("sequences")
            return list(Generator(data.split()[0], **given).sequences(count, self.seed))
        if data == "own":
            with tempfile.TemporaryDirectory() as folder:
                trials = simulate(
                    self.path("nsf"),
                    out=folder,
                    trials=4,
                    seed=self.seed,
                    track_ids=TRACKED_IDS,
                    jobs=self.jobs,
                )
                return gather(trials, Selection(min_length=75), {})
        return gather(self.path(data), self.data_sets[data].selection, BY_CASE if data.startswith("process/") else {})

    def scores(self, data: str, spec: str, **scoring: Any) -> pd.DataFrame:
        """A row for each sequence."""
        key = data, spec, Scoring(**scoring)
        if key not in self.memory:
            self.memory[key] = score_all(self.sequences(data), [specs.recipe(spec)], key[2], self.pool)
        return self.memory[key]

    def each(self, function: Any, data: str, *arguments: Any) -> list[Any]:
        """`function(sequence, *arguments)` for each sequence."""
        key = function, data, arguments
        if key not in self.memory:
            sequences = self.sequences(data)
            tasks = [(function, sequences[i : i + 25], arguments) for i in range(0, len(sequences), 25)]
            self.memory[key] = [result for batch in self.pool.map(_apply, tasks) for result in batch]
        return self.memory[key]

    def losses(self, data: str, spec: str, **scoring: Any) -> Array:
        return np.asarray(self.scores(data, spec, **scoring)["log_loss"])


def _apply(function: Any, sequences: list[ItemSequence], arguments: tuple[Any, ...]) -> list[Any]:
    return [function(sequence, *arguments) for sequence in sequences]
