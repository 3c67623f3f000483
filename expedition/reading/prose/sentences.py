"""Join lines into paragraphs, and cut those into episodes that still know their rows."""

import itertools
import re
from collections.abc import Iterator

import numpy as np

from expedition.reading.passages import AFTER_SPACE, NEW_LINE, TOUCHING, Breaks, Passage
from expedition.reading.prose.hyphens import Hyphens
from expedition.support.compiled import Array
from expedition.support.text.characters import UNSPACED
from expedition.support.text.limits import MAX_EPISODE

LEAST_SENTENCE = 40  # bytes, of one that is an episode by itself
_PARAGRAPH_END = re.compile("\n")
_SENTENCE_END = re.compile(
    r"""[\n.!?।؟。！？](?:(?<=\n)|(?<=[。！？])[。！？"”」』）]*+ *+(?!\n)"""
    r"""|(?<!\b\w\.)(?<!\b[A-Z][a-z]\.)(?<!\b\d\d\.)(?<!\bMrs\.)["'”’)\]]{0,3} ++(?![a-z\n]))"""
)
_NEEDS_NO_SPACE = re.compile(rf"[{UNSPACED}\u3001-\u303f\uff01-\uff65]")


def episodes_of(passage: Passage, hyphens: Hyphens | None, sentences: bool) -> Passage:
    """It has no blank line, and knows which of its lines go on. An episode is a sentence, or else a paragraph."""
    lines = _with_ends(passage, hyphens)
    text = "".join(lines)
    line_starts = np.cumsum([0, *map(len, lines[:-1])])
    ends = [end.end() for end in (_SENTENCE_END if sentences else _PARAGRAPH_END).finditer(text)]
    ends = _without_short(text, ends) if sentences else ends
    bounds = [bound for span in itertools.pairwise([0, *ends]) for bound in _fitted(text, *span)]
    pieces = [text[start:end] for start, end in itertools.pairwise([*bounds, len(text)])]
    joints = [NEW_LINE, *(_joint_after(piece) for piece in pieces[:-1])]
    starts = np.array(bounds)
    firsts = np.searchsorted(line_starts, starts, side="right") - 1
    rows = np.asarray(passage.rows)
    return passage._replace(
        lines=list(map(str.strip, pieces)),
        rows=rows[firsts],
        times=[passage.times[first] for first in firsts] if isinstance(passage.times, list) else passage.times,
        goes_on=None,
        joints=np.array(joints, np.int8),
        breaks=_breaks(starts, line_starts, rows),
    )


def _with_ends(passage: Passage, hyphens: Hyphens | None) -> list[str]:
    """Each line with what comes after it: a line feed, a space, or nothing."""
    assert passage.goes_on is not None
    bare = list(map(str.strip, passage.lines))
    goes_on = np.append(passage.goes_on, False).tolist()
    lines = []
    for place, line in enumerate(bare):
        if "  " in line and (goes_on[place] or goes_on[place + 1]):  # Spaces may have filled it to the width.
            line = re.sub(" +", " ", line)
        if hyphens:
            line = hyphens.within(line)
        if not goes_on[place + 1]:
            line += "\n"
        elif line.isascii() or not (_NEEDS_NO_SPACE.match(line[-1]) and _NEEDS_NO_SPACE.match(bare[place + 1])):
            line = hyphens.at_end(line, bare[place + 1]) if hyphens else f"{line} "
        lines.append(line.replace("\u00ad", ""))
    return lines


def _without_short(text: str, ends: list[int]) -> list[int]:
    """A short sentence stays with the one before it in its paragraph."""
    return [
        end
        for end, after in itertools.pairwise([*ends, len(text)])
        if text[end - 1] == "\n" or after - end > LEAST_SENTENCE or len(text[end:after].encode()) > LEAST_SENTENCE
    ]


def _fitted(text: str, start: int, end: int) -> Iterator[int]:
    """Where a stretch starts, and where it must be cut for its length: at a space, if it has one."""
    yield start
    while end - start > MAX_EPISODE + text[end - 1].isspace():
        start = text.rfind(" ", start + MAX_EPISODE // 2, start + MAX_EPISODE + 1) + 1 or start + MAX_EPISODE
        yield start


def _joint_after(piece: str) -> int:
    return NEW_LINE if piece[-1] == "\n" else AFTER_SPACE if piece[-1].isspace() else TOUCHING


def _breaks(starts: Array, line_starts: Array, rows: Array) -> Breaks | None:
    episodes = np.searchsorted(starts, line_starts, side="right") - 1
    offsets = line_starts - starts[episodes]
    inner = (offsets > 0) & (np.diff(rows, prepend=0) != 0)
    bounds = 2 * np.searchsorted(episodes[inner], np.arange(len(starts) + 1))
    return Breaks(bounds, np.column_stack([offsets, rows])[inner].ravel()) if inner.any() else None
