"""The logs of programs: a time, some of level, thread and logger in any order, and a message.

Every program has its own layout. It is worked out from the first lines: a field is taken if nearly all have it there.
A line is then read from left to right, a field at a time, and a field that it lacks is passed over.
"""

import functools
import re
from collections.abc import Iterable, Iterator

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format, may_be_a_log
from expedition.reading.logs.loglines import LEVEL, Record, log_records, outside_traces
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import plain_rows
from expedition.reading.tables.timestamps import STAMP
from expedition.support.errors import ExpeditionError, notes

_GAP = r"(?>\s+[-|:]+(?:\s+|$)|[:|,;]\s*|\s+|(?<=\])|(?=\[)|$)"  # between fields: ` - `, `: `, a space, or a bracket
_WORD = r"[^\s:|,;]++"
_LEVEL_SOON = rf"(?=(?:{_GAP}{_WORD}){{0,3}}?{_GAP}\[?(?:(?=[A-Z]{{3}}){LEVEL}|[VDIWEF] ))"  # within three words
_BEFORE_MESSAGE = re.compile(rf"(?:{_GAP}(?:: )?)?")


# Each field's name, and a pattern whose one group is its value.
_FIELDS = (
    # INFO, [ERROR], <warn>, [core:error], or Android's D
    ("level", rf"[\[(<]?\s*(?:\w+:(?=\w+\]))?({LEVEL}|(?<=\s)[VDIWEF](?=[\s/]))(?:\s*[\])>]|\s*/)?"),
    ("thread", r"\[\s*((?>(?:[^\[\]]|\[[^\[\]]*\])*))\]"),  # [main], [pool[2]]
    ("thread", r"\(([^()]*)\)"),  # (main)
    ("process", r"(\d++)(?= +(?:--- |\[|\S+:\d+\]))"),  # 4242 --- [main], 4242 server.go:7]
    ("process", rf"(\d++){_LEVEL_SOON}"),  # 148 INFO
    # com.shop.Cart, shop::db, main.go:12
    ("logger", r"([A-Za-z_][\w$/-]*+(?>(?:(?:\.|::)[\w$<>-]++)+)(?::[\w<>]+(?=:\d))?(?::\d+)?)\]?"),
    ("logger", r"([^\s|]+?)(?= +[-|:]+ |:\s|\|)"),  # shop - , shop: , shop|
    ("logger", r"(?<=:)([\w.]+)(?=:)"),  # INFO:root:
    ("logger", rf"({_WORD}){_LEVEL_SOON}"),  # shop INFO
)
_MORE_FOLLOWS = re.compile(rf"{_GAP}\S")
_MOST_FIELDS = 8
_NEARLY_ALL = 0.9
_COLOUR = re.compile(r"\x1b\[[0-9;]*m")
_SECOND_LINE = re.compile(r"(SEVERE|WARNING|INFO|CONFIG|FINE|FINER|FINEST): ")  # of java.util.logging
_JAVA_FIRST_LINE = re.compile(r"\w+\.? \d\d?, \d{4} [\d:]+\s[AP]M \S+( \S+)?")


@functools.cache
def line_start() -> re.Pattern[str]:
    """A line up to the end of its time."""
    return re.compile(
        rf"""(?:(?P<source>[\w.-]+)[ ]+\|[ ])?                     # web-1 |
        (?:\[?(?P<level>{LEVEL}|[IWEF](?=\d{{4}}[ ])|[DIWEF](?=,[ ]\[))  # INFO, glog's I0314, Ruby's I, [
            ,?[ ]*+\]?[ :|-]*+)?
        (?:[\["][ ]*+)?
        (?P<time>(?-x:{STAMP})|\d+(?=[ ]+\[[^\]]+\][ ]+{LEVEL}))  # or milliseconds, as in 10 [main] INFO
        (?:[ ]\#\d+)?[\]"]?(?=(?-x:{_GAP}))""",
        re.VERBOSE,
    )


