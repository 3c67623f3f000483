"""The one way that a fragment of users' text is made visible, for terminals, labels and plots."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from typing import Any

SPACE = "␣"
DOTTED_CIRCLE = "◌"
_ESCAPE = re.compile(r"\\(\\|x[0-9a-f]{2}|u[0-9a-f]{4}|U(?:000[0-9a-f]|0010)[0-9a-f]{4})|" + SPACE)
# Printable by Unicode's categories, but drawn as nothing: fillers and the blank Braille cell.
_BLANK = "\u115f\u1160\u2800\u3164\uffa0"
JOINERS = "\u200c\u200d"
_UNSEEN_MARK = re.compile("[\u034f\u17b4\u17b5\u180b-\u180f\ufe00-\ufe0f\U000e0100-\U000e01ef]")


class Plain(str):
    """A text whose spaces are no part of the story, such as a routine. They are shown as spaces."""

    __slots__ = ()


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else type(text)(text[:most] + "…")


def telling_width(items: Iterable[object], least: int, shorten: Callable[[Any, int], str]) -> int:
    """The least width, from `least` up, at which these items still differ when they are shortened."""
    texts = set(map(str, items))
    width = least
    while len({shorten(text, width) for text in texts}) < len(texts) and width < max(map(len, texts)):
        width += max(width // 4, 1)
    return width


def visible(text: str, drawable: Callable[[str], bool] | None = None, dotted: bool = False) -> str:
    r"""Show spaces as ␣, and as an escape whatever would be invisible, or is not `drawable`.

    A combining mark with nothing to sit on is an escape too; or with `dotted`, it gets a dotted circle.

    >>> print(visible("a b\t\\"))
    a␣b\x09\\
    """
    if text.isascii() and text.isprintable() and "\\" not in text and drawable is None:
        return str(text) if isinstance(text, Plain) else text.replace(" ", SPACE)
    shown = []
    has_base = False
    for place, character in enumerate(text):
        if (
            has_base
            and character in JOINERS
            and _is_letter(text[place - 1])
            and _is_letter(text[place + 1 : place + 2])
        ):
            shown.append(character)  # It is part of a word's spelling, and shows in how the letters join.
            continue
        plain = character.isprintable() and character not in " \\" + SPACE + _BLANK
        plain = plain and (drawable is None or drawable(character))
        if plain and not has_base and unicodedata.category(character).startswith("M"):
            plain = dotted and not _UNSEEN_MARK.match(character)
            shown.append(DOTTED_CIRCLE * plain)
        shown.append(character if plain else {" ": SPACE, "\\": "\\\\"}.get(character) or escape(character))
        has_base = plain
    return "".join(shown).replace(SPACE, " ") if isinstance(text, Plain) else "".join(shown)


def _is_letter(character: str) -> bool:
    """Of a script that joins its letters, and so is not Latin, Greek or Cyrillic."""
    return character > "\u058f" and unicodedata.category(character)[0] in "LM"


def in_a_row(texts: Iterable[str]) -> str:
    """Several concepts on one line. Spaces part them, since their own show as ␣; but routines need semicolons.

    >>> in_a_row(["of the", "a"]), in_a_row([Plain("log in"), Plain("pay")])
    ('of␣the a', 'log in; pay')
    """
    texts = list(texts)
    return ("; " if any(isinstance(text, Plain) for text in texts) else " ").join(map(visible, texts))


def escape(character: str) -> str:
    code = ord(character)
    return f"\\x{code:02x}" if code < 0x100 else f"\\u{code:04x}" if code < 0x10000 else f"\\U{code:08x}"


def from_visible(label: str) -> str:
    """The text that `visible` showed as `label`."""
    return _ESCAPE.sub(lambda m: " " if not m[1] else "\\" if m[1] == "\\" else chr(int(m[1][1:], 16)), label)


def printable(text: str) -> str:
    """A name or a message on one line, with no control characters. Spaces and backslashes stay."""
    if text.isprintable():
        return str(text)
    return "".join(own if own.isprintable() or own in JOINERS else escape(own) for own in text)


def percent(share: float) -> str:
    """To two digits, for readers who do not think in probabilities.

    >>> percent(0.254), percent(0.0031), percent(0)
    ('25%', '0.31%', '0%')
    """
    return f"{share:.0%}" if share >= 0.0995 else "<0.01%" if 0 < share < 1e-4 else f"{100 * share:.2g}%"
