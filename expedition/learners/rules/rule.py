"""A user's own rules, in plain Python: how they are given, how they are asked, and how their answers are checked."""

import contextlib
import copy
import functools
import itertools
import random
import reprlib
from collections.abc import Callable, Iterator
from os.path import commonprefix
from typing import Any, NamedTuple

from expedition.core.lookup import Index
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError
from expedition.support.showing.names import readable_name
from expedition.support.text.limits import MAX_CONCEPT
from expedition.support.text.routines import UNKNOWN, Spelling

Predict = Callable[[int], dict[int, float]]  # from a concept's id to its edges, the most probable first
METHODS = ("interpret", "compose")
_BRIEF = reprlib.Repr()
_BRIEF.maxstring = 100
_BRIEF.maxtuple = _BRIEF.maxlist = 12


class Knowledge:
    """The `trial` of `interpret(line, trial)` and `compose(pieces, trial)`. On events, a text is a tuple of items."""

    def __init__(self, index: Index, spelling: Spelling, predict: Predict, seed: int, episode: int) -> None:
        self.episode = episode
        self._index = index
        self._spelling = spelling
        self._predict = predict
        self._seed = seed
        self._random: random.Random | None = None

    def __contains__(self, text: Any) -> bool:
        return self._spelling.symbols(text) in self._index.ids

    def count(self, text: Any) -> int:
        """How often a concept has been used. 0 for a text that is no concept."""
        id_ = self._id_of(text)
        return 0 if id_ is None else self._index.count(id_)

    def predict(self, text: Any) -> dict[Any, float]:
        """What its predictor expects after a concept, the most probable first. Empty for a text that is no concept."""
        id_ = self._id_of(text)
        edges = {} if id_ is None else self._predict(id_)
        texts = self._index.texts
        shown = self._spelling.shown
        return {shown(texts[target]): probability for target, probability in edges.items()}

    def matches(self, line: Any, start: int) -> list[Any]:
        """The concepts that `line` has at `start`, the longest first. The character there is always the last."""
        found = self._index.matches(self._spelling.symbols(line), start)
        return [line[start : start + len(text)] for text in found]

    @property
    def random(self) -> random.Random:
        """Its draws depend on the seed and the episode alone."""
        if self._random is None:
            self._random = random.Random(self._seed << 32 | self.episode)
        return self._random

    def _id_of(self, text: Any) -> int | None:
        return self._index.ids.get(self._spelling.symbols(text))


class RuleMaker(NamedTuple):
    name: str
    make: Callable[[], Any]
    methods: tuple[str, ...]  # those that it has


class Piece(NamedTuple):
    text: str
    concept: str


class _Mistake(Exception):
    """In a rule's answer."""


def rule_maker(given: Any) -> RuleMaker:
    """From a class, a function that makes a rule, or a rule to copy."""
    is_rule = not isinstance(given, type) and _methods_of(given)
    make = functools.partial(copy.deepcopy, given) if is_rule else given
    advice = "give a name, or a class or an object with interpret(line, trial) or compose(pieces, trial)"
    try:
        example = make() if callable(make) else None
    except TypeError as error:
        raise ExpeditionError(f"cannot make an interpreter from {given!r} ({error}): {advice}") from error
    if not (methods := _methods_of(example)):
        raise ExpeditionError(f"{given!r} is no interpreter: {advice}")
    return RuleMaker(readable_name(example), make, methods)


def _methods_of(rule: object) -> tuple[str, ...]:
    return tuple(name for name in METHODS if callable(getattr(rule, name, None)))


