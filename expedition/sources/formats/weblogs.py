"""Web servers' logs as records: the common and combined formats, and W3C's, whose `#Fields:` line names the columns."""

import itertools
import re
from typing import Any

from expedition.errors import notes
from expedition.sources.decode.lines import line_blocks
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format, Glance
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Rows
from expedition.sources.tables.records import Records, record_rows

_QUOTED = r'(?:[^"\\]|\\.)*+'
_REQUEST = re.compile(
    rf'(?:(?P<host>\S+) )??(?P<client>\S+) \S+ (?P<user>\S+) \[(?P<time>[^\]]{{11,40}})\] "(?P<request>{_QUOTED})" '
    rf'(?P<status>\d{{3}}|-) (?P<bytes>\S+)(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})")?'
)
_FIELDS = "#Fields:"
_W3C_CELL = re.compile(r'"(?:[^"]|"")*"|\S+')


def _looks_like(glance: Glance) -> bool:
    if not (glance.member.events or glance.named):
        return False
    lines = [line for line in glance.start[:100_000].split("\n")[:100] if line.strip()]
    directives = itertools.takewhile(lambda line: line.startswith("#"), lines)
    requests = sum(map(bool, map(_REQUEST.match, lines)))
    return any(line.startswith(_FIELDS) for line in directives) or 2 * requests > len(lines)


def _rows(member: Member, reading: Reading, choose: Chooser) -> Rows:
    return record_rows(member.name, _records(member, reading.get("encoding")), choose)


def _records(member: Member, encoding: str | None) -> Records:
    """Every record has `path`, without its query. A dash is a missing value."""
    names, skipped = list[str](), list[int]()
    for number, line in enumerate(itertools.chain.from_iterable(line_blocks(member, encoding)), 1):
        if line.startswith(_FIELDS):  # It comes again when the server restarts, perhaps with other fields.
            names = line.removeprefix(_FIELDS).split()
        elif line.strip() and not line.startswith("#"):
            if record := _w3c(names, line) if names else _common(line):
                yield number, {key: None if value in ("-", "") else value for key, value in record.items()}
            else:
                skipped.append(number)
    if skipped:
        notes.warning(
            f"{member.name}: skipped {len(skipped):,} line(s) that are no request, the first is {skipped[0]}."
        )


def _common(line: str) -> dict[str, Any] | None:
    if not (found := _REQUEST.match(line.strip())):
        return None
    method, target, *_ = [*str(found["request"]).split(), "", ""]
    path, _, query = target.partition("?")
    return {"path": path, "method": method, "query": query, **found.groupdict()}


def _w3c(names: list[str], line: str) -> dict[str, Any] | None:
    cells = line.split("\t") if "\t" in line else [cell.strip('"') for cell in _W3C_CELL.findall(line)]
    if len(cells) != len(names):
        return None
    record = dict(zip(names, cells, strict=True))
    target = next((record[key] for key in ("cs-uri-stem", "cs-uri-path", "cs-uri") if key in record), None)
    return record if target is None else {"path": target.partition("?")[0], **record}


WEBLOG = Format("weblog", "a web server's log", looks_like=_looks_like, rows=_rows, item="path", since=3)
