"""The list of formats, and which of them a file is in. Some others are refused, lest their lines pass for events."""

import re

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.formats import columnar, databases, delimited, json_records, paper, plain, workbooks
from expedition.reading.logs import histories, logfmt, programs, syslog, weblogs, xes
from expedition.reading.logs.programs import table_width
from expedition.support.errors import ExpeditionError, choice, notes

# The first that recognises a file reads it.
KNOWN = (
    databases.SQLITE, workbooks.WORKBOOK, columnar.PARQUET, columnar.ARROW, xes.XES, weblogs.WEBLOG, json_records.JSON,
    delimited.CSV, histories.FISH, histories.BASH, histories.ZSH, histories.PRINTED, histories.POWERSHELL,
    paper.AUTHOR, paper.GREENBERG, syslog.SYSLOG, logfmt.LOGFMT, programs.LOG, plain.ROWS, plain.LINES,
)  # fmt: skip
FORMATS = {each.name: each for each in KNOWN}
_OCEL = re.compile(
    r'"ocel:(global-log|global-event|events)"\s*:|"(object|event)Types"\s*:\s*\[|<object-types|key="ocel'
)
_DECLARED = re.compile(r"\s*<(\?xml|!doctype|html)\b", re.IGNORECASE)
_ELEMENT = re.compile(r"""<\w[^<>]{0,200}=["']|<(\w+)>[^<\n]{1,200}</\1>""")  # A list of words may hold <s> and </s>.
_AS_LINES = "--format lines takes each line as an item"


def format_of(file: InputFile) -> Format:
    """The one that was asked for; or else the one that the file's name or bytes prove, or that its text suggests."""
    asked = file.reading.get("format")
    found = FORMATS[choice("format", asked, FORMATS)] if asked else _recognised(file)
    if file.reading.get("table") is not None and found not in (workbooks.WORKBOOK, databases.SQLITE):
        raise ExpeditionError(f"--table cannot apply to {file.name}: it is no workbook or database")
    return found


def _recognised(file: InputFile) -> Format:
    possible = [each for each in KNOWN if file.events or not each.events_only]
    proved = next((each for each in possible if each.is_named(file)), None)
    if file.events and not proved:
        _refuse_object_logs(file)
    found = proved or next((each for each in possible if each.looks_like(file)), None)
    if found is None:
        if file.events:
            _refuse_as_lines(file)
        return delimited.CSV if file.named else plain.LINES
    if found.title and (found.typed or not (proved or file.named)):
        notes.info(f"{file.name}: read as {found.title}{'; --format overrides that' * file.events}.")
    return found


def _refuse_object_logs(file: InputFile) -> None:
    start = file.start[:100_000].lstrip()
    named = file.suffix in (".jsonocel", ".xmlocel")
    if not file.named and (named or (start[:1] in "{<" and _OCEL.search(start) and "<trace" not in start)):
        raise ExpeditionError(
            f"{file.name} is an object-centric event log (OCEL), which has no one case for an event: "
            "flatten it on one type of object, and save that as XES or CSV"
        )


def _refuse_as_lines(file: InputFile) -> None:
    """For a file that no format has recognised."""
    name, start = file.name, file.start[:100_000]
    if re.match(r"\s*<", start) and re.search(r"<WorkflowLog[\s>]", start):
        raise ExpeditionError(f"{name} is a process log in MXML: convert it to XES or CSV")
    if _DECLARED.match(start) or (re.match(r"\s*<", start) and _ELEMENT.search(start) and file.mostly(_has_tag)):
        kind = "HTML" if re.search("<html", start, re.IGNORECASE) else "XML"
        raise ExpeditionError(f"{name} is {kind}, and no XES log: convert it to CSV or JSON Lines; {_AS_LINES}")
    are_messages = file.reading.get("templates") and file.mostly(lambda line: "|" in line)
    if not (file.named or are_messages) and (width := table_width(file)):
        raise ExpeditionError(
            f"{name} is a table of {width} columns that begins with a time: name its items, as in --column {width}; "
            f"{_AS_LINES}"
        )


def _has_tag(line: str) -> bool:
    return "<" in line or ">" in line
