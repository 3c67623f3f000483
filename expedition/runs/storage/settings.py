"""What defines a trial. With the corpus, these settings decide every number in it."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from expedition.core.episodes import Setup
from expedition.learners.interpreters import INTERPRETERS, STAND_IN, Entry
from expedition.support.errors import ExpeditionError, choice, whole
from expedition.support.text.normal import nfc

OPTIONS = tuple(dict.fromkeys(name for entry in INTERPRETERS.values() for name in entry.options))
ORDERS = ("random", "sequential")
DATED, GROUPED = "dated", "grouped"
MAX_ID = 2**31 - 1  # Episodes and concepts are stored as 32-bit integers.


@dataclass
class Settings:
    seed: int
    predictor: str
    own_predictor: bool  # If so, `predictor` is only a name, and cannot make one.
    interpreter: str
    min_count: int | None  # This, the next and `scale` are options of some interpreters, and None for the others.
    compose_probability: float | None
    max_concepts: int | None
    characters_only: bool
    order: str
    track: list[str]
    track_ids: list[int]
    remove_spaces: bool = False  # The defaults are what format version 1 means.
    scale: float | None = None
    events: bool = False
    own_interpreter: bool = False  # If so, `interpreter` is only a name.
    documents: str | None = None  # DATED or GROUPED, if the corpus was read with --order-by

    def __post_init__(self) -> None:
        self.seed = whole("seed", self.seed, 0)
        if not self.own_interpreter:
            self.interpreter = choice("interpreter", self.interpreter, INTERPRETERS)
        for name in OPTIONS:
            value = getattr(self, name)
            if option := self.entry.options.get(name):
                setattr(self, name, option.checked(name, option.default if value is None else value))
            elif value is not None:
                raise ExpeditionError(
                    f"--{name.replace('_', '-')} does not apply to the {self.interpreter} interpreter: leave it out"
                )
        if self.documents is not None:
            self.documents = choice("kind of documents", self.documents, (DATED, GROUPED))
        if self.max_concepts is not None:
            self.max_concepts = whole("max_concepts", self.max_concepts, 1, MAX_ID)
        self.characters_only = bool(self.characters_only)
        self.remove_spaces = bool(self.remove_spaces)
        if self.events and self.remove_spaces:
            raise ExpeditionError("--remove-spaces applies to text, and not to events: leave it out")
        if self.events and self.words:
            raise ExpeditionError(
                f"the {self.interpreter} interpreter reads text, and not events: leave out --interpreter"
            )
        self.order = choice("order", self.order, ORDERS)
        self.track_ids = [whole("a tracked id", each, 0, MAX_ID) for each in self.track_ids]
        if not all(isinstance(text, str) and text for text in [self.predictor, self.interpreter, *self.track]):
            raise ExpeditionError("a tracked concept must be some text, and not empty")
        self.track = [nfc(text) for text in self.track]

    @property
    def entry(self) -> Entry:
        return STAND_IN if self.own_interpreter else INTERPRETERS[self.interpreter]

    def setup(self, table: Callable[[str], Any], cases: Callable[[Any], Any]) -> Setup:
        options = {name: getattr(self, name) for name in self.entry.options}
        most = 0 if self.characters_only else self.max_concepts or MAX_ID
        return Setup(self.seed, options, most, self.events, self.remove_spaces, table, cases)

    @property
    def words(self) -> bool:
        return self.entry.finds_words

    @property
    def phrases(self) -> bool:
        return self.entry.finds_phrases

    @property
    def remembers(self) -> bool:
        return self.entry.remembers

    @property
    def reads_again(self) -> bool:
        """Whether resuming interprets every line again: the log lacks some concepts, or a rule may have a memory."""
        return self.own_interpreter or not self.tracks_all

    @property
    def tracks_all(self) -> bool:
        return not (self.track or self.track_ids)

    def tracked(self, texts: Iterable[str], first_id: int = 0) -> list[bool]:
        """Whether each of these consecutive concepts has its observations logged."""
        wanted = {*self.track, *self.track_ids}
        return [not wanted or text in wanted or id_ in wanted for id_, text in enumerate(texts, first_id)]
