"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

from typer import Argument, Option

import expedition
from expedition.reading.options import TextReading, flag, given

LEARNING = "Learning"  # These three are headings of --help.
EVENTS = "Reading events"
MANY = "Many trials or jobs"

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Sources = Annotated[list[str], Argument(metavar="SOURCE...", help="Run folders, sequence files, folders or globs.")]
Source = Annotated[str, Argument(metavar="SOURCE", help="A run folder, or sequence files.")]

Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Force = Annotated[bool, Option("--force", help="Replace --out if it exists.")]
Table = Annotated[Path | None, Option(help="Save the table: .csv, .jsonl, .parquet, .md or .tex.")]
Size = Annotated[str | None, Option(metavar="WxH", help="The picture's size in inches, such as 3.3x2.4 for a column.")]
Seed = Annotated[int, Option(help="The random seed.")]
Jobs = Annotated[int, Option(help="Tasks to run at once on this machine.", rich_help_panel=MANY)]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.", rich_help_panel=MANY)
]

Text = Annotated[bool, Option("--text", help="Read a corpus, with its characters as the items.")]
Concepts = Annotated[Path | None, Option(metavar="RUN", help="Add this run's concepts as contexts.")]
Order = Annotated[
    bool | None, Option("--order/--no-order", help="Also find changes in what follows what. Default: with --case.")
]
Independent = Annotated[bool, Option("--independent", help="The events are independent draws, so a burst is a change.")]
Churn = Annotated[bool, Option("--churn", help="On a run, include what its first episodes and new concepts changed.")]
Fold = Annotated[
    bool | None,
    Option(
        "--fold/--no-fold",
        help="Take the, ␣the and The as one word. Default: for our interpreters, but not in JSON or graph files.",
    ),
]
Sequences = Annotated[Path, Option(help=".parquet, .csv, .jsonl, or .txt in the author's format; text may add .gz.")]
ConceptIds = Annotated[list[int] | None, Option("--id", help="The same, by id.")]
SplitBy = Annotated[
    str | None,
    Option(
        metavar="FORM",
        help="How cuts are marked, if the guess is wrong: spaces, tags, lines, conllu, json, column:NAME or a mark.",
        rich_help_panel="Reading files",
    ),
]
At = Annotated[int | None, Option(metavar="EPISODE", help="Take the trial as it was after this episode.")]
Truth = Annotated[bool, Option("--truth", help="For a run: hold its learner still, and measure what really follows.")]
Deviation = Annotated[float, Option(help="An estimate deviates when off the truth by this factor.")]
UsualJobs = Annotated[int | None, Option(help="Tasks to run at once on this machine. Default: up to 4.")]
KindCount = Annotated[int | None, Option(help="How many kinds to make. Default: 4 to 40, by the run's size.")]
Sensitivity = Annotated[
    float, Option(help="Up to 4, or on documents 10. Higher finds more and sooner, and raises more false alarms.")
]

Predictors = Annotated[
    list[str] | None,
    Option("--predictor", "-p", metavar="SPEC", help="Repeatable. qs:capacity=2/3/5 and ema:rate=0.001..0.1 sweep."),
]
MinLength = Annotated[int, Option(help="Leave out shorter sequences.")]
Limit = Annotated[int | None, Option(help="Use only this many items from the start of each sequence.")]
NoiseCount = Annotated[int, Option(help="An item is noise until it has been seen more often than this.")]
NoiseWindow = Annotated[int | None, Option(help="The referee counts only this many latest items.")]
MinProbability = Annotated[float, Option(help="The smallest probability of interest, p_min.")]
Repeat = Annotated[int, Option(help="Play each sequence this many times, end to end.")]
Concept = Annotated[str | None, Option(help="The concept, or the name of a sequence. Default: the longest.")]
ConceptId = Annotated[int | None, Option("--id", help="The concept, by its id.")]


def run_at(folder: Path, episode: int | None) -> Any:
    run = expedition.Run(folder)
    return run if episode is None else run.at(episode)


def with_reading(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command that takes `**reading: Unpack[SomeReading]` a flag for each of that record's fields."""
    *own, last = inspect.signature(command).parameters.values()
    if last.kind is not last.VAR_KEYWORD:
        return command
    [kind] = get_args(last.annotation)
    flags = list[inspect.Parameter]()
    for name, described in kind.__annotations__.items():
        plain, help_ = get_args(described)
        typed: Any = plain if plain in (bool, bool | None) else list[str] | None if name == "order_by" else str | None
        opposite = f"/{flag(f'no_{name}')}" * (plain == bool | None)
        panel = "Reading files" if name in (*TextReading.__annotations__, "order_by") else EVENTS
        annotation = Annotated[typed, Option(flag(name) + opposite, help=help_, rich_help_panel=panel)]
        default = False if plain is bool else None
        flags.append(inspect.Parameter(name, last.KEYWORD_ONLY, default=default, annotation=annotation))

    @functools.wraps(command)
    def with_flags(**arguments: Any) -> None:
        command(**given({each.name: arguments.pop(each.name) for each in flags}), **arguments)

    return taking(with_flags, [*own, *flags])


def taking(command: Any, parameters: list[inspect.Parameter]) -> Callable[..., None]:
    """Typer makes a command's flags from its signature."""
    command.__signature__ = inspect.Signature([each.replace(kind=each.KEYWORD_ONLY) for each in parameters])
    command.__annotations__ = {each.name: each.annotation for each in parameters}
    return command
