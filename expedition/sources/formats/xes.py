"""Process logs in XES (IEEE 1849), streamed. An event is a record, with its trace's attributes under `case:`."""

import re
from collections import Counter
from typing import Any, NoReturn
from xml.parsers import expat

from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import text_chunks, too_long
from expedition.sources.find.member import Member
from expedition.sources.formats.base import Format, Glance
from expedition.sources.options import Reading
from expedition.sources.tables.cells import Chooser, Rows
from expedition.sources.tables.records import Records, record_rows
from expedition.text.limits import MAX_LINE

ACTIVITY, CASE, TIME = "concept:name", "case:concept:name", "time:timestamp"
_OPENING = re.compile(r"\s*(?:<\?.*?\?>\s*|<!--.*?-->\s*|<!DOCTYPE[^\[>]*(?:\[.*?\])?\s*>\s*)*+<(\w+:)?log[\s>]", re.S)


def _looks_like(glance: Glance) -> bool:
    return bool(_OPENING.match(glance.start) and re.search(r"xes|<(\w+:)?trace[\s>]", glance.start))


def _rows(member: Member, reading: Reading, choose: Chooser) -> Rows:
    if not (member.events or reading.get("column")):
        raise ExpeditionError(f"{member.name} is a process log, and no text: give --events to `run`")
    return record_rows(member.name, _records(member, reading.get("encoding")), choose)


def _records(member: Member, encoding: str | None) -> Records:
    declared = re.match(rb"<\?xml[^>]* encoding=[\"'](?!utf)([\w-]+)", member.head(200), re.IGNORECASE)
    log, waiting = _Log(member.name), 0
    try:
        for text in text_chunks(member, encoding or (declared[1].decode() if declared else None)):
            line = log.parser.CurrentByteIndex
            log.parser.Parse(text, False)
            waiting = waiting + len(text) if log.parser.CurrentByteIndex == line else 0
            if waiting > MAX_LINE:
                raise too_long(member.name, "an attribute")
            yield from log.ready
            log.ready.clear()
        log.parser.Parse("", True)
    except expat.ExpatError as error:
        why = expat.ErrorString(error.code)
        raise ExpeditionError(f"{member.name}, line {error.lineno}: not XES ({why}); it may be cut short") from None
    yield from log.ready
    if repeated := [name for name, count in log.names.items() if count > 1]:
        notes.info(f"{member.name}: traces that share a name, such as {repeated[0]!r}, are kept as separate cases.")
    if len(log.transitions) > 1:
        listed = ", ".join(sorted(log.transitions))
        notes.info(f"{member.name}: each lifecycle transition ({listed}) counts as an event of its activity.")


class _Log:
    def __init__(self, name: str) -> None:
        self.ready, self.names, self.transitions = list[tuple[int, dict[str, Any]]](), Counter[str](), set[str]()
        self._name, self._open, self._traces = name, list[str](), 0
        self._trace, self._event, self._held = dict[str, Any](), dict[str, Any](), list[tuple[int, dict[str, Any]]]()
        self.parser = expat.ParserCreate()
        self.parser.StartElementHandler, self.parser.EndElementHandler = self._start, self._end
        self.parser.StartDoctypeDeclHandler = self._refuse_doctype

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

    def _end(self, _: str) -> None:
        tag = self._open.pop()
        if tag == "trace" and not self._trace.get(CASE):
            self._trace[CASE] = self._distinct(f"trace {self._traces}")
        if tag == "trace" or (tag == "event" and (self._trace.get(CASE) or "trace" not in self._open)):
            for _line, event in self._held:  # Events wait only for a trace that gives its name after them.
                event.update(self._trace)
                self.transitions.add(event.get("lifecycle:transition") or "complete")
            self.ready += self._held
            self._held = []
        if tag == "trace":
            self._trace = {}


XES = Format("xes", "", lambda member: member.suffix == ".xes", _looks_like, _rows, since=3)
