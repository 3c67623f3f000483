"""Stretches of text as the nets see them: a symbol for each grapheme cluster, and what kind of sign it is."""

import unicodedata
import zlib
from typing import Any, NamedTuple

import numpy as np

from expedition.support.compiled import Array, helper
from expedition.support.compiled.randomness import mix
from expedition.support.text.characters import INSIDE, LINE_FEED, by_code_point, cluster_kinds, code_points, lowered
from expedition.support.text.limits import MAX_CONCEPT

EDGE = 1  # the symbol of whatever is no letter
MARGIN = 5  # line ends before and after all the stretches, so that every gap has neighbours
END, LOWER, CAPITAL, DIGIT, POINT, HYPHEN, APOSTROPHE, OTHER = range(8)  # signs
ANY_SCRIPT = 0
SCRIPTS = 31_999  # With so many numbers, no two scripts share one.
_FEW_SCRIPTS = 120  # For the nets, some do.
MOST_CAPITALS = 0.2  # If a text has more, they are letters in their own right, as in phonetic spelling.
_SIGNS = {"\n": END, ".": POINT, ",": POINT, "-": HYPHEN, "‐": HYPHEN, "'": APOSTROPHE, "’": APOSTROPHE}


class Symbols(NamedTuple):
    """An entry for each cluster. The gap `i` lies before the cluster `i`."""

    keys: Array  # the same for the same letter, and never 0
    signs: Array
    scripts: Array
    codes: Array  # of its first character
    places: Array  # of its first character, in the stretches with a line feed after each


def _sign(character: str) -> int:
    category = unicodedata.category(character)
    if category[0] in "LM":
        return CAPITAL if category in ("Lu", "Lt") else LOWER
    return DIGIT if category[0] == "N" else _SIGNS.get(character, OTHER)


def script_number(name: str, count: int = SCRIPTS) -> int:
    return 1 + zlib.crc32(name.encode()) % (count - 1)


def _script(character: str, count: int) -> int:
    """A number for the first word of its Unicode name, such as LATIN or THAI. Modifiers go with any script."""
    if unicodedata.category(character) in ("Lm", "Mn", "Mc", "Me"):
        return ANY_SCRIPT
    return script_number(unicodedata.name(character, "CJK").split()[0], count)


signs_of = by_code_point(_sign)
_shared_scripts_of = by_code_point(lambda character: _script(character, _FEW_SCRIPTS))
_own_scripts_of = by_code_point(lambda character: _script(character, SCRIPTS), np.int16)
_is_cased = by_code_point(lambda character: character.lower() != character.upper())


def scripts_of(codes: Array, for_nets: bool = False) -> Array:
    scripts = (_shared_scripts_of if for_nets else _own_scripts_of)(codes)
    if scripts.all():
        return scripts
    return scripts[np.maximum.accumulate(np.arange(len(codes)) * (scripts != ANY_SCRIPT))]


def folds_case(stretches: list[str]) -> bool:
    codes = code_points("".join(stretches))
    return bool(np.count_nonzero(signs_of(codes) == CAPITAL) <= MOST_CAPITALS * np.count_nonzero(_is_cased(codes)))


def symbols_of(stretches: list[str], fold: bool) -> Symbols:
    codes = code_points("\n" * MARGIN + "\n".join(stretches) + "\n" * MARGIN)
    starts = np.flatnonzero(cluster_kinds(codes, MAX_CONCEPT) != INSIDE)
    keys = (lowered(codes) if fold else codes).astype(np.int64)
    if len(starts) < len(codes):
        within = np.arange(len(codes)) - np.repeat(starts, np.diff(starts, append=len(codes)))
        mixed = mix((keys | within << 32).view(np.uint64)).view(np.int64)
        keys = np.add.reduceat(np.where(within, mixed, keys), starts)
        codes = codes[starts]
    signs = signs_of(codes)
    if not fold:
        signs[signs == CAPITAL] = LOWER
    keys[(signs > CAPITAL) | (codes == LINE_FEED)] = EDGE
    return Symbols(keys, signs, scripts_of(codes, for_nets=True), codes.copy(), starts - MARGIN)


@helper
def log(value: Any) -> Any:
    """The natural logarithm to within 0.006, from a float's bits. It is quick, and the same on every machine."""
    linear = np.float64(value).view(np.int64) * 2.0**-52 - 1023.0
    fraction = linear - np.floor(linear)
    return (linear + 0.3466 * fraction * (1.0 - fraction)) * 0.6931471805599453
