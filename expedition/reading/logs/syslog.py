"""The system log: the traditional lines, with either spelling of the time, and those of RFC 5424."""

import functools
import re
from collections.abc import Callable

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format, may_be_a_log
from expedition.reading.logs.loglines import LEVEL, Record, log_records, outside_traces
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import plain_rows
from expedition.reading.tables.timestamps import CLOCK, MONTH

_LEVELS = ("emerg", "alert", "crit", "err", "warning", "notice", "info", "debug")


@functools.cache
def _parser() -> Callable[[str], Record | None]:
    day = rf"(?:{MONTH} +\d\d? (?:\d{{4}} )?|\d{{4}}-\d\d-\d\dT)"
    whole = rf"(?>{day}{CLOCK})"
    # What looks like a zone is the host, unless another host follows.
    doubted = rf"{whole}(?= +\w[\w.:-]*+(?<!:) )|{day}\d\d?:\d\d[\w:.,+-]*+(?= )|"
    time = rf"(?P<time>{doubted}{whole})"
    level = rf"{LEVEL}:? "  # A host such as config-01 is no level.
    traditional = re.compile(
        rf"(?:<(?P<priority>\d{{1,3}})>)?{time} +(?!{level})(?P<host>\w[\w.:-]*+) +"
        r"(?:(?P<program>[^\s\[:]++)(?:\[(?P<process>\d+)\])?:(?: |$))?(?P<message>.*)"
    )
    rfc_5424 = re.compile(
        rf"(?:<(?P<priority>\d{{1,3}})>)?1 (?:{time}|-) (?P<host>\S+) (?P<program>\S+) (?P<process>\S+) (?P<id>\S+) "
        r'(?P<data>-|(?>(?:\[(?>(?:[^\]"]|"(?>(?:[^"\\]|\\.)*)")*)\])+)) ?\ufeff?(?P<message>.*)'
    )

    def parse(line: str) -> Record | None:
        if not (found := traditional.match(line) or rfc_5424.match(line)):
            return None
        record = {key: None if cell in (None, "-") else cell.strip() or None for key, cell in found.groupdict().items()}
        if priority := record.pop("priority"):
            record["level"] = _LEVELS[int(priority) % 8]
        return record

    return parse


def _looks_like(file: InputFile) -> bool:
    lines = outside_traces(file.top)
    parsed = filter(None, map(_parser(), lines))
    records = [record for record in parsed if record["program"] or "data" in record]
    # A program's own log may have a name where the host would be, and then its level.
    own = [record for record in records if not re.fullmatch(LEVEL, record["program"] or "")]
    return may_be_a_log(file) and 2 * len(own) > len(lines)


def _rows(file: InputFile, choose: Chooser) -> Rows:
    lines = file.numbered_lines(table=True)
    return plain_rows(log_records(file, lines, _parser()), choose)


SYSLOG = Format("syslog", "a system log", looks_like=_looks_like, rows=_rows, item="message", typed=True)
