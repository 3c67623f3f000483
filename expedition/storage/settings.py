"""What defines a trial. With the corpus, these settings decide every number in it."""

from collections.abc import Iterable
from dataclasses import dataclass

from expedition.errors import ExpeditionError, choice, number, whole
from expedition.text.normal import nfc

INTERPRETERS = ("search", "shortest", "guided", "words", "phrases")
REMEMBERING = ("guided", "words", "phrases")
ORDERS = ("random", "sequential")
MAX_ID = 2**31 - 1  # Episodes and concepts are stored as 32-bit integers.


@dataclass
class Settings:
    seed: int
    predictor: str
    own_predictor: bool  # If so, `predictor` is only a name, and cannot make one.
    interpreter: str
    min_count: int | None  # These two are the paper's interpreters', and `scale` is ours. None if they do not apply.
    compose_probability: float | None
    max_concepts: int | None
    characters_only: bool
    order: str
    track: list[str]
    track_ids: list[int]
    remove_spaces: bool = False  # The defaults are what format version 1 means.
    scale: float | None = None
    events: bool = False
    # Runs from format version 5 on know invisible spaces, spaces that mark pauses, and what is one word by convention.
    knows_conventions: bool = False

    def __post_init__(self) -> None:
        self.seed = whole("seed", self.seed, 0)
        self.interpreter = choice("interpreter", self.interpreter, INTERPRETERS)
        for name in ("min_count", "compose_probability") if self.remembers else ("scale",):
            if getattr(self, name) is not None:
                raise ExpeditionError(
                    f"--{name.replace('_', '-')} does not apply to the {self.interpreter} interpreter: leave it out"
                )
        if self.remembers:
            self.scale = number("scale", _or(self.scale, 1.0), 0.25, 4)
        else:
            self.min_count = whole("min_count", _or(self.min_count, 500), 0)
            self.compose_probability = number("compose_probability", _or(self.compose_probability, 0.1), 0, 1)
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
        if not all(isinstance(text, str) and text for text in [self.predictor, *self.track]):
            raise ExpeditionError("a tracked concept must be some text, and not empty")
        self.track = [nfc(text) for text in self.track]

    @property
    def words(self) -> bool:
        """Whether the word learner splits the lines, as it does for `phrases` too."""
        return self.interpreter in ("words", "phrases")

    @property
    def phrases(self) -> bool:
        return self.interpreter == "phrases"

    @property
    def remembers(self) -> bool:
        """Whether the interpreter is one of ours, which keep the latest lines in mind and forget the rest."""
        return self.interpreter in REMEMBERING

    @property
    def tracks_all(self) -> bool:
        return not (self.track or self.track_ids)

    def tracked(self, texts: Iterable[str], first_id: int = 0) -> list[bool]:
        """Whether each of these consecutive concepts has its observations logged."""
        wanted = {*self.track, *self.track_ids}
        return [not wanted or text in wanted or id_ in wanted for id_, text in enumerate(texts, first_id)]


def _or(value: object, default: object) -> object:
    return default if value is None else value
