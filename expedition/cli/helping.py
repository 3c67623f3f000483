"""`--help`, with its commands and options under headings."""

from collections.abc import Iterator
from typing import Any

from typer.core import TyperCommand, TyperGroup

from expedition.sources.options import Reading, TextReading

Rows = list[tuple[str, str]]

COMMANDS = {
    "Learn from a text or a log": ("run", "resume", "sweep"),
    "Look at what a trial learned": ("explore", "concepts", "show", "concordance", "kinds", "graph", "plot"),
    "Use what it learned": ("extract", "segment", "evaluate", "export"),
    "Track probabilities and change": ("compare", "changes", "forecast", "synth", "reproduce"),
}
_LEARNING = (
    "interpreter", "predictor", "episodes", "seed", "order", "min_count", "compose_probability", "scale", "examples",
    "split_by", "remove_spaces", "max_concepts", "characters_only",
)  # fmt: skip
_FOR_TEXT = (*TextReading.__annotations__, "order_by")
OPTIONS = {
    "Reading files": _FOR_TEXT,
    "Reading events": ("events", *(name for name in Reading.__annotations__ if name not in _FOR_TEXT)),
    "Many trials or jobs": ("trials", "jobs", "scheduler"),
}
_FEW = 10  # options, which need no headings


class Command(TyperCommand):
    def format_options(self, ctx: Any, formatter: Any) -> None:
        for heading, rows in self._sections(ctx):
            if rows:
                with formatter.section(heading):
                    formatter.write_dl(rows)

    def _sections(self, context: Any) -> Iterator[tuple[str, Rows]]:
        shown = [(own, record) for own in self.get_params(context) if (record := own.get_help_record(context))]
        yield "Arguments", [record for own, record in shown if own.param_type_name == "argument"]
        options = {own.name: record for own, record in shown if own.param_type_name == "option"}
        headings = ({"Learning": _LEARNING} if "interpreter" in options else {}) | OPTIONS
        grouped = {
            heading: [options.pop(name) for name in names if name in options]
            for heading, names in (headings if len(options) > _FEW else {}).items()
        }
        yield "Options", list(options.values())
        yield from grouped.items()


class Group(TyperGroup):
    """Each command has its whole first paragraph."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for heading, names in (COMMANDS if ctx.parent is None else {"Plots": tuple(self.commands)}).items():
            with formatter.section(heading):
                formatter.write_dl([(name, (self.commands[name].help or "").partition("\n\n")[0]) for name in names])
