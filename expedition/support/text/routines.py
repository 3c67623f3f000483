"""Events as the learner sees them, one symbol for each item; and routines as people read them."""

import json
import re
from collections.abc import Iterable
from typing import Any

import numpy as np

from expedition.support.showing.visible import Plain
from expedition.support.text.characters import Array, spelled

# Symbols are code points that Unicode has not assigned, or keeps for private use. They are all of one kind, and
# no normal form or grapheme cluster touches them.
_FIRST = 0x40000
_GAP_AT = 0xE0000
_GAP = 0x10000
MOST_SYMBOLS = 0x110000 - _GAP - _FIRST
STEP = " > "
UNKNOWN = "\n"  # the symbol of an item that a run has not met. No concept holds it.
_ITEM = re.compile(r'(?:("(?:[^"\\]|\\["\\/bfnrt]|\\u[0-9a-f]{4})*")|(.*?)) > ', re.DOTALL)
_UNCLEAR = re.compile(r'(^| )>( |$)|^[ "]| $|^$')


def symbols_of(places: Array) -> str:
    """From items' places in a run's list of items. The place -1 is a line end."""
    codes = places + _FIRST
    return spelled(np.where(places < 0, ord("\n"), codes + _GAP * (codes >= _GAP_AT)).astype(np.int32))


def place_of_symbol(symbol: str) -> int:
    return ord(symbol) - _FIRST - _GAP * (ord(symbol) >= _GAP_AT)


def routine_text(items: Iterable[str]) -> Plain:
    """An item that could be taken for several is quoted, so no two routines read alike.

    >>> print(routine_text(["git add", "ls > files", "make"]))
    git add > "ls > files" > make
    """
    return Plain(STEP.join(json.dumps(item, ensure_ascii=False) if _UNCLEAR.search(item) else item for item in items))


def items_of_routine(text: str) -> list[str]:
    """The reverse of `routine_text`.

    >>> items_of_routine('git add > "ls > files" > make')
    ['git add', 'ls > files', 'make']
    """
    return [json.loads(quoted, strict=False) if quoted else plain for quoted, plain in _ITEM.findall(text + STEP)]


class Spelling:
    """Between the learner's symbols and the texts that a user's rule handles. For text, they are the same."""

    def is_text(self, given: object) -> bool:
        return isinstance(given, str)

    def symbols(self, text: Any) -> str:
        return text

    def shown(self, symbols: str) -> Any:
        return symbols

    def label(self, symbols: str) -> str:
        """As a table of concepts has it."""
        return symbols


class ItemSpelling(Spelling):
    """For events, a text is a tuple of items. One item may also be given alone."""

    def __init__(self, items: Iterable[str]) -> None:
        self.become(items)

    def become(self, items: Iterable[str]) -> None:
        self.items = list[str]()
        self._symbols = dict[str, str]()
        self.extend(items)

    def extend(self, items: Iterable[str]) -> None:
        new = [item for item in dict.fromkeys(items) if item not in self._symbols]
        self._symbols.update(zip(new, symbols_of(len(self.items) + np.arange(len(new))), strict=True))
        self.items += new

    def is_text(self, given: object) -> bool:
        return isinstance(given, str) or (isinstance(given, tuple | list) and all(isinstance(x, str) for x in given))

    def symbols(self, text: Any) -> str:
        return "".join([self._symbols.get(item, UNKNOWN) for item in ([text] if isinstance(text, str) else text)])

    def shown(self, symbols: str) -> tuple[str, ...]:
        return tuple("?" if symbol == UNKNOWN else self.items[place_of_symbol(symbol)] for symbol in symbols)

    def label(self, symbols: str) -> str:
        return routine_text(self.shown(symbols))
