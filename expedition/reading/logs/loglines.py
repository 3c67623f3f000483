"""What logs of a record a line share. Every line is an event, part of one, or counted in a warning."""

import re
from collections import deque
from collections.abc import Callable, Iterable

from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.tables.records import Records
from expedition.reading.tables.timestamps import STAMP

Record = dict[str, str | None]

LEVEL = (
    r"(?i:trace|debug|verbose|fine(?:r|st)?|config|info(?:rmation)?|notice|success|warn(?:ing)?|err(?:or)?|severe"
    r"|crit(?:ical)?|fatal|alert|emerg|panic|vrb|dbg|inf|wrn|ftl)\b"
)
_TRACE = re.compile(r"\s|Caused by|Traceback|During handling|The above exception|[\w.$]*(Exception|Error)\b")
_FILLER = re.compile(r"\W*$|--+ ")  # a closing bracket, a rule, or `-- Boot 1f3a --`
_FOLDED = re.compile(r"(--- )?(last )?message repeated \d+ times?\b")
_REMEMBERED = 1_000
_SEARCHED = 200  # characters at the start of a line, for its time


def outside_traces(lines: Iterable[str]) -> list[str]:
    return [line for line in lines if not _TRACE.match(line)]


def log_records(file: InputFile, lines: Iterable[tuple[int, str]], parse: Callable[[str], Record | None]) -> Records:
    """A line that looks like a stack trace belongs to the record above. Any other is a record, whatever its layout."""
    time = re.compile(STAMP)
    recent = deque[Record](maxlen=_REMEMBERED)
    trace = list[str]()  # of the latest record, which starts on the line `start`
    start = number = 0
    odd, joined, strays, folds = (list[int]() for _ in range(4))  # numbers of lines
    for number, line in lines:
        record = parse(line)
        if not record and not _continues(line, trace, time):
            record = _loose_record(line, time)
            odd.append(number)
        if record:
            if recent:
                _share_time(recent[-1], record)
                yield start, _with_trace(recent[-1], trace)
            if "repeated" in line and _FOLDED.match(record.get("message") or ""):
                folds.append(number)
            recent.append(record)
            start = number
            trace = []
        elif recent:
            trace.append(line)
            joined.append(number)
        else:
            strays.append(number)

    if recent and not file.ends_a_line():
        if start == number and _is_unfinished(recent[-1], list(recent)[:-1]):
            recent.clear()
            odd = [each for each in odd if each != number]
            file.note_cut(number)
        elif outside_traces(trace) and len(trace) == 1:
            trace.pop()
            file.note_cut(joined.pop())
    if recent:
        yield start, _with_trace(recent[-1], trace)
    file.note_lines(strays, "come before the first record, and are left out")
    file.note_lines(odd, "are not laid out as the others. Each is an event, whose message is all but its time")
    file.note_lines(folds, "say that a message was repeated. Each is one event, so the repeats are not counted")
    file.note_lines(joined, "look like a stack trace. Each belongs to the record above, in its column 'trace'")


def _continues(line: str, trace: list[str], time: re.Pattern[str]) -> bool:
    if time.match(line.lstrip(" \t[")):
        return False
    ends_a_traceback = len(trace) > 1 and trace[0].startswith("Traceback") and trace[-1][0].isspace()
    return ends_a_traceback or bool(_TRACE.match(line) or _FILLER.match(line))


def _loose_record(line: str, time: re.Pattern[str]) -> Record:
    found = time.search(line, 0, _SEARCHED)
    if not found or ":" not in found[0]:
        return {"message": line.strip()}
    message = f"{line[: found.start()].strip(' [')} {line[found.end() :].lstrip(' ]:|,')}".strip()
    return {"time": found[0], "message": message or line.strip()}


def _share_time(earlier: Record, later: Record) -> None:
    """A line with no time stays beside its neighbour when the log is sorted."""
    for own, other in (later, earlier), (earlier, later):
        if own.keys() == {"message"} and other.get("time"):
            own["time"] = other["time"]


def _with_trace(record: Record, trace: list[str]) -> Record:
    """A log's own key `trace` stays, and a stack trace is then its `stack`."""
    return record | {"stack" if "trace" in record else "trace": "\n".join(trace) or None}


def _is_unfinished(last: Record, earlier: list[Record]) -> bool:
    """For a last line with no end: it lacks a field that all before it have, or its message looks cut."""
    always = [key for key in earlier[0] if all(each.get(key) for each in earlier)] if earlier else []
    messages = [each.get("message") or "" for each in earlier]
    return not all(map(last.get, always)) or looks_cut(last.get("message") or "", messages)
