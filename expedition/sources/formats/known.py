"""The list of formats, and which of them a file is in."""

from expedition.errors import ExpeditionError, choice, notes
from expedition.sources.find.member import Member
from expedition.sources.formats import (
    author,
    columnar,
    databases,
    delimited,
    greenberg,
    histories,
    json_records,
    logfmt,
    plain,
    programs,
    refused,
    syslog,
    weblogs,
    workbooks,
    xes,
)
from expedition.sources.formats.base import Format, Glance
from expedition.sources.options import Reading

# The first that recognises a file reads it.
KNOWN = (
    databases.SQLITE, workbooks.WORKBOOK, columnar.PARQUET, columnar.ARROW, xes.XES, weblogs.WEBLOG, json_records.JSON,
    delimited.CSV, histories.FISH, histories.BASH, histories.ZSH, histories.PRINTED, histories.POWERSHELL,
    author.AUTHOR, greenberg.GREENBERG, syslog.SYSLOG, logfmt.LOGFMT, programs.LOG, plain.ROWS, plain.LINES,
)  # fmt: skip
FORMATS = {each.name: each for each in KNOWN}


def format_of(member: Member, reading: Reading) -> Format:
    """The one that was asked for; or else the one that the file's name or bytes prove, or that its text suggests."""
    asked = reading.get("format")
    found = FORMATS[choice("format", asked, FORMATS)] if asked else _recognised(member, reading)
    if reading.get("table") is not None and found not in (workbooks.WORKBOOK, databases.SQLITE):
        raise ExpeditionError(f"--table cannot apply to {member.name}: it is no workbook or database")
    return found


def _recognised(member: Member, reading: Reading) -> Format:
    possible, glance = (
        [each for each in KNOWN if member.events or each.since <= member.rules.version],
        Glance(member, reading),
    )
    if found := next((each for each in possible if each.is_named(member)), None):
        guessed = found.typed
    else:
        if member.events:
            refused.refuse_object_logs(glance)
        if not (found := next((each for each in possible if each.looks_like(glance)), None)):
            if member.events:
                refused.refuse_as_lines(glance)
            return delimited.CSV if glance.named else plain.LINES
        guessed = found.typed or not glance.named
    if guessed and found.title:
        notes.info(f"{member.name}: read as {found.title}{'; --format overrides that' * member.events}.")
    return found
