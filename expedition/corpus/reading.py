"""Read a corpus into its lines. The same text gives the same lines, and hash, however it was saved."""

import hashlib
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from expedition.compiled import Array
from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.lines import InputFile, Unfinished
from expedition.sources.find.files import Source, members
from expedition.sources.find.member import Spool
from expedition.sources.options import TextReading, given
from expedition.sources.rules import LATEST_RULES, Rules
from expedition.sources.texts import LINES_AT_ONCE, text_blocks
from expedition.text.limits import MAX_EPISODE
from expedition.text.normal import nfc


class Corpus:
    """Non-empty lines, held as UTF-8 in a spool so that a large corpus costs disk and not memory."""

    def __init__(self, blocks: Iterable[list[str]], name: str) -> None:
        self._spool = Spool()
        self._lock = threading.Lock()
        digest = hashlib.sha256()
        lengths = [np.zeros(1, np.uint16)]
        cutter = _Cutter()
        for lines in filter(None, map(cutter.episodes, blocks)):
            data = ("\n".join(lines) + "\n").encode("utf-8", "replace")
            digest.update(data)
            self._spool.write(data)
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            lengths.append(np.diff(ends, prepend=-1).astype(np.uint16))
        weakref.finalize(self, self._spool.file.close)
        self._starts = np.concatenate(lengths, dtype=np.uint32 if self._spool.size < 2**32 else np.int64)
        np.cumsum(self._starts, out=self._starts)
        self.sha256 = digest.hexdigest()
        if not len(self):
            raise ExpeditionError(f"the corpus {name} is empty: give a file with some text in it")
        if cutter.long_lines:
            notes.warning(
                f"Cut {cutter.long_lines:,} long line(s) into episodes of at most {MAX_EPISODE:,} characters."
            )

    def __len__(self) -> int:
        return len(self._starts) - 1

    @property
    def bytes_per_line(self) -> float:
        return self._spool.size / len(self)

    def take(self, lines: Array) -> bytes:
        """The chosen lines, each followed by a line feed."""
        seek = self._spool.file.seek
        read = self._spool.file.read
        pieces = []
        with self._lock:
            if self._spool.size < 500 * len(lines) and self.bytes_per_line < 40:  # Short lines, of a small corpus.
                seek(0)
                sizes = (self._starts[lines + 1] - self._starts[lines]).astype(np.int64)
                shifts = np.repeat(self._starts[lines].astype(np.int64) - np.cumsum(sizes) + sizes, sizes)
                return np.frombuffer(read(self._spool.size), np.uint8)[shifts + np.arange(len(shifts))].tobytes()
            for start, end in zip(self._starts[lines].tolist(), self._starts[lines + 1].tolist(), strict=True):
                seek(start)
                pieces.append(read(end - start))
        return b"".join(pieces)

    def chunks(self) -> Iterator[bytes]:
        """All the lines, in order."""
        for start in range(0, len(self), LINES_AT_ONCE):
            yield self.take(np.arange(start, min(start + LINES_AT_ONCE, len(self))))


def read_corpus(sources: Sequence[Source], rules: int = LATEST_RULES, **reading: Any) -> Corpus:
    """With no sources, the prose of Python's language reference, which every CPython ships."""
    if not sources:
        from pydoc_data.topics import topics

        return Corpus((nfc(topics[name]).split("\n") for name in sorted(topics)), "built in")
    options = given(reading, TextReading)
    files = (InputFile.of(member, options) for member in members(sources, Rules.of(rules)))
    blocks = (block for file in files for block in text_blocks(file, parts=True))
    return Corpus(blocks, ", ".join("on standard input" if s == "-" else str(s) for s in sources))


class _Cutter:
    """Strips lines, drops the blank ones, and cuts the long ones. A line that comes in parts is cut as if whole."""

    def __init__(self) -> None:
        self.long_lines = 0
        self._held = ""

    def episodes(self, block: list[str]) -> list[str]:
        found = list[str]()
        if isinstance(block, Unfinished):
            # The end is held back, since what follows may move a cut or combine with it.
            line = nfc(self._held + block[0] if self._held else block[0].lstrip())
            self._held = line[_cut(line, found, len(line) - 2 * MAX_EPISODE) :]
            return found
        if self._held:
            line = nfc(self._held + block[0]).rstrip()
            self._held = ""
            block = block[1:]
            _cut(line, found, len(line))
            self.long_lines += 1
        lines = list(filter(None, map(str.strip, block)))
        if max(map(len, lines), default=0) <= MAX_EPISODE:
            return found + lines
        for line in lines:
            self.long_lines += len(line) > MAX_EPISODE
            _cut(line, found, len(line))
        return found


def _cut(line: str, episodes: list[str], until: int) -> int:
    """Add the episodes that start before `until`, and return where the next starts.

    Each is cut at the last space that fits, or at the limit if its second half has none.
    """
    start = 0
    while start < until:
        end = start + MAX_EPISODE
        if end < len(line):
            end = max(line.rfind(" ", end - MAX_EPISODE // 2, end + 1), 0) or end
        if piece := line[start:end].strip():
            episodes.append(piece)
        start = end
    return start
