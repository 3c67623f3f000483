"""Tables for a paper. A user's text is never taken for markup."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from expedition.support.showing.visible import SPACE, printable

Layout = Callable[[list[str], list[bool], Iterable[tuple[Any, ...]], str | None], Iterator[str]]
_UNSEEN_SPACE = re.compile(r"^ | $|(?<= ) ")
_MARKDOWN = re.compile(r"[\\`*_{}\[\]<>()#!|~&$^@:]|(?<=w)\.")
_SIGNS = "pm le ge ne approx times rightarrow leftarrow infty"
_GREEK = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega"
)
_CAPITALS = "gamma delta theta lambda xi pi sigma phi psi omega"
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
    **{sign: f"$\\{name}$" for sign, name in zip("±≤≥≠≈×→←∞", _SIGNS.split(), strict=True)},
    **{letter: f"$\\{name}$" for letter, name in zip("αβγδεζηθικλμνξπρστυφχψω", _GREEK.split(), strict=True)},
    **{letter.upper(): f"$\\{name.title()}$" for letter, name in zip("γδθλξπσφψω", _CAPITALS.split(), strict=True)},
    "«": r"{\fontencoding{T1}\selectfont\guillemotleft}",
    "»": r"{\fontencoding{T1}\selectfont\guillemotright}",
    "†": r"$^\dagger$",
}
_KNOWN_TO_PDFLATEX = re.compile("[ -~¡¿À-ÏÑ-ÖØ-Ýß-ïñ-öø-ýÿŒœČčŠšŽžŁł–—‘’“”…]")


def markdown(
    names: list[str], are_numbers: list[bool], rows: Iterable[tuple[Any, ...]], caption: str | None
) -> Iterator[str]:
    def line(cells: Iterable[Any]) -> str:
        return f"| {' | '.join(_cell(each, lambda text: _MARKDOWN.sub(_backslashed, text)) for each in cells)} |"

    yield line(map(_heading, names))
    yield f"|{'|'.join('--:' if is_number else '---' for is_number in are_numbers)}|"
    yield from map(line, rows)
    if caption:
        yield from ("", caption)


def latex(
    names: list[str], are_numbers: list[bool], rows: Iterable[tuple[Any, ...]], caption: str | None
) -> Iterator[str]:
    """A `tabular` that needs no package. If pdfLaTeX lacks any of its characters, a comment says what to use."""
    escapes = str.maketrans(_LATEX)

    def line(cells: Iterable[Any]) -> str:
        texts = (_cell(each, lambda text: text.translate(escapes)) for each in cells)
        return " & ".join(re.sub(r"^-(?=\d)", "$-$", text) for text in texts) + r" \\"

    heading, *body = map(line, [map(_heading, names), *rows])
    if others := sorted(set(_KNOWN_TO_PDFLATEX.sub("", heading + "".join(body)))):
        yield f"% Compile with XeLaTeX or LuaLaTeX, and a font (fontspec) that has {' '.join(others[:20])}"
    yield rf"\begin{{tabular}}{{{''.join('r' if is_number else 'l' for is_number in are_numbers)}}}"
    yield from (r"\hline", heading, r"\hline", *body, r"\hline")
    if caption:
        yield rf"\multicolumn{{{len(names)}}}{{l}}{{\footnotesize {caption.translate(escapes)}}}"
    yield r"\end{tabular}"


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
