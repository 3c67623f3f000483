"""What an interpreter says of itself, so that no other code need know it by name. `interpreters.py` lists them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from expedition.core.episodes import Interpreter, Setup
from expedition.core.segmenting import Cutter
from expedition.core.vocabulary import Vocabulary
from expedition.support.compiled import Array

Columns = dict[str, Array]
Made = TypeVar("Made")


class Option(NamedTuple):
    default: float
    checked: Callable[[str, object], float]  # given its name and a value


class Table(NamedTuple):
    """A table that a run folder keeps for an interpreter."""

    columns: dict[str, str]  # each with its Arrow type
    # What compiled code trusts of it, given the run's concepts. It may raise a ValueError that says more.
    is_sound: Callable[[Columns, list[str]], bool] = lambda columns, concepts: True
    lesson: bool = False  # It is given before the first episode, and never changes.


@dataclass
class Learned:
    """A trial at rest, as an interpreter needs it for reading new text."""

    setup: Setup
    vocabulary: Vocabulary
    uses: Array
    edges: Callable[[], Columns]
    _made: dict[object, Any] = field(default_factory=dict)

    def once(self, make: Callable[["Learned"], Made]) -> Made:
        """What is costly to make from it is made once."""
        if make not in self._made:
            self._made[make] = make(self)
        return self._made[make]


class Entry(NamedTuple):
    name: str
    make: Callable[[Setup], Interpreter]
    cutter: Callable[[Learned], Cutter]  # for new text, without learning
    options: Mapping[str, Option]  # the settings that are its own
    tables: Mapping[str, Table] = {}
    edge_floor: float = 0.01  # the smallest edge of interest, unless a spec says otherwise: the paper's p_min
    remembers: bool = False  # It keeps the latest lines in mind, forgets the rest, and has a code length.
    finds_words: bool = False  # The word learner splits its lines, so it takes examples, and cannot read events.
    finds_phrases: bool = False
