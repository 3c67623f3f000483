"""What our interpreters share: a memory of the latest lines, which they count again now and then."""

from typing import Any

import numpy as np

from expedition.compiled import Array, kernel
from expedition.concepts.constants import EDGE_SMOOTHING
from expedition.concepts.episodes import Interpreter
from expedition.concepts.memory import Origins, Remembered, can_remember, latest_text, new_memory, remembered
from expedition.concepts.segmenting import Cutter, segment
from expedition.concepts.stages import examples, lines_of, no_stages, stages_of, with_stage
from expedition.concepts.steering import TRUSTED, new_steering, trusted
from expedition.concepts.vocabulary import Vocabulary
from expedition.text.characters import spelled
from expedition.text.limits import MAX_CONCEPT

ROOM = (MAX_CONCEPT + 3) // 3  # Each character may end a concept of the greatest length.
_can_remember = kernel(can_remember)


def records(columns: dict[str, Array], dtype: np.dtype) -> Array:
    table = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        table[name] = values
    return table


class Remembering(Interpreter):
    def __init__(self, remove_spaces: bool, origins: Origins) -> None:
        super().__init__(remove_spaces)
        self._origins = origins
        self._stages = no_stages()
        nothing = np.zeros(0, np.int32)
        self._memory = new_memory(self.vocabulary.lexicon, Remembered(nothing, nothing), nothing, 1, origins)
        self._use_edges(np.zeros(0, TRUSTED))

    def restore(self, vocabulary: Vocabulary, tables: dict[str, dict[str, Array]]) -> None:
        self.vocabulary = vocabulary
        self._stages = tables["stages"]
        self._memory = new_memory(
            vocabulary.lexicon, Remembered(**tables["memory"]), tables["offers"]["last"], 1, self._origins
        )
        self._use_edges(records(tables["steering"], TRUSTED))

    def tables(self) -> dict[str, Any]:
        return {
            "memory": remembered(self._memory)._asdict(),
            "offers": self._memory.usage[: len(self.vocabulary)].copy(),
            "steering": self._edges,
            "stages": self._stages,
        }

    def steer(self, edges: Array) -> None:
        """The one place where prediction reaches an interpreter."""
        self._use_edges(trusted(edges, self._memory.usage["recent"], EDGE_SMOOTHING))

    def _use_edges(self, edges: Array) -> None:
        self._edges = edges
        self._steering = new_steering(edges)

    def _latest(self) -> Array:
        return latest_text(self.vocabulary.lexicon, remembered(self._memory))

    def _record_stage(self, episode: int, latest: Array, cut: Cutter) -> None:
        """Record, without learning, how a few of the first lines would be split now."""
        lines = lines_of(stages_of(self._stages)) or examples(spelled(latest).split("\n")[:-1])
        self._stages = with_stage(self._stages, episode, segment(cut, lines))

    def _make_room(self, line_length: int) -> None:
        self.vocabulary.make_room(ROOM * line_length)
        lexicon = self.vocabulary.lexicon
        memory = self._memory
        if not _can_remember(memory, line_length):
            self._memory = new_memory(lexicon, remembered(memory), memory.usage["last"], line_length, self._origins)
        elif len(memory.usage) < len(lexicon.concepts):
            more = np.zeros(len(lexicon.concepts) - len(memory.usage), memory.usage.dtype)
            self._memory = memory._replace(usage=np.concatenate([memory.usage, more]))
