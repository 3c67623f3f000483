"""Lines of text, with where they came from."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array

# How an episode meets the one before it: it starts a line, or it goes on with a line that was cut.
NEW_LINE, AFTER_SPACE, TOUCHING = range(3)


class Breaks(NamedTuple):
    """For each line that joins several of a file's: where each later one starts and its row, in turns."""

    bounds: Array
    entries: Array

    def taken(self, lines: Array) -> "Breaks":
        sizes = self.bounds[lines + 1] - self.bounds[lines]
        bounds = np.r_[0, np.cumsum(sizes)]
        return Breaks(bounds, self.entries[np.repeat(self.bounds[lines] - bounds[:-1], sizes) + np.arange(bounds[-1])])


class Passage(NamedTuple):
    """Some lines of one file. A blank one ends a paragraph."""

    lines: list[str]
    file: str
    rows: Sequence[int] | Array  # for each line: its number in an editor, or its row's in a spreadsheet
    times: list[str] | str | None = None  # for each line, if each row is a document; or of the whole file
    are_cells: bool = False  # Each row is a text of its own.
    goes_on: Sequence[bool] | Array | None = None  # for each line, if it is known: whether it continues the one before
    joints: Array | None = None  # These two are for lines that have been joined and cut into episodes.
    breaks: Breaks | None = None


class Line(NamedTuple):
    """What one line of a file adds to the text of a page, or of subtitles."""

    text: str
    row: int
    goes_on: bool = False


BLANK = Line("", 0)


def passage_of(lines: Iterable[Line], file: str) -> Passage:
    texts, rows, goes_on = zip(*lines, BLANK, strict=True)
    return Passage(list(texts), file, rows, goes_on=goes_on)
