"""JSON as rows, streamed: one value a line, or an array. A value is a record, or else the only cell of its row."""

import json
import re
from collections.abc import Iterator
from typing import Any

from expedition.reading.decode.lines import InputFile, too_long
from expedition.reading.format import Format
from expedition.reading.logs.programs import line_start
from expedition.reading.tables.cells import Chooser, Rows
from expedition.reading.tables.records import BARE, record_rows
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.limits import MAX_LINE

_DECODER = json.JSONDecoder(parse_int=str, parse_float=str, parse_constant=str)
_OPENING = re.compile(r'\s*(\[\s*)?\{\s*"[^"\n]*"\s*:|\s*\[[ \t]*\n\s*[-\d"\[{]')
_BLANK = re.compile(r"[ \t\n\ufeff]*")

Values = Iterator[tuple[int, Any]]  # each with its line


def _looks_like(file: InputFile) -> bool:
    if any(map(line_start().match, file.top[:1])) and file.suffix != ".json":
        return False
    named = file.suffix == ".json" or (bool(file.named) and file.start.lstrip()[:1] in ("{", "["))
    return named or _is_json(file.start) or (file.events and bool(_OPENING.match(file.start)))


def _is_json(start: str) -> bool:
    """Whether a text that begins so is records or strings, and not prose or code that only opens with a bracket."""
    first, _, rest = start.lstrip().partition("\n")
    if _is_whole(first):
        return bool(re.match(r'\{\s*"', first) or (re.match(r'\[\s*[{"]', first) and not rest.strip()))
    text = r'"(?>(?:[^"\\\n]|\\.)*)"\s*'
    one_long_record = not rest and len(first) > 100_000 and first.startswith('{"')
    return one_long_record or bool(re.match(rf"\s*(\[\s*{text}(,\s*\"|\]\s*$)|\[\s*\{{\s*{text}:)", start))


def _is_whole(line: str) -> bool:
    try:
        _DECODER.decode(line)
    except (ValueError, RecursionError):
        return False
    return True


def _rows(file: InputFile, choose: Chooser) -> Rows:
    start = file.start.lstrip()
    first, _, rest = start.partition("\n")
    spread = start.startswith("[") or re.match(r"\{\s*\n", start) or (first[:1] == "{" and _goes_on(first, rest))
    values = _spread_values(file) if spread else _line_values(file)
    records = ((number, _record(value) if isinstance(value, dict) else {BARE: value}) for number, value in values)
    return record_rows(file.name, records, choose, strict=True)


def _goes_on(first: str, rest: str) -> bool:
    """Whether the first line is the start of a value, and not a broken one."""
    try:
        _DECODER.decode(f"{first}\n{rest[:10_000]}" if not _is_whole(first) else "")
    except json.JSONDecodeError as error:
        return error.pos > len(first) + 2
    except RecursionError:
        return False
    return True


def _record(value: dict[str, Any]) -> dict[str, Any]:
    """systemd's journal writes text that is not printable as a list of bytes."""
    if "__REALTIME_TIMESTAMP" in value or "__CURSOR" in value:
        for key, field in value.items():
            if isinstance(field, list) and all(isinstance(n, str) and n.isdecimal() and int(n) < 256 for n in field):
                value[key] = bytes(map(int, field)).decode("utf-8", "backslashreplace")
    return value


def _line_values(file: InputFile) -> Values:
    lines = file.numbered_lines(table=True)
    comments = list[int]()
    whole = 0
    for number, line in lines:
        if line.lstrip().startswith(("```", "#", "//")):
            comments.append(number)
        elif line.strip():
            try:
                yield number, _DECODER.decode(line)
                whole += 1
            except (ValueError, RecursionError) as error:
                if not whole or file.ends_a_line() or not _is_cut(line, error) or next(lines, None):
                    raise _not_json(file, number, error) from None
                file.note_cut(number)
    file.note_lines(comments, "are comments or code fences, and are left out")


def _is_cut(text: str, error: Exception) -> bool:
    """Whether nothing is wrong with the text but that it stops."""
    rest = text[getattr(error, "pos", 0) :].strip()
    return "Unterminated" in str(error) or bool(re.fullmatch(r"[-+.\w]{0,5}|\\?u[\da-fA-F]{0,4}(\\u?\w{0,3})?", rest))


def _spread_values(file: InputFile) -> Values:
    """The entries of arrays, and any objects outside them, however the lines fall."""
    text, array, whole = _Text(file), False, 0
    while mark := text.peek():
        if mark == "[" and not array:
            text.move(1)
            array = True
        elif mark == "]" and array:
            text.move(1)
            array = False
        else:
            try:
                yield text.line, text.value()
            except EOFError:
                if not whole:
                    raise _not_json(file, text.line, "it is cut short") from None
                file.note_cut(text.line)
                return
            whole += 1
            if array and text.peek() not in ("]", ""):
                if text.peek() != ",":
                    raise _not_json(file, text.line, "the array lacks a comma")
                text.move(1)
    if array:
        notes.warning(f"{file.name}: its array is never closed, so it may be cut short. {whole:,} entries are whole.")


class _Text:
    """A place in a file's text, of which only the part ahead is held."""

    def __init__(self, file: InputFile) -> None:
        self._file = file
        self._chunks = file.chunks()
        self._held = ""
        self._at = 0
        self.line = 1

    def move(self, count: int) -> None:
        self.line += self._held.count("\n", self._at, self._at + count)
        self._at += count

    def peek(self) -> str:
        """The next character that is not blank, or "" at the end."""
        while True:
            self.move(len(_BLANK.match(self._held, self._at)[0]))  # type: ignore[index]
            if self._at < len(self._held) or not self._read_more():
                return self._held[self._at : self._at + 1]

    def value(self) -> Any:
        while True:
            try:
                value, end = _DECODER.raw_decode(self._held, self._at)
                if end < len(self._held) - 2 or not self._read_more():  # A number may go on.
                    self.move(end - self._at)
                    return value
            except (json.JSONDecodeError, RecursionError) as error:
                cut_short = "Unterminated" in str(error) or getattr(error, "pos", 0) > len(self._held) - 16
                if not (cut_short and self._read_more()):
                    if cut_short and _is_cut(self._held, error):
                        raise EOFError from None
                    raise _not_json(self._file, self.line, getattr(error, "msg", error)) from None

    def _read_more(self) -> bool:
        """At least double what is held, so that a long value is not parsed over and over."""
        ahead = self._held[self._at :]
        more = list[str]()
        if len(ahead) > MAX_LINE:
            raise too_long(self._file.name, "a JSON value")
        for chunk in self._chunks:
            more.append(chunk)
            if sum(map(len, more)) > min(len(ahead), MAX_LINE // 4):
                break
        if any(more):
            self._held = "".join([ahead, *more])
            self._at = 0
        return any(more)


def _not_json(file: InputFile, number: int, why: object) -> ExpeditionError:
    return ExpeditionError(f"{file.name}, line {number}: not JSON ({why}); give one object a line, or one array")


JSON = Format("jsonl", "JSON", lambda file: file.suffix in (".jsonl", ".ndjson"), _looks_like, _rows)