class Rule:
    """Lines, pieces and concepts are in the learner's symbols here, and in the user's spelling in the rule."""

    def __init__(self, rule: Any, spelling: Spelling) -> None:
        self.rule = rule
        self.methods = _methods_of(rule)
        self._spelling = spelling

    def pieces(self, line: str, trial: Knowledge, learning: bool = True) -> list[Piece]:
        with self._blamed("interpret", line, f"episode {trial.episode:,}" if learning else "segment"):
            answer = self.rule.interpret(self._spelling.shown(line), trial)
            pieces = list(map(self._piece, _listed(answer, "pieces")))
            self._check_joined("".join([piece.text for piece in pieces]), line)
            for piece in pieces if learning else ():
                if piece.concept is not piece.text or len(piece.concept) > MAX_CONCEPT:
                    self._check_concept(piece.concept)
        return pieces

    def pairs(self, line: str, concepts: list[str], trial: Knowledge) -> list[tuple[str, str]]:
        with self._blamed("compose", line, f"episode {trial.episode:,}"):
            answer = self.rule.compose(list(map(self._spelling.shown, concepts)), trial)
            pairs = list(map(self._pair, _listed(answer, "pairs")))
            neighbours = set(itertools.pairwise(concepts)) if pairs else set()
            for pair in pairs:
                if pair not in neighbours:
                    left, right = map(self._brief, pair)
                    raise _Mistake(f"gave {left} and {right}, which are not neighbours among the line's pieces")
        return pairs

    def cut(self, trial: Callable[[], Knowledge], lines: list[str], _: Array, lengths: Array, counts: Array) -> None:
        """A `Cutter`, once it is given what the rule may know."""
        written = 0
        for number, line in enumerate(lines):
            pieces = self.pieces(line, trial(), learning=False) if line else []
            lengths[written : written + len(pieces)] = [len(piece.text) for piece in pieces]
            counts[number] = len(pieces)
            written += len(pieces)

    @contextlib.contextmanager
    def _blamed(self, method: str, line: str, when: str) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            mistake = isinstance(error, _Mistake)
            cause = str(error) if mistake else f"raised {type(error).__name__}: {error}"
            message = f"in {when}, on the line {self._brief(line)}, {type(self.rule).__name__}.{method} {cause}"
            raise ExpeditionError(message) from (None if mistake else error)

    def _piece(self, given: Any) -> Piece:
        if self._spelling.is_text(given):
            text = self._spelling.symbols(given)
            piece = Piece(text, text)
        elif self._is_pair(given):
            piece = Piece(*map(self._spelling.symbols, given))
        else:
            raise _Mistake(f"gave the piece {_BRIEF.repr(given)}: a piece is a text, or a text and its concept")
        if not (piece.text and piece.concept):
            raise _Mistake("gave an empty piece: leave it out")
        return piece

    def _pair(self, given: Any) -> tuple[str, str]:
        if not self._is_pair(given):
            raise _Mistake(f"gave {_BRIEF.repr(given)}, which is no pair: return a list such as [('t', 'h')]")
        return self._spelling.symbols(given[0]), self._spelling.symbols(given[1])

    def _is_pair(self, given: Any) -> bool:
        return isinstance(given, tuple | list) and len(given) == 2 and all(map(self._spelling.is_text, given))

    def _check_joined(self, joined: str, line: str) -> None:
        if joined != line:
            place = len(commonprefix([joined, line]))  # noqa: RUF071
            found, wanted = (self._brief(text[place : place + 12]) for text in (joined, line))
            raise _Mistake(
                f"gave pieces that do not join to the line: at place {place} they have {found}, and it has {wanted}"
            )

    def _check_concept(self, concept: str) -> None:
        if len(concept) > MAX_CONCEPT:
            raise _Mistake(f"gave {self._brief(concept)}, but a concept is at most {MAX_CONCEPT} long: cut it")
        if UNKNOWN in concept or any("\ud800" <= character <= "\udfff" for character in concept):
            raise _Mistake(f"gave the concept {self._brief(concept)}, which no line of this trial could hold")

    def _brief(self, symbols: str) -> str:
        return _BRIEF.repr(self._spelling.shown(symbols))


def _listed(answer: Any, what: str) -> list[Any]:
    if isinstance(answer, str) or not hasattr(answer, "__iter__"):
        raise _Mistake(f"returned {_BRIEF.repr(answer)}: return a list of {what}")
    return list(answer)
