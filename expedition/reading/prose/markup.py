"""A document's format is known by its suffix or its own declaration, and never by lines that look like one."""

import re
from collections.abc import Iterable

from expedition.reading.decode.lines import PAGE_SUFFIXES, InputFile
from expedition.reading.formats.columnar import ARROW, PARQUET
from expedition.reading.passages import Line, Passage, passage_of
from expedition.reading.prose import pages, subtitles
from expedition.support.errors import ExpeditionError
from expedition.support.text.normal import cleaned

_PROLOGUE = r"\s*(?><\?xml[^>]*>\s*|<!--.*?-->\s*)*"
_PAGE = re.compile(rf"{_PROLOGUE}<(!doctype\s+html|html)[\s>]", re.IGNORECASE | re.DOTALL)
# Each has its suffixes, and what it declares at its start.
_FORMATS = {
    "html": (PAGE_SUFFIXES, _PAGE),
    "markdown": ((".md", ".markdown", ".mdown", ".mkd", ".rmd", ".qmd"), None),
    "cues": ((".srt", ".vtt"), re.compile(r"\s*WEBVTT(\s|$)")),
    "script": ((".ass", ".ssa"), re.compile(r"\s*\[Script Info\]")),
    "childes": ((".cha",), re.compile(r"\s*@(UTF8|Begin)\s*\n")),
    "xml": ((".xml", ".tei"), re.compile(r"\s*<(\?xml\s|TEI[\s.>]|teiCorpus[\s>])")),
}
_REFUSED = {
    "childes": "a CHILDES transcript: take out its speech first, as CLAN's `flo` or the pylangacq package does",
    "xml": "XML: take out its text first, for TEI with `teitotxt` from the TEI Stylesheets",
}


def markup_of(file: InputFile) -> str | None:
    """None for plain text and tables, and wherever the user wants the lines as they are."""
    is_table = file.named or file.kind or PARQUET.is_named(file) or ARROW.is_named(file)
    if is_table or file.reading.get("prose") is False:
        return None
    for name, (suffixes, _) in _FORMATS.items():
        if file.suffix in suffixes and name != "xml":
            return name
    start = file.head(1 << 14).decode(file.codec, "replace").removeprefix("\ufeff")
    declared = (name for name, (_, declaration) in _FORMATS.items() if declaration and declaration.match(start))
    return next(declared, "xml" if file.suffix in _FORMATS["xml"][0] else None)


def text_of(file: InputFile, markup: str) -> Passage:
    if markup in _REFUSED:
        raise ExpeditionError(f"{file.name} is {_REFUSED[markup]}. --no-prose takes its lines as they are")
    lines = "".join(file.chunks()).replace("\ufeff", "").split("\n")
    without_menus = bool(file.reading.get("prose"))
    found: Iterable[Line]
    if markup in ("html", "markdown"):
        found = (pages.html_lines if markup == "html" else pages.markdown_lines)(lines, without_menus)
    else:
        found = subtitles.speech(
            (subtitles.timed_cues if markup == "cues" else subtitles.script_cues)(lines, file.name)
        )
    return passage_of((line._replace(text=cleaned(line.text).replace("\r", " ")) for line in found), file.origin)


def cell_text(cell: str, without_menus: bool) -> str:
    """A table's cell may be a whole page."""
    if not _PAGE.match(cell):
        return cell
    lines = pages.html_lines(cell.split("\n"), without_menus)
    return cleaned("".join((" " if line.goes_on else "\n") + line.text for line in lines))
