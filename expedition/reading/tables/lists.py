"""Lists that were written as text, by JSON, Python or NumPy."""

import json
import re

_ENTRY = r""""(?>(?:[^"\\]|\\.)*)"|'(?>(?:[^'\\]|\\.)*)'|[^\s,\[\]{}"']++"""
_LIST = re.compile(rf"\s*\[(?>(?:\s*+(?:{_ENTRY})\s*+,?)*)\s*\]\s*")


def listed(text: str) -> list[str] | None:
    """The entries of `["a", "b"]`, `['a' 'b']` or `[a,b]`; or None if the text is no such list."""
    if not _LIST.fullmatch(text):
        return None
    entries = re.findall(_ENTRY, text)
    if not any(mark in text for mark in "\"'") and not all(re.search(r"\d", entry) for entry in entries):
        return [entry.strip() for entry in text.strip()[1:-1].split(",") if entry.strip()]  # [Sign in, Pay]
    return list(map(_unquoted, entries))


def _unquoted(entry: str) -> str:
    if entry[0] not in "\"'":
        return entry
    try:
        return json.loads(entry, strict=False)
    except ValueError:
        return re.sub(r"\\(.)", r"\1", entry[1:-1])


def delimiter_of(lines: list[str]) -> str | None:
    """What parts the entries of most of these lines; None for spaces."""
    marks = ("\t", ",", ";", " -> ", " → ")
    return next((mark for mark in marks if 2 * sum(mark in line for line in lines) > len(lines)), None)
