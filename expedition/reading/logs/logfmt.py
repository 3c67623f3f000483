"""Logs whose lines are key=value pairs."""

import json
import re

from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format, may_be_a_log
from expedition.reading.logs.loglines import Record, log_records, outside_traces
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import plain_rows
from expedition.support.text.normal import cleaned

_QUOTED = r'"((?>(?:[^"\\]++|\\.)*))"'
_PAIR = re.compile(rf'(?:([^\s="]++)|{_QUOTED}(?==))(?:=(?:{_QUOTED}|((?!")\S*+)))?(?:\s+|$)')
_START = re.compile(r'([\w.@/-]+|"[^"]+")=')
_OTHER_NAMES = {"time": ("ts", "t", "timestamp", "@timestamp"), "message": ("msg", "event"), "level": ("lvl",)}


def _record(line: str) -> Record | None:
    record, at = Record(), 0
    while at < len(line) and (at or _START.match(line)):
        if not (pair := _PAIR.match(line, at)):
            return None
        key, quoted_key, quoted_value, value = pair.groups()
        record[key or _unescaped(quoted_key)] = (_unescaped(quoted_value) if quoted_value else value) or None
        at = pair.end()
    for name, others in _OTHER_NAMES.items():
        for other in others:
            if other in record:
                record.setdefault(name, record[other])
    return record or None


def _unescaped(text: str) -> str:
    try:
        return cleaned(json.loads(f'"{text}"', strict=False)) if "\\" in text else text
    except ValueError:
        return text


def _looks_like(file: InputFile) -> bool:
    """A shell's `CC=gcc make` is no log, so a line must have the usual keys, or those that were named."""
    lines, keys = outside_traces(file.top), {*_OTHER_NAMES, *file.named}
    parsed = map(_record, lines)
    records = [each for each in parsed if each and sum(map(bool, each.values())) > 1 and keys & set(each)]
    return may_be_a_log(file) and 2 * len(records) > len(lines)


def _rows(file: InputFile, choose: Chooser) -> Rows:
    lines = file.numbered_lines(table=True)
    records = log_records(file, lines, _record)
    return plain_rows(records, choose)


LOGFMT = Format("logfmt", "logfmt", looks_like=_looks_like, rows=_rows, item="message", typed=True)
