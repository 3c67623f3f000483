"""Files that are not read as events, and whose lines must not be taken for them."""

import re

from expedition.reading.decode.lines import InputFile
from expedition.reading.logs.programs import table_width
from expedition.support.errors import ExpeditionError

_OCEL = re.compile(
    r'"ocel:(global-log|global-event|events)"\s*:|"(object|event)Types"\s*:\s*\[|<object-types|key="ocel'
)
_DECLARED = re.compile(r"\s*<(\?xml|!doctype|html)\b", re.IGNORECASE)
_ELEMENT = re.compile(r"""<\w[^<>]{0,200}=["']|<(\w+)>[^<\n]{1,200}</\1>""")  # A list of words may hold <s> and </s>.
_AS_LINES = "--format lines takes each line as an item"


def refuse_object_logs(file: InputFile) -> None:
    start = file.start[:100_000].lstrip()
    named = file.suffix in (".jsonocel", ".xmlocel")
    if not file.named and (named or (start[:1] in "{<" and _OCEL.search(start) and "<trace" not in start)):
        raise ExpeditionError(
            f"{file.name} is an object-centric event log (OCEL), which has no one case for an event: "
            "flatten it on one type of object, and save that as XES or CSV"
        )


def refuse_as_lines(file: InputFile) -> None:
    """For a file that no format has recognised."""
    name, start = file.name, file.start[:100_000]
    if re.match(r"\s*<", start) and re.search(r"<WorkflowLog[\s>]", start):
        raise ExpeditionError(f"{name} is a process log in MXML: convert it to XES or CSV")
    if _DECLARED.match(start) or (re.match(r"\s*<", start) and _ELEMENT.search(start) and file.mostly(_has_tag)):
        kind = "HTML" if re.search("<html", start, re.IGNORECASE) else "XML"
        raise ExpeditionError(f"{name} is {kind}, and no XES log: convert it to CSV or JSON Lines; {_AS_LINES}")
    are_messages = file.reading.get("templates") and file.mostly(lambda line: "|" in line)
    if not (file.named or are_messages) and (width := table_width(file)):
        raise ExpeditionError(
            f"{name} is a table of {width} columns that begins with a time: name its items, as in --column {width}; "
            f"{_AS_LINES}"
        )


def _has_tag(line: str) -> bool:
    return "<" in line or ">" in line
