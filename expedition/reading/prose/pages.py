"""The text of HTML and of Markdown. Each line keeps the number that it has in its file."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

from expedition.reading.passages import BLANK, Line

# By the HTML standard's section on rendering.
_BLOCKS = {
    "address", "article", "aside", "blockquote", "button", "caption", "center", "dd", "details", "dialog", "dir", "div",
    "dl", "dt", "fieldset", "figcaption", "figure", "footer", "form", "h1", "h2", "h3", "h4", "h5", "h6", "header",
    "hgroup", "hr", "legend", "li", "listing", "main", "menu", "nav", "ol", "option", "p", "plaintext", "pre", "search",
    "section", "summary", "table", "td", "textarea", "th", "tr", "ul", "xmp",
}  # fmt: skip
_PREFORMATTED = {"pre", "listing", "plaintext", "textarea", "xmp"}
_NO_TEXT = {
    "head", "title", "script", "style", "template", "noscript", "noembed", "noframes", "iframe", "svg", "datalist",
    "rp", "rt", "annotation",
}  # fmt: skip
_MENUS = {"nav", "footer", "select", "button"}
# The parser keeps no positions. So wherever text may start, the row is written in binary, as white space.
_TEXT_START = re.compile(r"^|(?<=>)(?=[^<])")
_AS_SPACE = str.maketrans("01", " \t")
_FROM_SPACE = str.maketrans(" \t", "01")
_ROW = re.compile(r"\f([ \t]+)\f")
_EMPTY_ELEMENT = re.compile(r"<(script|style|title|textarea|iframe)\b[^<>]*/>")  # XHTML may write them so.


def html_lines(lines: list[str], without_menus: bool, first_row: int = 1) -> Iterator[Line]:
    from selectolax.lexbor import LexborHTMLParser

    numbered = (
        _TEXT_START.sub(f"\f{row:b}\f".translate(_AS_SPACE), line.replace("\f", " ")) if line else ""
        for row, line in enumerate(lines, first_row)
    )
    root = LexborHTMLParser(_EMPTY_ELEMENT.sub("", "\n".join(numbered))).root
    return _lines_of(_parts(root, _NO_TEXT | _MENUS if without_menus else _NO_TEXT, first_row))


def _parts(root: Any, hidden: set[str], row: int) -> Iterator[Line]:
    """Pieces of text, with a blank for each break: a block's end, a line's end, or a line feed that is only a space."""
    waiting: list[tuple[Any, bool]] = [(root, False)]  # nodes, each with whether it is preformatted
    while waiting:
        node, preformatted = waiting.pop()
        if node is None:
            yield BLANK
        elif node.is_text_node:
            for number, line in enumerate(node.text_content.split("\n")):
                if number:
                    yield Line("", row, goes_on=not preformatted)
                pieces = _ROW.split(line)
                row = int(pieces[-2].translate(_FROM_SPACE), 2) if len(pieces) > 1 else row
                if text := "".join(pieces[::2]):
                    yield Line(text, row)
        elif node.tag == "br":
            yield Line("", row)
        elif node.tag not in hidden and node.is_element_node:
            ends = [(None, False)] * (node.tag in _BLOCKS)
            children = [(child, preformatted or node.tag in _PREFORMATTED) for child in node.iter(include_text=True)]
            waiting += [*ends, *reversed(children), *ends]


def _lines_of(parts: Iterator[Line]) -> Iterator[Line]:
    breaks = [BLANK]  # since the last line that had text
    for is_text, own in itertools.groupby(parts, lambda part: bool(part.text)):
        run = list(own)
        if not is_text:
            breaks += (part for part in run if not part.goes_on)
        elif filled := [part for part in run if not part.text.isspace()]:
            if BLANK in breaks or len(breaks) > 1:
                yield BLANK
            yield Line(re.sub("[ \t]+", " ", "".join(part.text for part in run)), filled[0].row, not breaks)
            breaks = []


def markdown_lines(lines: list[str], without_menus: bool) -> Iterator[Line]:
    from markdown_it import MarkdownIt
    from mdit_py_plugins.footnote import footnote_plugin
    from mdit_py_plugins.front_matter import front_matter_plugin

    parser = MarkdownIt("js-default", {"html": True}).use(front_matter_plugin)
    parser.use(footnote_plugin, inline=False, move_to_end=False)
    row = 1
    for token in parser.parse("\n".join(lines)):
        row = token.map[0] + 1 if token.map else row
        if token.type == "inline":
            shown = [child for child in token.children or () if child.type != "footnote_ref"]
            markup = parser.renderer.render(shown, parser.options, {})
            yield from html_lines(f"<p>{markup}".split("\n"), without_menus, row)
        elif token.type == "html_block":
            yield from html_lines(f"<div>{token.content}".split("\n"), without_menus, row)
        elif token.type in ("fence", "code_block"):
            yield from map(Line, token.content.split("\n"), itertools.count(row + (token.type == "fence")))
        yield BLANK
