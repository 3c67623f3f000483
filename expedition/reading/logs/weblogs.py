"""Web servers' logs as records: the common and combined formats, and W3C's, whose `#Fields:` line names the columns."""

import itertools
import re
from collections import deque
from collections.abc import Sequence
from typing import Any

from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format
from expedition.reading.options import named_columns
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import Records, plain_rows
from expedition.support.errors import notes

_QUOTED = r'(?>(?:[^"\\]|\\.)*)'
_REQUEST = re.compile(
    rf'(?P<who>\S+ \S+ [^\["]+?|\S+ \S+ ""|(?:\S+ ){{2,3}}\S+) \[(?P<time>[^\]]{{11,40}})\] "(?P<request>{_QUOTED})" '
    rf'(?P<status>\d{{3}}|-) (?P<bytes>\S+)(?: "(?P<referrer>{_QUOTED})" "(?P<agent>{_QUOTED})"(?P<more>.*))?'
)
_ADDRESS = re.compile(r"\d{1,3}(\.\d{1,3}){3}|[\da-f]*:[\da-f]*:[\da-f:.]*", re.IGNORECASE)
_FIELDS = "#Fields:"
_W3C_CELL = re.compile(r'"(?:[^"]|"")*"|\S+')


def _looks_like(file: InputFile) -> bool:
    if not (file.events or file.named):
        return False
    lines = [line for line in file.start[:100_000].split("\n")[:100] if line.strip()]
    directives = itertools.takewhile(lambda line: line.startswith("#"), lines)
    requests = sum(not line[0].isspace() and bool(_common(line)) for line in lines)
    return any(line.startswith(_FIELDS) for line in directives) or 2 * requests > len(lines)


def _rows(file: InputFile, choose: Chooser) -> Rows:
    return plain_rows(_records(file), choose)


def _records(file: InputFile) -> Records:
    """Every record has `path`, without its query. A dash is a missing value."""
    names, skipped, proxied = list[str](), list[int](), False
    lines = itertools.chain(file.numbered_lines(), [(0, "")])
    unended, recent = not file.ends_a_line(), deque[str](maxlen=100)
    for (number, line), (following, _) in itertools.pairwise(lines):
        if line.startswith(_FIELDS):  # It comes again when the server restarts, perhaps with other fields.
            names = line.removeprefix(_FIELDS).split()
        elif line.strip() and not line.startswith("#"):
            record = _w3c(names, line) if names else _common(line)
            if unended and not following and (not record or _stops_short(line, recent)):
                file.note_cut(number)
            elif record:
                proxied = proxied or record.get("forwarded") not in (None, record.get("client"))
                recent.append(line)
                yield number, {key: None if value in ("-", "") else value for key, value in record.items()}
            else:
                skipped.append(number)
    file.note_lines(skipped, "are no request, and are left out")
    if proxied and "client" in named_columns(file.reading):
        notes.warning(f"{file.name}: 'client' may be a proxy. The column 'forwarded' has the address behind it.")


def _stops_short(line: str, earlier: Sequence[str]) -> bool:
    fewer_quotes = bool(earlier) and line.count('"') < earlier[-1].count('"')
    return fewer_quotes or looks_cut(line.split()[-1], [each.split()[-1] for each in earlier])


def _common(line: str) -> dict[str, Any] | None:
    if not (found := _REQUEST.match(line.strip())):
        return None
    fields = found.groupdict()
    if not (who := _who(fields.pop("who"))):
        return None
    method, target, *_ = [*str(found["request"]).split(), "", ""]
    path, _, query = target.partition("?")
    if (more := fields.pop("more")) and (forwarded := re.search(r'"(-|[\da-fA-F.:]+)[,"]', more)):  # as nginx adds it
        who.setdefault("forwarded", forwarded[1] if _ADDRESS.fullmatch(forwarded[1]) else None)
    return {"path": path, "method": method, "query": query, **who, **fields}


def _who(text: str) -> dict[str, Any] | None:
    """What comes before the time: perhaps a site, then the client, an identity, and a user's name of any words."""
    first, *rest = re.sub(r",\s*[^\s,]+", "", text).split() if "," in text.partition(" - ")[0] else text.split()
    who: dict[str, Any] = {"host": None, "client": first}  # Of a list of addresses, the first is the visitor's.
    if len(rest) > 2 and rest[0].startswith("("):
        who["forwarded"] = rest.pop(0).strip("()")
    elif len(rest) > 2 and (_ADDRESS.fullmatch(rest[0]) or rest[1] == "-"):
        who = {"host": first, "client": rest.pop(0), **({"forwarded": first} if _ADDRESS.fullmatch(first) else {})}
    elif len(rest) < 2 or (len(rest) > 2 and rest[0] != "-"):
        return None
    return who | {"user": " ".join(rest[1:])}


def _w3c(names: list[str], line: str) -> dict[str, Any] | None:
    cells = line.split("\t") if "\t" in line else [cell.strip('"') for cell in _W3C_CELL.findall(line)]
    if len(cells) != len(names):
        return None
    record = dict(zip(names, cells, strict=True))
    target = next((record[key] for key in ("cs-uri-stem", "cs-uri-path", "cs-uri") if key in record), None)
    return record if target is None else {"path": target.partition("?")[0], **record}


WEBLOG = Format("weblog", "a web server's log", looks_like=_looks_like, rows=_rows, item="path")
