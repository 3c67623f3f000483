"""What an experiment found, as Markdown and as JSON."""

import json
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from expedition.reproduce.cells import Compared
from expedition.support.writing.files import whole_file

CREDIT = (
    "The author's code is Omid Madani's, on GitHub as omadaniTet/sparse-moving-averages (71bd5fd). "
    "Its figures, ± their standard error, were measured apart, on cells where we differ from the paper."
)


@dataclass
class Outcome:
    name: str
    title: str
    cells: list[Compared] = field(default_factory=list)
    figure: Path | None = None
    skipped: list[str] = field(default_factory=list)  # what is missing, and where to get it

    def skip(self, reason: str) -> None:
        self.skipped = list(dict.fromkeys([*self.skipped, reason]))

    @property
    def status(self) -> str:
        return "done" if not self.skipped else "partly skipped" if self.cells or self.figure else "skipped"

    @property
    def agreement(self) -> str:
        verdicts = [cell.agrees for cell in self.cells if cell.agrees is not None]
        return f"{sum(verdicts)} of {len(verdicts)}" if verdicts else ""


def grid(rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table that also lines up as plain text, without its empty columns."""
    columns = [column for column in zip(*rows, strict=True) if any(column[1:])]
    padded = [[cell.ljust(max(map(len, column))) for cell in column] for column in columns]
    lines = list(zip(*padded, strict=True))
    lines.insert(1, tuple("-" * len(cell) for cell in lines[0]))
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _number(value: float | None, digits: int = 3) -> str:
    return "" if value is None else f"{value:,.0f}" if value == int(value) or value > 20 else f"{value:.{digits}f}"


def cell_row(compared: Compared) -> list[str]:
    cell = compared.cell
    ours = compared.ours
    printed = cell.printed
    options = cell.options
    if cell.measure == "excess_loss":
        printed = f"{compared.paper:.3f} ({printed} - {options.removeprefix('optimum=')})"
        options = ""
    return [
        cell.data.partition(" sequences=")[0],
        cell.predictor + (cell.against and f" over {cell.against}"),
        f"{cell.measure} {options}".strip(),
        printed,
        cell.author_code and f"{cell.author_code} ± {cell.author_code_error}",
        _number(ours.value) + (f" ± {_number(ours.spread)}" if "±" in printed and cell.predictor else ""),
        _number(ours.error, 4),
        {True: "yes", False: "NO", None: ""}[compared.agrees],
    ]


def markdown(outcome: Outcome) -> str:
    parts = [f"## {outcome.name}: {outcome.title}"]
    if outcome.cells:
        header = ["data", "predictor", "measure", "paper", "author's code", "ours", "standard error", "agrees"]
        parts.append(grid([header, *map(cell_row, outcome.cells)]))
    if any(each.cell.author_code for each in outcome.cells):
        parts.append(CREDIT)
    if outcome.figure:
        parts.append(f"![{outcome.title}]({outcome.figure.name})")
    return "\n\n".join([*parts, *(f"Skipped: {reason}" for reason in outcome.skipped)]) + "\n"


def overview(outcomes: list[Outcome]) -> str:
    rows = [[outcome.name, outcome.status, outcome.agreement] for outcome in outcomes]
    return "## Overview\n\n" + grid([["experiment", "status", "cells that agree"], *rows]) + "\n"


def as_json(outcome: Outcome) -> dict[str, Any]:
    cells = [
        {
            **each.cell._asdict(),
            "paper": each.paper,
            "author_code": float(each.cell.author_code) if each.cell.author_code else None,
            "author_code_error": float(each.cell.author_code_error) if each.cell.author_code else None,
            "ours": each.ours.value,
            "standard_error": each.ours.error,
            "agrees": each.agrees,
        }
        for each in outcome.cells
    ]
    names = {
        "name": outcome.name,
        "title": outcome.title,
        "status": outcome.status,
        "skipped": outcome.skipped,
    }
    return {**names, "figure": outcome.figure and str(outcome.figure), "cells": cells}


def write(outcomes: list[Outcome], folder: Path) -> None:
    pages = {
        "report.md": "\n".join(["# The paper, reproduced\n", overview(outcomes), *map(markdown, outcomes)]),
        "report.json": json.dumps({"experiments": [as_json(outcome) for outcome in outcomes]}, indent=1),
    }
    for name, text in pages.items():
        with whole_file(folder / name) as unfinished:
            unfinished.write_text(text, "utf-8")
