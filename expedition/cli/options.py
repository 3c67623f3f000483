"""Arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

RunFolder = Annotated[Path, Argument(metavar="RUN", help="A run folder.")]
Sources = Annotated[list[str], Argument(metavar="SOURCE...", help="Run folders, sequence files, folders or globs.")]
Source = Annotated[str, Argument(metavar="SOURCE", help="A run folder, or sequence files.")]

Json = Annotated[bool, Option("--json", help="Print one JSON value and nothing else.")]
Force = Annotated[bool, Option("--force", help="Replace --out if it exists.")]
Picture = Annotated[Path, Option(help="A .png, .svg or .pdf file.")]
Seed = Annotated[int, Option(help="The random seed.")]
Jobs = Annotated[int, Option(help="Tasks to run at once on this machine.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")]

Encoding = Annotated[str | None, Option(help="The files' encoding, if the guess is wrong.")]
TextColumn = Annotated[str | None, Option(help="The text column of CSV, JSON, Parquet or Arrow files.")]
Column = Annotated[str | None, Option(help="The item column of CSV, JSON, Parquet or Arrow files.")]
GroupBy = Annotated[str | None, Option(help="A column whose every value makes one sequence.")]
OrderBy = Annotated[str | None, Option(help="Sort the rows by this column of numbers or dates.")]
FirstWord = Annotated[bool, Option("--first-word", help="Take each item's first word: git for `git status`.")]
Sensitivity = Annotated[float, Option(help="Up to 4. Higher finds more and sooner, and raises more false alarms.")]
Format = Annotated[
    str | None, Option(help="lines, rows, csv, jsonl, parquet, arrow, zsh, bash, fish, author or greenberg.")
]

Predictors = Annotated[
    list[str] | None,
    Option(
        "--predictor",
        "-p",
        metavar="SPEC",
        help="Repeatable. qs:capacity=2/3/5 and ema:rate=0.001..0.1 sweep.",
    ),
]
MinLength = Annotated[int, Option(help="Leave out shorter sequences.")]
Limit = Annotated[int | None, Option(help="Use only this many items from the start of each sequence.")]
NoiseCount = Annotated[int, Option(help="An item is noise until it has been seen more often than this.")]
NoiseWindow = Annotated[int | None, Option(help="The referee counts only this many latest items.")]
MinProbability = Annotated[float, Option(help="The smallest probability of interest, p_min.")]
Repeat = Annotated[int, Option(help="Play each sequence this many times, end to end.")]
Concept = Annotated[str | None, Option(help="The concept, or the name of a sequence. Default: the longest.")]
ConceptId = Annotated[int | None, Option("--id", help="The concept, by its id.")]
