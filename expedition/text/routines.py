"""Events as the learner sees them, one symbol for each item; and routines as people read them."""

import json
import re
from collections.abc import Iterable

import numpy as np

from expedition.showing.visible import Plain
from expedition.text.characters import Array, spelled

# Symbols are code points that Unicode has not assigned, or keeps for private use. They are all of one kind, and
# no normal form or grapheme cluster touches them.
_FIRST = 0x40000
_GAP_AT = 0xE0000
_GAP = 0x10000
MOST_SYMBOLS = 0x110000 - _GAP - _FIRST
STEP = " > "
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
