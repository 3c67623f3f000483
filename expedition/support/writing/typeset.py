"""Tables for a paper. A user's text is never taken for markup."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from expedition.support.showing.visible import SPACE, printable

Layout = Callable[[list[str], list[bool], Iterable[tuple[Any, ...]]], Iterator[str]]
_UNSEEN_SPACE = re.compile(r"^ | $|(?<= ) ")
_MARKDOWN = re.compile(r"[\\`*_{}\[\]<>()#!|~&$^@:]|(?<=w)\.")
_LATEX = {
    **{character: f"\\{character}" for character in "&%$#_{}"},
    **{character: f"{{{character}}}" for character in "[]*'`,"},  # They could join what comes before them.
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
    "-": "-{}",
    SPACE: r"\textvisiblespace{}",
}


def markdown(names: list[str], are_numbers: list[bool], rows: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    def line(cells: Iterable[Any]) -> str:
        return f"| {' | '.join(_cell(each, lambda text: _MARKDOWN.sub(_backslashed, text)) for each in cells)} |"

    yield line(map(_heading, names))
    yield f"|{'|'.join('--:' if is_number else '---' for is_number in are_numbers)}|"
    yield from map(line, rows)


def latex(names: list[str], are_numbers: list[bool], rows: Iterable[tuple[Any, ...]]) -> Iterator[str]:
    """A `tabular` that needs no package."""
    escapes = str.maketrans(_LATEX)

    def line(cells: Iterable[Any]) -> str:
        texts = (_cell(each, lambda text: text.translate(escapes)) for each in cells)
        return " & ".join(re.sub(r"^-(?=\d)", "$-$", text) for text in texts) + r" \\"

    yield rf"\begin{{tabular}}{{{''.join('r' if is_number else 'l' for is_number in are_numbers)}}}"
    yield from (r"\hline", line(map(_heading, names)), r"\hline")
    yield from map(line, rows)
    yield from (r"\hline", r"\end{tabular}")


def _heading(name: str) -> str:
    return name.replace("_", " ")


def _backslashed(match: re.Match[str]) -> str:
    return "\\" + match[0]


def _cell(value: Any, escaped: Callable[[str], str]) -> str:
    """Four digits of a fraction, and a sign for each space that would not be seen."""
    if isinstance(value, float):
        return f"{value:.0f}" if abs(value) >= 1e4 else f"{value:.4g}"
    if value is None or isinstance(value, int):
        return "" if value is None else str(value)
    return escaped(_UNSEEN_SPACE.sub(SPACE, printable(str(value))))
