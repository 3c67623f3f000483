"""The logs of programs: a time, some of level, thread and logger in any order, and a message.

Every program has its own layout. It is worked out from the first lines: a field is taken if nearly all have it there.
"""

import re
from collections.abc import Iterable, Iterator

from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import numbered_lines
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format, Glance
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Rows
from expedition.sources.tables.loglines import LEVEL, STAMP, Record, log_records, outside_traces
from expedition.sources.tables.records import record_rows

_GAP = r"(?>\s+[-|:]+(?:\s+|$)|[:|,;]\s*|\s+|(?<=\])|(?=\[)|$)"
_LEVEL = rf"[\[(<]?\s*(?:\w+:(?=\w+\]))?(?P<level>{LEVEL}|(?<=\s)[VDIWEF](?=[\s/]))\s*?(?:\s*[\])>]|/)?"
_START = re.compile(
    rf"(?:(?P<source>[\w.-]+) +\| )?(?:\[?(?P<rank>{LEVEL}|[IWEF](?=\d{{4}} )|[DIWEF](?=, \[)),? *\]?[ :|-]*)?"
    rf'(?:[\["] *)?(?P<time>{STAMP}|\d+(?= +\[[^\]]+\] +{LEVEL}))(?: #\d+)?[\]"]?(?={_GAP})'
)
_BEFORE_LEVEL = rf"(?=(?:{_GAP}[^\s:|,;]++){{0,3}}?{_GAP}\[?(?:(?=[A-Z]{{3}}){LEVEL}|[VDIWEF] ))"
_FIELDS = (
    ("level", _LEVEL),
    ("thread", r"\[\s*(?P<thread>(?:[^\[\]]|\[[^\[\]]*\])*+)\]"),
    ("thread", r"\((?P<thread>[^()]*)\)"),
    ("process", rf"(?P<process>\d++)(?:(?= +(?:--- |\[|\S+:\d+\]))|{_BEFORE_LEVEL})"),
    ("logger", r"(?P<logger>[A-Za-z_][\w$/-]*+(?:(?:\.|::)[\w$<>-]++)++(?::[\w<>]+(?=:\d))?(?::\d+)?)\]?"),
    ("logger", r"(?P<logger>[^\s|]+?)(?= +[-|:]+ |:\s|\|)"),
    ("logger", r"(?<=:)(?P<logger>[\w.]+)(?=:)"),
    ("logger", rf"(?P<logger>[^\s:|,;]++){_BEFORE_LEVEL}"),
)
_MOST_FIELDS, _NEARLY_ALL = 8, 0.9
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SECOND_LINE = re.compile(r"(SEVERE|WARNING|INFO|CONFIG|FINE|FINER|FINEST): ")  # of java.util.logging
_JAVA_FIRST_LINE = re.compile(r"\w+\.? \d\d?, \d{4} [\d:]+\s[AP]M \S+( \S+)?")


def starts_with_time(line: str) -> bool:
    return bool(_START.match(line))


def _plain(lines: Iterable[tuple[int, str]]) -> Iterator[tuple[int, str]]:
    """Without colours, and with a record of two lines as one."""
    held = None
    for number, line in lines:
        line = _COLOUR.sub("", line) if "\x1b" in line else line
        if held and _SECOND_LINE.match(line):
            yield held[0], f"{held[1]} {line}"
            held = None
            continue
        if held:
            yield held
        if not (held := (number, line.replace("\u202f", " ")) if _JAVA_FIRST_LINE.fullmatch(line) else None):
            yield number, line
    if held:
        yield held


def _top(glance: Glance) -> list[str]:
    return outside_traces(line[:1_000] for _, line in _plain(enumerate(glance.top)))


def _layout(lines: list[str]) -> re.Pattern[str]:
    """A pattern for these lines, in which every field after the time may be missing."""
    pattern, names = _START.pattern, list[str]()
    rests = [(line, found.end()) for line in lines if (found := _START.match(line))]
    while rests and len(names) < _MOST_FIELDS:
        for name, field in _FIELDS:
            if name == "level" and name in names:
                continue
            if name == "logger" and name in names and ("level" in names or _BEFORE_LEVEL not in field):
                continue  # Once there is a logger, what looks like another is the message's start.
            own = re.compile(rf"{_GAP}{field}(?={_GAP}\S)")
            matches = [own.match(line, at) for line, at in rests]
            if sum(map(bool, matches)) >= _NEARLY_ALL * len(rests):
                again = f"{name}_{names.count(name) + 1}" if name in names else name
                pattern += rf"(?:{_GAP}{field.replace(f'<{name}>', f'<{again}>')}(?={_GAP}))?+"
                rests = [(line, found.end() if found else at) for (line, at), found in zip(rests, matches, strict=True)]
                names.append(name)
                break
        else:
            break
    return re.compile(rf"{pattern}(?:{_GAP}(?:: )?)?(?P<message>.*)")


def table_width(glance: Glance) -> int:
    """If the lines that begin with a time are the rows of a table, and no log, its number of columns."""
    lines = _top(glance)
    rests = [line[found.end() :] for line in lines if (found := _START.match(line))]
    if 2 * len(rests) <= len(lines) or (mark := rests[0][:1]) not in (",", ";", "\t", "|"):
        return 0
    counts = [re.sub(r'"[^"]*"', "", rest).count(mark) for rest in rests]
    usual = max(set(counts), key=counts.count)
    header = not _START.match(lines[0]) and lines[0].count(mark) == usual
    if counts.count(usual) < _NEARLY_ALL * len(counts):
        return 0
    return usual + 1 if header or (usual > 1 and "level" not in _layout(lines).groupindex) else 0


def _looks_like(glance: Glance) -> bool:
    if not glance.may_be_a_log or table_width(glance):
        return False
    lines = _top(glance)
    records = [found.groupdict() for found in map(_layout(lines).match, lines) if found and found["message"]]
    with_level = sum(bool(each.get("level") or each["rank"]) for each in records)
    return 2 * len(records) > len(lines) or (with_level > 2 and 20 * with_level > len(lines))


def _rows(member: Member, reading: Reading, choose: Chooser) -> Rows:
    layout = _layout(top := _top(Glance(member, reading)))
    samples = [found.groupdict() for found in map(layout.match, top) if found]
    if top and not samples:
        raise ExpeditionError(f"{member.name} is no log: none of its first lines begins with a time")
    names = {name: name for name in layout.groupindex if name == "message" or any(each[name] for each in samples)}
    if "rank" in names:  # a level before the time
        del names["rank"]
        names.setdefault("level", "rank")

    def record(line: str) -> Record | None:
        found = layout.match(line)
        own = {name: (found[group] or "").strip() or None for name, group in names.items()} if found else None
        if own and len(time := own["time"] or "") == 13 and time[6] == " ":  # as Hadoop writes
            own["time"] = f"20{time}"
        return own

    if samples:
        first = samples[0]["message"][:40]
        notes.info(f"{member.name}: its columns are {', '.join(names)}; the first message is {first!r}.")
    lines = _plain(numbered_lines(member, reading.get("encoding"), table=True))
    return record_rows(member.name, log_records(member, lines, record), choose)


LOG = Format("log", "a program's log", looks_like=_looks_like, rows=_rows, item="message", typed=True, since=4)
