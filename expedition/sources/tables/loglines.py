"""What logs of a record a line share: how a time and a level are spelled, stack traces, and an unfinished last line."""

import re
from collections import deque
from collections.abc import Callable, Iterable
from typing import Any

from expedition.errors import notes
from expedition.sources.decode.crashes import ends_a_line, looks_cut, note_cut
from expedition.sources.find.member import Member
from expedition.sources.tables.records import Records

Record = dict[str, Any]

MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}"
FRACTION = r"(?:\.\d{1,9}|[,:]\d{3,9}(?![,\d]))?"
_ZONE = r"(?: ?[AP]M\b)?(?:Z\b| ?[+-]\d\d:?\d\d\b|[+-]\d\d\b)?(?: (?:UTC|GMT|[CEW]ES?T|[ECMP][SD]T|[BIJK]ST|MSK)\b)?"
CLOCK = rf"\d\d?:\d\d(?::\d\d{FRACTION})?{_ZONE}"
_DATE = rf"\d{{4}}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{{2,4}}|\d\d?[-/ ]{MONTH}[-/ ]\d{{2,4}}|\d{{8}}"
_STAMPS = (
    rf"(?:[A-Z][a-z]{{2}},? )?(?:{_DATE})(?:,? +|[T_:-])(?:{CLOCK}|\d\d[.-]?\d\d[.-]?\d\d{FRACTION}{_ZONE})",
    rf"(?:[A-Z][a-z]{{2}},? )?{MONTH} +\d\d?,? (?:\d{{4}},? )?{CLOCK}(?: (?:19|20)\d\d\b(?! +[VDIWEF] ))?",
    rf"(?:\d\d[-/.]?\d\d )?\d\d?:\d\d:\d\d{FRACTION}{_ZONE}",
    r"\d{6} \d{6}\b|\d{4}-\d\d-\d\d\b",
    r"1\d{9}(?:\d{3}|\.\d+)?\b",  # since 1970
    r"(?<=[\[ ])\d+\.\d{6}(?=\])",  # since the machine started
)
STAMP = f"(?>{'|'.join(_STAMPS)})"
LEVEL = (
    r"(?i:trace|debug|verbose|fine(?:r|st)?|config|info(?:rmation)?|notice|success|warn(?:ing)?|err(?:or)?|severe"
    r"|crit(?:ical)?|fatal|alert|emerg|panic|vrb|dbg|inf|wrn|ftl)\b"
)
_TRACE = re.compile(r"\s|Caused by|Traceback|During handling|The above exception|[\w.$]*(Exception|Error)\b")
_REMEMBERED = 1_000


def outside_traces(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if not _TRACE.match(line)]


def log_records(member: Member, lines: Iterable[tuple[int, str]], parse: Callable[[str], Record | None]) -> Records:
    """A line that is no record belongs to the one above, as its `trace`."""
    recent, trace, strays = deque[Record](maxlen=_REMEMBERED), list[str](), 0
    start, number, first, joined = 0, 0, 0, 0
    for number, line in lines:
        if record := parse(line):
            if recent:
                yield start, recent[-1] | {"trace": "\n".join(trace) or None}
            recent.append(record)
            start, trace = number, []
        elif recent:
            trace.append(line)
            first, joined = first or number, joined + 1
        else:
            strays += 1
    if recent and not ends_a_line(member):
        if start == number and is_unfinished(recent[-1], list(recent)[:-1], "message"):
            recent.clear()
            note_cut(member, number)
        elif outside_traces(trace[-1:]) and len(trace) == 1:
            trace, joined = [], joined - 1
            note_cut(member, number)
    if recent:
        yield start, recent[-1] | {"trace": "\n".join(trace) or None}
    if strays:
        notes.warning(f"{member.name}: left out {strays:,} line(s) before the first record.")
    if joined:
        notes.info(
            f"{member.name}: {joined:,} line(s), from line {first} on, start no record. "
            "Like a stack trace, each belongs to the record above, in its column 'trace'."
        )


def is_unfinished(last: Record, earlier: list[Record], item: str) -> bool:
    """For a last line with no end: it lacks a field that all before it have, or its item looks cut."""
    always = [key for key in earlier[0] if all(each.get(key) for each in earlier)] if earlier else []
    return not all(map(last.get, always)) or looks_cut(last.get(item) or "", [each.get(item) or "" for each in earlier])
