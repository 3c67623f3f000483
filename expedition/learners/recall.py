"""What our interpreters share: a memory of the latest lines, the edges that they trust, and a few lines' stages."""

import functools
from typing import Any

import numpy as np

from expedition.core.entry import Columns, Option, Table
from expedition.core.episodes import Origins
from expedition.core.segmenting import Cutter, segment
from expedition.core.vocabulary import Vocabulary
from expedition.learners.constants import EDGE_SMOOTHING
from expedition.learners.memory import Remembered, can_remember, latest_text, new_memory, remembered
from expedition.learners.steering import TRUSTED, new_steering, trusted
from expedition.support.compiled import Array, kernel
from expedition.support.errors import number
from expedition.support.text.characters import spelled
from expedition.support.text.limits import MAX_CONCEPT, MAX_EPISODE

ROOM = (MAX_CONCEPT + 3) // 3  # Each character may end a concept of the greatest length.
EDGE_FLOOR = 0.001  # Most of what follows a word is under the paper's 0.01.
OPTIONS = {"scale": Option(1.0, functools.partial(number, low=0.25, high=4))}
_can_remember = kernel(can_remember)
LINES = 3
IDEAL_LENGTH = 60
Stage = tuple[int, list[str]]  # an episode, and a line's pieces after it


def records(columns: Columns, dtype: np.dtype) -> Array:
    table = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        table[name] = values
    return table


class Recall:
    """An interpreter holds one. Its `memory` and `steering` are for compiled code, and are replaced now and then."""

    def __init__(self, vocabulary: Vocabulary, origins: Origins) -> None:
        self._vocabulary = vocabulary
        self._origins = origins
        self._stages = no_stages()
        nothing = np.zeros(0, np.int32)
        self.memory = new_memory(vocabulary.lexicon, Remembered(nothing, nothing), nothing, 1, origins)
        self._use_edges(np.zeros(0, TRUSTED))

    def restore(self, tables: dict[str, Columns]) -> None:
        """The vocabulary is restored already."""
        self._stages = tables["stages"]
        past = Remembered(**tables["memory"])
        self.memory = new_memory(self._vocabulary.lexicon, past, tables["offers"]["last"], 1, self._origins)
        self._use_edges(records(tables["steering"], TRUSTED))

    def tables(self) -> dict[str, Any]:
        return {
            "memory": remembered(self.memory)._asdict(),
            "offers": self.memory.usage[: len(self._vocabulary)].copy(),
            "steering": self._edges,
            "stages": self._stages,
        }

    def usage(self) -> tuple[Array, int]:
        uses = self.memory.usage["recent"][: len(self._vocabulary)]
        return uses.astype(np.int64), int(self.memory.sizes["counted"][0])

    def steer(self, edges: Array) -> None:
        """The one place where prediction reaches our interpreters."""
        self._use_edges(trusted(edges, self.memory.usage["recent"], EDGE_SMOOTHING))

    def _use_edges(self, edges: Array) -> None:
        self._edges = edges
        self.steering = new_steering(edges)

    def latest(self) -> Array:
        return latest_text(self._vocabulary.lexicon, remembered(self.memory))

    def record_stage(self, episode: int, latest: Array, cut: Cutter) -> None:
        """Record, without learning, how a few of the first lines would be split now."""
        lines = lines_of(stages_of(self._stages)) or examples(spelled(latest).split("\n")[:-1])
        self._stages = with_stage(self._stages, episode, segment(cut, lines))

    def make_room(self, line_length: int) -> None:
        self._vocabulary.make_room(ROOM * line_length)
        lexicon = self._vocabulary.lexicon
        memory = self.memory
        if not _can_remember(memory, line_length):
            self.memory = new_memory(lexicon, remembered(memory), memory.usage["last"], line_length, self._origins)
        elif len(memory.usage) < len(lexicon.concepts):
            more = np.zeros(len(lexicon.concepts) - len(memory.usage), memory.usage.dtype)
            self.memory = memory._replace(usage=np.concatenate([memory.usage, more]))


def _is_memory(columns: Columns, concepts: list[str]) -> bool:
    lengths = np.array(list(map(len, concepts)), np.int64)[columns["concept"]]
    steps = np.diff(columns["episode"], prepend=0)
    lines = np.bincount(np.cumsum(steps > 0), lengths)
    return bool((steps >= 0).all() and columns["episode"].all() and (lines <= MAX_EPISODE).all())


def _are_offers(columns: Columns, concepts: list[str]) -> bool:
    return len(columns["recent"]) == len(concepts) and bool((columns["recent"] >= 0).all())


def _is_steering(columns: Columns, concepts: list[str]) -> bool:
    totals = np.bincount(columns["source"], columns["weight"])
    return bool((columns["weight"] > 0).all() and (totals < 1).all())


TABLES = {
    "memory": Table({"episode": "i4", "concept": "i4"}, _is_memory),
    "offers": Table({"recent": "i4", "last": "i4"}, _are_offers),
    "steering": Table({"source": "i4", "target": "i4", "weight": "f8"}, _is_steering),
    "stages": Table({"episode": "i4", "line": "i4", "text": "string"}),
}


def examples(lines: list[str]) -> list[str]:
    """Those that show words best: many letters, and few other signs."""

    def merit(line: str) -> tuple[int, str]:
        start = line[:IDEAL_LENGTH]
        return 3 * sum(map(str.isalpha, start)) - len("".join(start.split())), line

    return sorted(set(lines), key=merit, reverse=True)[:LINES]


def no_stages() -> dict[str, Array]:
    """The table of stages has a row for each piece."""
    return {"episode": np.zeros(0, np.int32), "line": np.zeros(0, np.int32), "text": np.zeros(0, object)}


def with_stage(table: dict[str, Array], episode: int, lines: list[list[str]]) -> dict[str, Array]:
    rows = [(episode, line, piece) for line, pieces in enumerate(lines) for piece in pieces]
    added = np.array(rows, object).T
    return {name: np.append(old, new.astype(old.dtype)) for (name, old), new in zip(table.items(), added, strict=True)}


def stages_of(table: dict[str, Array]) -> list[list[Stage]]:
    """For each line, its stages in order."""
    lines: dict[int, dict[int, list[str]]] = {}
    for episode, line, piece in zip(*(column.tolist() for column in table.values()), strict=True):
        lines.setdefault(line, {}).setdefault(episode, []).append(piece)
    return [list(stages.items()) for stages in lines.values()]


def lines_of(stages: list[list[Stage]]) -> list[str]:
    return ["".join(own[0][1]) for own in stages]