class _Layout:
    def __init__(self, lines: list[str]) -> None:
        self._start = line_start()
        self.fields = dict[str, re.Pattern[str]]()  # in order, by the names of their columns
        rests = [(line, found.end()) for line in lines if (found := self._start.match(line))]
        bars_part_fields = any(line[at:].lstrip().startswith("|") for line, at in rests[:1])
        while rests and len(self.fields) < _MOST_FIELDS:
            for name, field in filter(self._may_come, _FIELDS):
                bar = "" if bars_part_fields or name != "logger" else r"(?!\|)"
                pattern = re.compile(rf"{_GAP}{field}{bar}(?={_GAP})")
                ends = [_end_of(pattern, line, at) for line, at in rests]
                if sum(map(bool, ends)) >= _NEARLY_ALL * len(rests):
                    rests = [(line, end or at) for (line, at), end in zip(rests, ends, strict=True)]
                    earlier = sum(other.startswith(name) for other in self.fields)
                    self.fields[f"{name}_{earlier + 1}" if earlier else name] = pattern
                    break
            else:
                break

    def _may_come(self, entry: tuple[str, str]) -> bool:
        """Once there is a logger, what looks like another is the message's start, unless the level is still ahead."""
        name, field = entry
        if name == "logger" and "logger" in self.fields:
            return field.endswith(_LEVEL_SOON) and "level" not in self.fields
        return name != "level" or "level" not in self.fields

    def record(self, line: str) -> Record | None:
        if not (start := self._start.match(line)):
            return None
        record = start.groupdict()
        at = start.end()
        for name, pattern in self.fields.items():
            if found := pattern.match(line, at):
                record[name] = found[1].strip() or None
                at = found.end()
        record["message"] = line[_BEFORE_MESSAGE.match(line, at).end() :].strip() or None  # type: ignore[union-attr]
        if len(time := start["time"]) == 13 and time[6] == " ":  # as Hadoop writes
            record["time"] = f"20{time}"
        return record


def _end_of(field: re.Pattern[str], line: str, at: int) -> int:
    """Where the field ends, if it is there and is not the line's last word. Otherwise 0."""
    found = field.match(line, at)
    return found.end() if found and _MORE_FOLLOWS.match(line, found.end()) else 0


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


def _top(file: InputFile) -> list[str]:
    return outside_traces(line[:1_000] for _, line in _plain(enumerate(file.top)))


def table_width(file: InputFile) -> int:
    """If the lines that begin with a time are the rows of a table, and no log, its number of columns."""
    lines = _top(file)
    start = line_start()
    rests = [line[found.end() :] for line in lines if (found := start.match(line))]
    if 2 * len(rests) <= len(lines) or (mark := rests[0][:1]) not in (",", ";", "\t", "|"):
        return 0
    counts = [re.sub(r'"[^"]*"', "", rest).count(mark) for rest in rests]
    usual = max(set(counts), key=counts.count)
    header = not start.match(lines[0]) and lines[0].count(mark) == usual
    bars_in_messages = mark == "|" and not header and max(counts) > usual
    if counts.count(usual) < _NEARLY_ALL * len(counts) or bars_in_messages:
        return 0
    return usual + 1 if header or (usual > 1 and "level" not in _Layout(lines).fields) else 0


def _looks_like(file: InputFile) -> bool:
    if not may_be_a_log(file) or table_width(file):
        return False
    lines = _top(file)
    records = [each for each in map(_Layout(lines).record, lines) if each and each["message"]]
    with_level = sum(bool(each["level"]) for each in records)
    return 2 * len(records) > len(lines) or (with_level > 2 and 20 * with_level > len(lines))


def _rows(file: InputFile, choose: Chooser) -> Rows:
    top = _top(file)
    layout = _Layout(top)
    samples = list(filter(None, map(layout.record, top)))
    if top and not samples:
        raise ExpeditionError(f"{file.name} is no log: none of its first lines begins with a time")
    columns = dict.fromkeys(["source", "time", *layout.fields, "level"])
    names = [*(name for name in columns if any(each.get(name) for each in samples)), "message"]
    if samples:
        first = (samples[0]["message"] or "")[:40]
        notes.info(f"{file.name}: its columns are {', '.join(names)}; the first message is {first!r}.")
    lines = _plain(file.numbered_lines(table=True))
    return plain_rows(log_records(file, lines, layout.record), choose, [*names, "trace"])


LOG = Format("log", "a program's log", looks_like=_looks_like, rows=_rows, item="message", typed=True)
