"""Split new text into learned concepts, without learning."""

import itertools
import unicodedata
from collections.abc import Callable

import numpy as np

from expedition.core.interpreting import Scratch, new_scratch, offer_all, tile
from expedition.core.matching import Lattice, match_all, new_lattice
from expedition.core.vocabulary import Lexicon
from expedition.support.compiled import Array, kernel
from expedition.support.text.characters import code_points
from expedition.support.text.limits import MAX_CONCEPT
from expedition.support.text.normal import nfc

WINDOW = 10_000  # A longer line is tiled a window at a time, so that memory stays small.

# Given lines and their sizes, fills in the lengths of all their pieces, and each line's number of pieces.
Cutter = Callable[[list[str], Array, Array, Array], None]


def segment(cut: Cutter, lines: list[str]) -> list[list[str]]:
    """Each line's pieces, which join back to it exactly."""
    composed = list(map(nfc, lines))
    sizes = np.array(list(map(len, composed)), np.int64)
    text = "".join(composed)
    lengths = np.zeros(len(text), np.int64)
    pieces = np.zeros(len(lines), np.int64)
    cut(composed, sizes, lengths, pieces)
    ends = np.cumsum(lengths[: pieces.sum()]).tolist()
    flat = (text[start:end] for start, end in itertools.pairwise([0, *ends]))
    result = [list(itertools.islice(flat, count)) for count in pieces.tolist()]
    return [
        found if line == normal else _respell(line, found)
        for line, normal, found in zip(lines, composed, result, strict=True)
    ]


def cut_fewest(lexicon: Lexicon, lines: list[str], sizes: Array, lengths: Array, pieces: Array) -> None:
    """Into the fewest concepts. A character never seen is a piece of its own."""
    window = min(int(sizes.max(initial=0)), WINDOW)
    space = new_lattice(window, min(window, MAX_CONCEPT)), new_scratch(window), np.zeros(0, np.uint64)
    _tile_lines(lexicon, code_points("".join(lines)), sizes, *space, lengths, pieces)


def _respell(line: str, pieces: list[str]) -> list[str]:
    """Cut `line` where its NFC form was cut into `pieces`, so that the pieces join back to it exactly."""
    starts = [0]
    for place, character in enumerate(line):
        starter = not unicodedata.combining(unicodedata.normalize("NFD", character)[0])
        if place and starter and _composed(line[starts[-1] : place + 1]) > _composed(line[starts[-1] : place]):
            starts.append(place)
    clusters = [line[start:end] for start, end in itertools.pairwise([*starts, len(line)])]
    cuts = set(itertools.accumulate(map(len, pieces), initial=0))
    result = list[str]()
    position = 0
    for cluster in clusters:
        if position in cuts:
            result.append("")
        result[-1] += cluster
        position += _composed(cluster)
    return result


def _composed(text: str) -> int:
    return len(nfc(text))


@kernel
def _tile_lines(
    lexicon: Lexicon,
    text: Array,
    sizes: Array,
    lattice: Lattice,
    scratch: Scratch,
    no_random: Array,
    lengths: Array,
    pieces: Array,
) -> None:
    start = written = 0
    for i in range(len(sizes)):
        end = start + sizes[i]
        while start < end:
            stop = min(end, start + WINDOW)
            match_all(lexicon, text[start:stop], lattice, True)
            offer_all(lattice, scratch, stop - start)
            for _ in range(tile(lattice, scratch, stop - start, no_random, lengths[written:])):
                if stop < end and start > stop - MAX_CONCEPT:
                    break  # A concept may cross the window's edge: the next window decides.
                start += lengths[written]
                written += 1
                pieces[i] += 1
