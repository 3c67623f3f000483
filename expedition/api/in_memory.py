"""A trial in memory, which a user can step."""

import contextlib
import copy
import functools
from collections.abc import Iterable, Sequence
from numbers import Integral
from types import CodeType
from typing import Any, Unpack

from expedition.api.definition import Definition, InterpreterLike, of_documents
from expedition.api.results import Concept, Results
from expedition.api.runs import Run
from expedition.core.episodes import Interpreter
from expedition.core.predictors.specs import PredictorLike
from expedition.learners.rules.interpreter import OwnInterpreter
from expedition.learners.rules.rule import Rule
from expedition.reading.corpus.in_memory import one_episode
from expedition.reading.options import Reading
from expedition.runs.recorded import Makers
from expedition.runs.stepping import Stepper
from expedition.runs.storage.folder import check_unused, folder_to_make, writing
from expedition.runs.storage.settings import MAX_ID
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, whole
from expedition.support.interrupts import interrupts_put_off
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.text.normal import nfc
from expedition.support.text.routines import UNKNOWN, ItemSpelling, items_of_routine
from expedition.support.writing.files import PathLike


class Trial(Results):
    """A trial in memory. It takes the keywords of `simulate` that define a trial, and writes nothing until `save`.

    At any moment it answers as a `Run` does, and the plots take it.

    Examples
    --------
    >>> trial = Trial(min_count=1, compose_probability=1)
    >>> trial.step("abab"), trial.step("abab")
    (['a', 'b', 'a', 'b'], ['a', 'b', 'ab'])
    >>> "ab" in trial, trial.episodes
    (True, 2)
    """

    def __init__(
        self,
        corpus: Any = None,
        *,
        lines: Iterable[str] | None = None,
        events: bool = False,
        seed: int = 0,
        predictor: PredictorLike = "dyal",
        interpreter: InterpreterLike = None,
        min_count: int | None = None,
        compose_probability: float | None = None,
        scale: float | None = None,
        examples: Any = None,
        split_by: str | None = None,
        remove_spaces: bool = False,
        max_concepts: int | None = None,
        characters_only: bool = False,
        order: str | None = None,
        track: str | Sequence[str] = (),
        track_ids: Sequence[int] = (),
        **reading: Unpack[Reading],
    ) -> None:
        definition = Definition(
            events, seed, predictor, interpreter, min_count, compose_probability, scale, examples, split_by,
            remove_spaces, max_concepts, characters_only, order, track, track_ids, of_documents(events, reading),
        )  # fmt: skip
        self._stepper = definition.read(corpus, lines, reading).stepper()

    @classmethod
    def driven_by(cls, stepper: Stepper) -> "Trial":
        trial = cls.__new__(cls)
        vars(trial)["_stepper"] = stepper
        return trial

    @functools.cached_property
    def stored(self) -> StoredTrial:  # type: ignore[override]
        with self._whole():
            stored = StoredTrial(self._stepper.checkpoint())
        stored.corpora = self._stepper.trial.feed.corpora
        return stored

    @property
    def episodes(self) -> int:
        return self._stepper.trial.episodes

    @property
    def rule(self) -> Any:
        """The trial's own copy of your rule, with whatever that has gathered. None for a built-in interpreter."""
        interpreter = self._stepper.trial.interpreter
        return interpreter.rule.rule if isinstance(interpreter, OwnInterpreter) else None

    def step(self, line: str | Sequence[Any] | None = None) -> list[str]:
        """Run the next episode, on a line of the corpus or on this one, and return its pieces.

        On events, `line` is one case's list of items, and each piece is a routine's text.
        """
        self._forget_results()
        spelling = self._stepper.trial.spelling
        with self._whole():
            pieces = self._stepper.step(None if line is None else self._as_symbols(line))
        return list(map(spelling.label, pieces)) if isinstance(spelling, ItemSpelling) else list(pieces)

    def advance(self, episodes: int) -> "Trial":
        """Run this many more episodes at compiled speed, and return the trial."""
        count = whole("episodes", episodes, 0, MAX_ID - 1 - self.episodes)
        self._forget_results()
        with self._whole() as presses:
            self._stepper.advance(count, presses.__len__)
        return self

    def predict(self, concept: Concept) -> dict[str, float]:
        """What a concept's predictor expects next, the most probable first. Empty for a text that is no concept yet."""
        trial = self._stepper.trial
        id_ = self._id_of(concept)
        with self._whole():
            edges = {} if id_ is None else trial.predict(id_)
        texts = trial.interpreter.index.texts
        return {trial.spelling.label(texts[target]): probability for target, probability in edges.items()}

    def count(self, concept: Concept) -> int:
        """How often a concept has been used. 0 for a text that is no concept yet."""
        id_ = self._id_of(concept)
        return 0 if id_ is None else self._stepper.trial.interpreter.index.count(id_)

    def __contains__(self, concept: Concept) -> bool:
        return self._id_of(concept) is not None

    def save(self, folder: PathLike | None = None) -> Run:
        """Write the trial as it is now into a new run folder, by default under runs/. The trial can go on."""
        path = folder_to_make(folder)
        check_unused(path)
        with self._whole(), writing(path):
            check_unused(path)
            self._stepper.save(path)
        return Run(path)

    def copy(self) -> "Trial":
        """A trial that goes on from here by itself."""
        return self.driven_by(copy.deepcopy(self._stepper))

    def __copy__(self) -> "Trial":
        return self.copy()

    def __deepcopy__(self, memo: dict[int, Any]) -> "Trial":
        return self.copy()

    def __reduce__(self) -> tuple[Any, ...]:
        with self._whole():
            return self.driven_by, (self._stepper,)

    def __repr__(self) -> str:
        return f"<Trial: {self.episodes:,} episodes, {len(self._stepper.trial.interpreter.vocabulary):,} concepts>"

    def _rule_for(self, interpreter: InterpreterLike, call: str) -> Rule | None:
        """Reading must not teach the rule anything, so a copy reads."""
        if interpreter is None and self.rule is not None:
            return Rule(copy.deepcopy(self.rule), self._reader.spelling)
        return super()._rule_for(interpreter, call)

    def makers(self, predictor: PredictorLike | None, interpreter: InterpreterLike, call: str, learns: bool) -> Makers:
        return self._stepper.trial.makers

    def _still_interpreter(self, interpreter: InterpreterLike) -> Interpreter:
        return copy.deepcopy(self._stepper.trial.interpreter)

    def _whole(self) -> contextlib.AbstractContextManager[list[Any]]:
        if self._stepper.is_torn:
            raise ExpeditionError("Ctrl-C stopped your predictor within an episode, so this trial is lost: run it anew")
        return interrupts_put_off(self._may_stop)

    def _may_stop(self, presses: int, at_work: CodeType | None) -> bool:
        """A user's own code may hang. An episode whose rule is stopped leaves no trace, but a predictor's does."""
        if presses > 1 and at_work in (Rule.pieces.__code__, Rule.pairs.__code__):
            return True
        self._stepper.is_torn = presses > 2 and self._stepper.trial.settings.own_predictor
        return self._stepper.is_torn

    def _forget_results(self) -> None:
        for name in [name for name in vars(self) if name != "_stepper"]:
            if isinstance(getattr(type(self), name, None), functools.cached_property):
                delattr(self, name)

    def _as_symbols(self, line: Any) -> str:
        spelling = self._stepper.trial.spelling
        if not isinstance(spelling, ItemSpelling):
            return one_episode(line)
        if isinstance(line, str) or not isinstance(line, Iterable):
            raise ExpeditionError(f"this trial is on events, so step takes a list of items, and not {line!r}")
        items = list(map(str, line))
        if not 0 < len(items) <= MAX_EPISODE:
            raise ExpeditionError(f"an episode has 1 to {MAX_EPISODE:,} events, and this case has {len(items):,}")
        items = self._templated(items, self._stepper.trial.feed.schedule.manifest)
        spelling.extend(items)
        return spelling.symbols(items)

    def _id_of(self, concept: Any) -> int | None:
        trial = self._stepper.trial
        index = trial.interpreter.index
        if len(index.texts) < len(trial.interpreter.vocabulary):
            with self._whole():
                index.update()
        if isinstance(concept, Integral):
            return whole("a concept's id", concept, 0, len(index.texts) - 1)
        if not trial.spelling.is_text(concept):
            raise ExpeditionError(f"name a concept by its text or its id, and not by {concept!r}")
        if not isinstance(trial.spelling, ItemSpelling):
            return index.ids.get(concept, index.ids.get(nfc(concept)))
        symbols = trial.spelling.symbols(concept)
        is_routine = symbols == UNKNOWN and isinstance(concept, str)
        return index.ids.get(trial.spelling.symbols(items_of_routine(concept)) if is_routine else symbols)
