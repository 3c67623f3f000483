"""The system log: the traditional lines, with either spelling of the time, and those of RFC 5424."""

import re

from expedition.sources.decode.lines import numbered_lines
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format, Glance
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Rows
from expedition.sources.tables.loglines import CLOCK, LEVEL, MONTH, Record, log_records, outside_traces
from expedition.sources.tables.records import record_rows

_TIME = rf"(?P<time>(?>{MONTH} +\d\d? (?:\d{{4}} )?{CLOCK}|\d{{4}}-\d\d-\d\dT{CLOCK}))"
_TRADITIONAL = re.compile(
    rf"(?:<(?P<priority>\d{{1,3}})>)?{_TIME} +(?!{LEVEL})(?P<host>\w[\w.:-]*+) +"
    r"(?:(?P<program>[^\s\[:]++)(?:\[(?P<process>\d+)\])?:(?: |$))?(?P<message>.*)"
)
_RFC_5424 = re.compile(
    rf"(?:<(?P<priority>\d{{1,3}})>)?1 (?:{_TIME}|-) (?P<host>\S+) (?P<program>\S+) (?P<process>\S+) (?P<id>\S+) "
    r'(?P<data>-|(?:\[(?:[^\]"]|"(?:[^"\\]|\\.)*+")*+\])++) ?\ufeff?(?P<message>.*)'
)
_LEVELS = ("emerg", "alert", "crit", "err", "warning", "notice", "info", "debug")


def _record(line: str) -> Record | None:
    if not (found := _TRADITIONAL.match(line) or _RFC_5424.match(line)):
        return None
    record = {key: None if value in (None, "-") else value.strip() or None for key, value in found.groupdict().items()}
    if priority := record.pop("priority"):
        record["level"] = _LEVELS[int(priority) % 8]
    return record


def _looks_like(glance: Glance) -> bool:
    lines = outside_traces(glance.top)
    records = [record for record in map(_record, lines) if record and (record["program"] or "data" in record)]
    # A program's own log may have a name where the host would be, and then its level.
    own = [record for record in records if not re.fullmatch(LEVEL, record["program"] or "")]
    return glance.may_be_a_log and 2 * len(own) > len(lines)


def _rows(member: Member, reading: Reading, choose: Chooser) -> Rows:
    lines = numbered_lines(member, reading.get("encoding"), table=True)
    return record_rows(member.name, log_records(member, lines, _record), choose)


SYSLOG = Format("syslog", "a system log", looks_like=_looks_like, rows=_rows, item="message", typed=True, since=4)
