"""From what a user passes to `simulate` or `Trial`, to all that a trial starts with."""

import functools
import inspect
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from expedition.core.predictors import specs
from expedition.core.predictors.specs import PredictorLike, Recipe
from expedition.learners.interpreters import default_entry
from expedition.learners.rules.rule import RuleMaker, rule_maker
from expedition.reading import options
from expedition.reading.options import Reading
from expedition.runs import corpora
from expedition.runs.corpora import GivenCorpus
from expedition.runs.lessons import lesson_tables, note_unpunctuated
from expedition.runs.planning import ALL
from expedition.runs.recorded import Makers
from expedition.runs.stepping import Stepper
from expedition.runs.storage.manifest import Manifest
from expedition.runs.storage.settings import MAX_ID, Settings
from expedition.support.errors import ExpeditionError, whole

InterpreterLike = Any  # a name; or a class of rules, a function that makes a rule, or a rule to copy
# The options of the paper's rules that stand in for a missing method, with the methods that use them.
_USED_BY = {"min_count": {"interpret", "compose"}, "compose_probability": {"compose"}}


class Start(NamedTuple):
    settings: Settings
    makers: Makers
    given: GivenCorpus
    lessons: dict[str, Any]

    def stepper(self, later_seed: int = 0) -> Stepper:
        settings = replace(self.settings, seed=self.settings.seed + later_seed)
        return Stepper.new(settings, self.makers, self.given, self.lessons)


@dataclass
class Definition:
    """The keywords that define a trial, but for its corpus. They are checked before that is read."""

    events: bool
    seed: int
    predictor: PredictorLike
    interpreter: InterpreterLike
    min_count: int | None
    compose_probability: float | None
    scale: float | None
    examples: Any
    split_by: str | None
    remove_spaces: bool
    max_concepts: int | None
    characters_only: bool
    order: str | None
    track: str | Sequence[str]
    track_ids: Sequence[int]
    documents: bool = False  # whether a text is read with --order-by

    def __post_init__(self) -> None:
        named = default_entry(self.events, self.documents).name if self.interpreter is None else self.interpreter
        rule = None if isinstance(named, str) else rule_maker(named)
        settings = Settings(
            seed=self.seed,
            predictor="unknown so far",
            own_predictor=False,
            interpreter=rule.name if rule else named,
            own_interpreter=bool(rule),
            min_count=self.min_count,
            compose_probability=self.compose_probability,
            max_concepts=self.max_concepts,
            characters_only=self.characters_only,
            order="random" if self.order is None else self.order,
            track=[self.track] if isinstance(self.track, str) else list(self.track),
            track_ids=list(self.track_ids),
            remove_spaces=self.remove_spaces,
            scale=self.scale,
            events=bool(self.events),
        )
        recipe = specs.recipe(self.predictor, settings.entry.edge_floor)
        model = recipe.make()
        name = specs.spec_of(model) if specs.is_compiled(model) else recipe.spec
        self.settings = replace(settings, predictor=name, own_predictor=not specs.is_compiled(model))
        self.makers = Makers(recipe, rule)
        self._refuse_idle_options(rule)
        if self.documents:
            self.in_order("--order-by")

    def _refuse_idle_options(self, rule: RuleMaker | None) -> None:
        name = self.settings.interpreter
        if self.examples is not None and not self.settings.words:
            raise ExpeditionError(f"--examples does not apply to the {name} interpreter: add --interpreter words")
        if self.split_by is not None and self.examples is None:
            raise ExpeditionError("--split-by describes --examples: give those too, or leave it out")
        for option, methods in _USED_BY.items():
            if rule and getattr(self, option) is not None and methods <= set(rule.methods):
                raise ExpeditionError(f"{option} belongs to the paper's rule, which {name} replaces: leave it out")

    def in_order(self, why: str) -> None:
        """Read the lines in order, as the option `why` needs."""
        if self.order == "random":
            raise ExpeditionError(f"{why} reads each line once, in order: leave out --order random")
        self.settings = replace(self.settings, order="sequential")

    def read(self, corpus: Any, lines: Iterable[str] | None, reading: Reading) -> Start:
        return self.start(read_source(corpus, lines, described_by(reading, self.events, lines), self.settings))

    def start(self, given: GivenCorpus) -> Start:
        if given.documents:
            self.settings = replace(self.settings, documents=given.documents)
        note_unpunctuated(given.corpus, self.settings)
        lessons = lesson_tables(self.settings, self.examples, self.split_by, given.corpus)
        return Start(self.settings, self.makers, given, lessons)


