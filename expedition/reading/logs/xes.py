"""Process logs in XES (IEEE 1849), streamed. An event is a record, with its trace's attributes under `case:`."""

import re
from collections import Counter
from typing import Any, NoReturn
from xml.parsers import expat

from expedition.reading.decode.lines import InputFile, too_long
from expedition.reading.format import Format
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import Records, record_rows
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.limits import MAX_LINE

ACTIVITY, CASE, TIME, TRANSITION = "concept:name", "case:concept:name", "time:timestamp", "lifecycle:transition"
CLASSIFIED = "classifier:activity"  # the activity by the log's own classifier, where that is not its name
_OPENING = re.compile(
    r"\s*(?>(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>\s*)*)<(\w+:)?log[\s>]", re.S
)


def _looks_like(file: InputFile) -> bool:
    return bool(_OPENING.match(file.start) and re.search(r"xes|<(\w+:)?trace[\s>]", file.start))


def _rows(file: InputFile, choose: Chooser) -> Rows:
    if not (file.events or file.reading.get("column")):
        raise ExpeditionError(f"{file.name} is a process log, and no text: give --events to `run`")
    return record_rows(file.name, _records(file), choose)


def _records(file: InputFile) -> Records:
    log = _Log(file.name, classify="column" not in file.reading)
    waiting = 0
    try:
        for text in file.chunks():
            line = log.parser.CurrentByteIndex
            log.parser.Parse(text, False)
            waiting = waiting + len(text) if log.parser.CurrentByteIndex == line else 0
            if waiting > MAX_LINE:
                raise too_long(file.name, "an attribute")
            yield from log.ready
            log.ready.clear()
        log.finish()
    except expat.ExpatError as error:
        why = expat.ErrorString(error.code)
        raise ExpeditionError(
            f"{file.name}, line {error.lineno}: not XES ({why}); it is damaged or cut short"
        ) from None
    yield from log.ready
    if repeated := [name for name, count in log.names.items() if count > 1]:
        notes.info(f"{file.name}: traces that share a name, such as {repeated[0]!r}, are kept as separate cases.")
    if log.classified:
        notes.info(
            f"{file.name}: an activity is {' + '.join(log.keys)}, as its classifier says; --column names another."
        )


class _Log:
    def __init__(self, name: str, classify: bool) -> None:
        self.ready, self.names = list[tuple[int, dict[str, Any]]](), Counter[str]()
        self.keys, self.classified, self._classify, self._events = list[str](), False, classify, 0
        self._name, self._open, self._traces = name, list[str](), 0
        self._trace, self._event, self._held = dict[str, Any](), dict[str, Any](), list[tuple[int, dict[str, Any]]]()
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

    def finish(self) -> None:
        """A log that stops short keeps its whole events."""
        try:
            self.parser.Parse("", True)
        except expat.ExpatError:
            if not (self._events and self._open):
                raise
            del self._held[len(self._held) - (unfinished := "event" in self._open) :]
            self._open = ["trace"]
            self._end("trace")
            notes.warning(
                f"{self._name} is cut short, or is being written: its {self._events:,} whole events are read"
                f"{', and 1 unfinished is left out' * unfinished}."
            )

    def _refuse_doctype(self, name: str, system: str | None, public: str | None, inline: bool) -> None:
        if system or inline:
            self._refuse("it has a DOCTYPE, whose entities are never expanded or fetched: remove it")

    def _refuse(self, why: str) -> NoReturn:
        raise ExpeditionError(f"{self._name}, line {self.parser.CurrentLineNumber}: {why}")

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag, parent = tag.rpartition(":")[2], self._open[-1] if self._open else None
        self._open.append(tag)
        if parent is None and tag != "log":
            self._refuse(f"not XES, which opens with <log> and not <{tag[:40]}>")
        elif tag == "classifier" and self._classify and not self.keys and attributes.get("scope") != "trace":
            keys = [quoted or plain for quoted, plain in re.findall(r"'([^']*)'|(\S+)", attributes.get("keys", ""))]
            if not all(key.startswith("org:") or key.lower() == "resource" for key in keys):  # who, and not what
                self.keys = [key for key in keys if key != TRANSITION]
        elif tag == "event":
            self._event = {}
            self._held.append((self.parser.CurrentLineNumber, self._event))
        elif tag == "trace":
            self._traces += 1
        elif parent == "event":
            self._event[attributes.get("key", "")] = attributes.get("value") or None
        elif parent == "trace":
            key, value = f"case:{attributes.get('key', '')}", attributes.get("value") or None
            self._trace[key] = self._distinct(value) if key == CASE and value else value

    def _distinct(self, name: str) -> str:
        self.names[name] += 1
        return name if self.names[name] == 1 else f"{name} ({self.names[name]})"

    def _name_activity(self, event: dict[str, Any]) -> None:
        if self.keys and self.keys != [ACTIVITY]:
            # Some programs do not quote a key that holds a space.
            keys = [whole] if (whole := " ".join(self.keys)) in event else self.keys
            values = [event[key] for key in keys if event.get(key)]
            event[CLASSIFIED] = "+".join(values) or event.get(ACTIVITY)
            self.classified |= bool(values)

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "event":
            self._events += 1
            self._name_activity(self._event)
        if tag == "trace" and not self._trace.get(CASE):
            self._trace[CASE] = self._distinct(f"trace {self._traces}")
        if tag == "trace" or (tag == "event" and (self._trace.get(CASE) or "trace" not in self._open)):
            for _line, event in self._held:  # Events wait only for a trace that gives its name after them.
                event.update(self._trace)
            self.ready += self._held
            self._held = []
        if tag == "trace":
            self._trace = {}


XES = Format("xes", "", lambda file: file.suffix == ".xes", _looks_like, _rows)
