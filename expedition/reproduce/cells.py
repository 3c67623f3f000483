"""The numbers that the paper prints, and the rule for whether ours agree with them.

paper.csv holds them, from Omid Madani, "Tracking Changing Probabilities via Dynamic Learners",
arXiv:2402.10142. Its `table` column is the paper's LaTeX label. `author_code` and its standard error were
measured with his public code (GitHub, omadaniTet/sparse-moving-averages at 71bd5fd); see docs/reproduction.md.
"""

import csv
import functools
import math
from importlib.resources import files
from typing import NamedTuple

Z = 2.576  # Two honest samples differ by less than this many standard errors 99 times in 100.
SAME_DATA_LOSS = 0.005
SAME_DATA_WINS = 2


class Cell(NamedTuple):
    table: str
    data: str  # the name of a data set, or a kind of stream with its parameters
    predictor: str
    against: str
    measure: str
    options: str
    printed: str  # empty if the paper prints no such number
    author_code: str = ""  # empty if it was not measured
    author_code_error: str = ""

    @property
    def value(self) -> float:
        number = self.printed.split()[0]
        return float(number.removesuffix("k")) * (1000 if number.endswith("k") else 1)

    @property
    def rounding(self) -> float:
        """Half of the last digit that was printed."""
        number = self.printed.split()[0]
        if self.measure == "first_within":  # 2200 stands for 2,150 to 2,250.
            return 0.5 * 10 ** (len(number) - len(number.rstrip("0")))
        if number.isdigit():
            return 0.5 if self.measure.startswith("median") else 0.0
        return _half_digit(number.removesuffix("k")) * (1000 if number.endswith("k") else 1)


class Measured(NamedTuple):
    value: float
    error: float | None = None  # the standard error of `value`
    spread: float | None = None  # the standard deviation over sequences
    sampled: bool = True  # False if it comes from the very data that the paper used


class Compared(NamedTuple):
    cell: Cell
    ours: Measured
    paper: float | None
    allowed: float | None

    @property
    def agrees(self) -> bool | None:
        if self.paper is None or self.allowed is None:
            return None
        return abs(self.ours.value - self.paper) <= self.allowed + 1e-12


def settings_in(text: str) -> dict[str, float]:
    return {key: float(value) for key, _, value in (word.partition("=") for word in text.split() if "=" in word)}


def _half_digit(number: str) -> float:
    return 0.5 * 10 ** -len(number.partition(".")[2])


def compared(cell: Cell, ours: Measured) -> Compared:
    if not cell.printed:
        return Compared(cell, ours, None, None)
    paper = cell.value
    allowed = cell.rounding
    if cell.measure == "excess_loss":  # The optimum varies far more between samples than the gap to it does.
        optimum = cell.options.removeprefix("optimum=")
        paper = paper - float(optimum)
        allowed = allowed + _half_digit(optimum)
    if ours.sampled:  # The paper's sample is as large as ours, so it has the same error.
        allowed += Z * math.sqrt(2) * (ours.error or 0.0)
    elif cell.measure in ("wins", "log_loss"):
        allowed = max(allowed, SAME_DATA_WINS if cell.measure == "wins" else SAME_DATA_LOSS)
    return Compared(cell, ours, paper, allowed)


@functools.cache
def cells_of(table: str) -> list[Cell]:
    rows = csv.DictReader((files(__package__) / "paper.csv").read_text("utf-8").splitlines())
    return [Cell(**row) for row in rows if row["table"] == table]