def read_source(corpus: Any, lines: Iterable[str] | None, reading: Reading, settings: Settings) -> GivenCorpus:
    if settings.events:
        from expedition.api.events import read_events  # with pandas, which a trial on text does without

        return read_events(corpus, reading, [])
    return corpora.read_given(corpus, lines, reading, settings.words)


def checked_episodes(given: int | str | None) -> int | str | None:
    if given is None or given == ALL:
        return given
    if isinstance(given, str):
        raise ExpeditionError(f"--episodes must be a whole number or 'all', not {given!r}")
    return whole("episodes", given, 1, MAX_ID - 1)


def of_documents(events: bool, reading: Reading) -> bool:
    return not events and "order_by" in options.given(reading)


def described_by(reading: Reading, events: bool, lines: object) -> Reading:
    if events and lines is not None:
        raise ExpeditionError("lines is for text: give events as the corpus")
    return options.given(reading) if events else options.for_text(reading, "order_by")


def makers_again(
    folder: Path, manifest: Manifest, predictor: PredictorLike | None, interpreter: InterpreterLike, call: str
) -> Makers:
    """A folder holds no code, so a user's own must be passed again, to the function `call`."""
    return Makers(_recipe_again(folder, manifest, predictor, call), rule_again(folder, manifest, interpreter, call))


def makers_among(
    folder: Path, manifest: Manifest, predictors: Any, interpreters: Any, varied: dict[str, Any]
) -> Makers:
    """For a trial of a sweep, from lists of all the predictors and rules that the sweep was given."""
    settings = manifest.settings

    def named(given: Any, name: str, name_of: Callable[[Any], str]) -> Any:
        own = [each for each in (given if isinstance(given, list | tuple) else [given]) if not isinstance(each, str)]
        made = (given_parameters(each, varied) for each in own if each is not None)
        return next((each for each in made if name_of(each) == name), None)

    predictor = named(predictors, settings.predictor, lambda each: specs.recipe(each).spec)
    rule = named(interpreters, settings.interpreter, lambda each: rule_maker(each).name)
    return makers_again(folder, manifest, predictor if settings.own_predictor else None, rule, "expedition.resume")


def rule_again(folder: Path, manifest: Manifest, interpreter: InterpreterLike, call: str) -> RuleMaker | None:
    name = manifest.settings.interpreter
    if not manifest.settings.own_interpreter:
        if interpreter is not None:
            raise ExpeditionError(f"{folder} keeps its interpreter, {name}: leave out `interpreter`")
        return None
    rule = None if interpreter is None or isinstance(interpreter, str) else rule_maker(interpreter)
    if rule is None or rule.name != name:
        other = f", and not with {rule.name}" if rule else ", and a folder holds no code"
        raise ExpeditionError(f"{folder} was run with your own {name}{other}: pass it to {call}(interpreter=...)")
    return rule


def _recipe_again(folder: Path, manifest: Manifest, predictor: PredictorLike | None, call: str) -> Recipe:
    name = manifest.settings.predictor
    if not manifest.settings.own_predictor:
        if predictor is not None:
            raise ExpeditionError(f"{folder} keeps its predictor, {name}: leave out `predictor`")
        return specs.recipe(name)
    recipe = None if predictor is None else specs.recipe(predictor)
    if recipe is None or recipe.spec != name:
        other = f", and not with {recipe.spec}" if recipe else ""
        raise ExpeditionError(f"{folder} was run with your own {name}{other}: pass it to {call}(predictor=...)")
    return recipe


def parameter_names(owner: Any) -> list[str]:
    """Those of a predictor's spec, or of the class or the function that makes a rule or a predictor."""
    if isinstance(owner, str):
        owner = specs.PREDICTORS.get(owner.partition(":")[0].strip().lower())
    try:
        return list(inspect.signature(owner if callable(owner) else type(owner)).parameters) if owner else []
    except (TypeError, ValueError):
        return []


def given_parameters(owner: Any, varied: Mapping[str, Any]) -> Any:
    """A rule or a predictor, in any of the ways to give one, with those of its parameters that vary."""
    own = {name: varied[name] for name in parameter_names(owner) if name in varied}
    if not own:
        return owner
    if isinstance(owner, str):
        return owner + ",:"[":" not in owner] + ",".join(f"{name}={value}" for name, value in own.items())
    if callable(owner):
        return functools.partial(owner, **own)
    kept = {name: value for name, value in vars(owner).items() if name in parameter_names(owner)}
    return type(owner)(**kept | own)
