"""The one description of how to read a source.

A field here is a keyword of every function that reads, and a flag of every command, with this help.
Whatever is left out is worked out from each source.
"""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, TypedDict, cast

from expedition.support.errors import ExpeditionError


class TextReading(TypedDict, total=False):
    """For a corpus."""

    column: Annotated[str | int | None, "A table's column: a name, a path such as event.page, or a number from 1."]
    table: Annotated[str | None, "The sheet of a workbook, or the table of a database."]
    encoding: Annotated[str | None, "The files' encoding, such as cp1252. Default: UTF-8, or what a file declares."]
    encoding_errors: Annotated[str | None, "replace reads bad bytes as U+FFFD. Default: strict, which refuses them."]
    prose: Annotated[
        bool | None,
        "Also leave out repeats, menus and Project Gutenberg's licence; or take a file's lines as they are. Default: "
        "drop markup alone, and join wrapped lines for words, phrases and dated text.",
    ]


class Reading(TextReading, total=False):
    """For events."""

    case: Annotated[str | int | None, "A column of cases, such as tickets: one model, and a history for each."]
    group_by: Annotated[str | int | None, "A column whose every value makes a sequence, with a model of its own."]
    order_by: Annotated[
        str | int | Sequence[str | int] | None,
        "Sort events by this column (repeatable), or keep their `rows`. Default: by their time. A trial on text reads "
        "its documents once: by a column of dates or labels, or for files by `name` or `folder`.",
    ]
    first_word: Annotated[bool, "Take each item's first word: git for `git status`."]
    templates: Annotated[bool, "Take each message's template, with <*> for ids, numbers and other values."]
    join: Annotated[bool | None, "Make one stream of all the files, or keep each apart. Default: join rotated logs."]
    all_rows: Annotated[bool, "Keep the starts of activities too, and rows that are marked as deleted."]
    format: Annotated[
        str | None,
        "lines, rows, csv, jsonl, parquet, arrow, xes, workbook, sqlite, weblog, syslog, logfmt, log, zsh, bash, fish, "
        "powershell, history, author or greenberg.",
    ]


ROWS = "rows"  # for --order-by
COLUMN_OPTIONS = ("column", "case", "group_by", "order_by")


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def given(reading: Mapping[str, Any], kind: type = Reading) -> Reading:
    """The options that were really given, as plain JSON. Every function that takes them as keywords calls this."""
    for option in reading.keys() - kind.__annotations__.keys():
        raise TypeError(f"unexpected keyword argument {option!r}")
    found = {option: value for option, value in reading.items() if value is not None}
    found = {option: value for option, value in found.items() if value is not False or option in ("join", "prose")}
    for option in found.keys() & COLUMN_OPTIONS:
        names = columns_of(found, option)
        if len(names) > 1 and option != "order_by":
            raise ExpeditionError(f"{flag(option)} takes one column, not {len(names)}")
        found[option] = names[0] if len(names) == 1 else names
    return cast(Reading, {option: value for option, value in found.items() if value != []})


def for_text(reading: Mapping[str, Any], *also: str) -> Reading:
    """The options that were given, where a text is to be read. The caller can `also` use these."""
    for option in given(reading).keys() - TextReading.__annotations__.keys() - set(also):
        raise ExpeditionError(
            f"{flag(option)} applies to events, and not to text: leave it out, or read events (--events)"
        )
    return given(reading)


def columns_of(reading: Mapping[str, Any], *options: str) -> list[str]:
    """What was given for these options."""
    values = [reading[option] for option in options if reading.get(option) is not None]
    return [str(name) for value in values for name in (value if isinstance(value, list | tuple) else [value])]


def named_columns(reading: Mapping[str, Any], options: Sequence[str] = COLUMN_OPTIONS) -> list[str]:
    """Before a table's own are known. `--order-by rows` names none, and `--order-by 1,3` two."""
    names = []
    for option in options:
        values = columns_of(reading, option)
        if option != "order_by":
            names += values
        elif values != [ROWS]:
            names += [part for value in values for part in value.split(",")]
    return names
