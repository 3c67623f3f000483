"""A few lines as they were split at several stages of a trial, as a table with a row for each piece."""

import numpy as np

from expedition.support.compiled import Array

LINES = 3
IDEAL_LENGTH = 60
Stage = tuple[int, list[str]]  # an episode, and a line's pieces after it


def examples(lines: list[str]) -> list[str]:
    """Those that show words best: many letters, and few other signs."""

    def merit(line: str) -> tuple[int, str]:
        start = line[:IDEAL_LENGTH]
        return 3 * sum(map(str.isalpha, start)) - len("".join(start.split())), line

    return sorted(set(lines), key=merit, reverse=True)[:LINES]


def no_stages() -> dict[str, Array]:
    return {"episode": np.zeros(0, np.int32), "line": np.zeros(0, np.int32), "text": np.zeros(0, object)}


def with_stage(table: dict[str, Array], episode: int, lines: list[list[str]]) -> dict[str, Array]:
    rows = [(episode, number, piece) for number, pieces in enumerate(lines) for piece in pieces]
    added = np.array(rows, object).T
    return {name: np.append(old, new.astype(old.dtype)) for (name, old), new in zip(table.items(), added, strict=True)}


def stages_of(table: dict[str, Array]) -> list[list[Stage]]:
    """For each line, its stages in order."""
    lines: dict[int, dict[int, list[str]]] = {}
    for episode, number, piece in zip(*(column.tolist() for column in table.values()), strict=True):
        lines.setdefault(number, {}).setdefault(episode, []).append(piece)
    return [list(stages.items()) for stages in lines.values()]


def lines_of(stages: list[list[Stage]]) -> list[str]:
    return ["".join(own[0][1]) for own in stages]
