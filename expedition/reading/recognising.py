"""The list of formats, and which of them a file is in."""

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.formats import author, columnar, databases, delimited, json_records, plain, workbooks
from expedition.reading.logs import greenberg, histories, logfmt, programs, refused, syslog, weblogs, xes
from expedition.support.errors import ExpeditionError, choice, notes

# The first that recognises a file reads it.
KNOWN = (
    databases.SQLITE, workbooks.WORKBOOK, columnar.PARQUET, columnar.ARROW, xes.XES, weblogs.WEBLOG, json_records.JSON,
    delimited.CSV, histories.FISH, histories.BASH, histories.ZSH, histories.PRINTED, histories.POWERSHELL,
    author.AUTHOR, greenberg.GREENBERG, syslog.SYSLOG, logfmt.LOGFMT, programs.LOG, plain.ROWS, plain.LINES,
)  # fmt: skip
FORMATS = {each.name: each for each in KNOWN}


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
        refused.refuse_object_logs(file)
    found = proved or next((each for each in possible if each.looks_like(file)), None)
    if found is None:
        if file.events:
            refused.refuse_as_lines(file)
        return delimited.CSV if file.named else plain.LINES
    if found.title and (found.typed or not (proved or file.named)):
        notes.info(f"{file.name}: read as {found.title}{'; --format overrides that' * file.events}.")
    return found
