"""From a text's lines to episodes: stripped, none blank, and none too long."""

from typing import NamedTuple

import numpy as np

from expedition.reading.decode.lines import Unfinished
from expedition.reading.passages import AFTER_SPACE, NEW_LINE, TOUCHING
from expedition.support.compiled import Array
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.text.normal import nfc


class Cut(NamedTuple):
    episodes: list[str]
    places: Array  # of each one's line in its block
    joints: Array


class LineCutter:
    """A line that comes in parts is cut as if it were whole."""

    def __init__(self) -> None:
        self.long_lines = 0
        self._held = ""
        self._joint = NEW_LINE  # of the next episode
        self._found = list[tuple[str, int, int]]()

    def cut(self, block: list[str]) -> Cut:
        if isinstance(block, Unfinished):
            # The end is held back, since what follows may move a cut or combine with it.
            line = nfc(self._held + block[0] if self._held else block[0].lstrip())
            self._held = line[self._cut_line(line, 0, len(line) - 2 * MAX_EPISODE) :]
            return self._taken()
        lines = list(map(str.strip, block))
        continued = bool(self._held)
        if continued:
            lines[0] = nfc(self._held + block[0]).rstrip()
            self._held = ""
        elif max(map(len, lines), default=0) <= MAX_EPISODE:
            kept = list(filter(None, lines))
            filled = np.ones(len(kept), np.bool_) if len(kept) == len(lines) else np.fromiter(map(bool, lines), bool)
            return Cut(kept, np.flatnonzero(filled), np.full(len(kept), NEW_LINE, np.int8))
        for place, line in enumerate(lines):
            self.long_lines += len(line) > MAX_EPISODE or (continued and not place)
            self._cut_line(line, place, len(line))
            self._joint = NEW_LINE
        return self._taken()

    def _cut_line(self, line: str, place: int, until: int) -> int:
        """Find the episodes that start before `until`, and return where the next starts.

        Each is cut at the last space that fits, or at the limit if its second half has none.
        """
        start = 0
        while start < until:
            end = start + MAX_EPISODE
            if end < len(line):
                end = max(line.rfind(" ", end - MAX_EPISODE // 2, end + 1), 0) or end
            piece = line[start:end]
            if self._joint == TOUCHING and piece[0].isspace():
                self._joint = AFTER_SPACE
            if episode := piece.strip():
                self._found.append((episode, place, self._joint))
                self._joint = AFTER_SPACE if piece[-1].isspace() else TOUCHING
            start = end
        return start

    def _taken(self) -> Cut:
        found = self._found
        self._found = []
        places = np.array([place for _, place, _ in found], np.int64)
        return Cut([episode for episode, _, _ in found], places, np.array([joint for *_, joint in found], np.int8))
