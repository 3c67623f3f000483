"""Read a corpus into its lines. The same text gives the same lines, and hash, however it was saved."""

import array
import hashlib
import itertools
import threading
import weakref
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from expedition.reading.corpus.cutting import Cut, LineCutter
from expedition.reading.corpus.origins import Origins, objects
from expedition.reading.decode.lines import InputFile
from expedition.reading.find.files import Source, members, origin_name
from expedition.reading.find.member import Spool
from expedition.reading.options import Reading, TextReading, given
from expedition.reading.passages import NEW_LINE, Breaks, Passage
from expedition.reading.prose.mending import prepared
from expedition.reading.prose.sentences import LEAST_SENTENCE
from expedition.reading.texts import LINES_AT_ONCE, numbered, passages_of
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.text.normal import nfc

MANY = 3  # uses, from which a repeat is taken for boilerplate
LEAST_LINE = 12  # bytes of a whole paragraph that can be boilerplate


class Corpus:
    """Non-empty lines, held as UTF-8 in a spool so that a large corpus costs disk and not memory."""

    def __init__(self, blocks: Iterable[bytes]) -> None:
        """Each block is some lines, each of which ends with a line feed."""
        self._spool = Spool()
        self._lock = threading.Lock()
        digest = hashlib.sha256()
        lengths = [np.zeros(1, np.uint16)]
        for data in blocks:
            digest.update(data)
            self._spool.write(data)
            ends = np.flatnonzero(np.frombuffer(data, np.uint8) == ord("\n"))
            lengths.append(np.diff(ends, prepend=-1).astype(np.uint16))
        weakref.finalize(self, self._spool.file.close)
        self._starts = np.concatenate(lengths, dtype=np.uint32 if self._spool.size < 2**32 else np.int64)
        np.cumsum(self._starts, out=self._starts)
        self.sha256 = digest.hexdigest()
        self.origins = Origins.unknown(len(self))
        self.with_repeats: tuple[Corpus, Array] | None = None  # If --prose left some out: all the lines, and which.

    @classmethod
    def of(cls, passages: Iterable[Passage], name: str) -> "Corpus":
        cutter = LineCutter()
        places = _Places()

        def blocks() -> Iterator[bytes]:
            for passage in passages:
                cut = cutter.cut(passage.lines)
                if cut.episodes:
                    places.add(passage, cut)
                    yield ("\n".join(cut.episodes) + "\n").encode("utf-8", "replace")

        corpus = cls(blocks())
        if not len(corpus):
            raise ExpeditionError(f"the corpus {name} is empty: give a file with some text in it")
        corpus.origins = places.origins()
        if cutter.long_lines:
            notes.warning(
                f"Cut {cutter.long_lines:,} long line(s) into episodes of at most {MAX_EPISODE:,} characters."
            )
        return corpus

    def __len__(self) -> int:
        return len(self._starts) - 1

    def __deepcopy__(self, memo: dict[int, Any]) -> "Corpus":
        """It never changes, so the copies of a trial share it."""
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Corpus, (list(self.chunks()),), {"origins": self.origins, "with_repeats": self.with_repeats}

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

    def span(self, first: int, end: int) -> bytes:
        with self._lock:
            self._spool.file.seek(int(self._starts[first]))
            return self._spool.file.read(int(self._starts[end] - self._starts[first]))

    def chunks(self, lines: Array | None = None) -> Iterator[bytes]:
        """These lines, or else all, in order."""
        count = len(self) if lines is None else len(lines)
        for start in range(0, count, LINES_AT_ONCE):
            end = min(start + LINES_AT_ONCE, count)
            yield self.span(start, end) if lines is None else self.take(lines[start:end])

    def texts(self) -> Iterator[str]:
        return (text for chunk in self.chunks() for text in chunk.decode().split("\n")[:-1])

    def taken(self, lines: Array) -> "Corpus":
        """A corpus of these lines, in this order, which keep their origins."""
        if np.array_equal(lines, np.arange(len(self))):
            return self
        other = Corpus(self.chunks(lines))
        other.origins = self.origins.taken(lines)
        return other

    def without_repeats(self) -> "Corpus":
        """Of boilerplate, only the first use stays. A short sentence may well recur by itself."""
        is_whole = (self.origins.joints == NEW_LINE) & (np.append(self.origins.joints[1:], NEW_LINE) == NEW_LINE)
        is_long = np.diff(self._starts) > np.where(is_whole, LEAST_LINE, LEAST_SENTENCE)
        keys = np.fromiter(map(hash, self.texts()), np.int64, len(self))
        _, firsts, numbers, uses = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
        repeats = is_long & (uses[numbers] >= MANY)
        repeats[firsts] = False
        if not repeats.any():
            return self
        notes.info(
            f"--prose: the trial passes over {repeats.sum():,} repeat(s) of a line or a sentence. Counts have them."
        )
        kept = self.taken(np.flatnonzero(~repeats))
        kept.with_repeats = self, repeats
        return kept


def read_corpus(sources: Sequence[Source], joins: bool = False, **reading: Any) -> Corpus:
    """With no sources, the prose of Python's language reference, which every CPython ships."""
    options = given(reading, TextReading)
    if sources:
        passages = (own for source in sources for file in located_files(source, options) for own in passages_of(file))
    else:
        from pydoc_data.topics import topics

        texts = {f"built in: {name}": nfc(topics[name]).split("\n") for name in sorted(topics)}
        passages = (own for name, lines in texts.items() for own in numbered([lines], name))
    return Corpus.of(prepared(passages, options.get("prose"), joins), name_of(sources) or "built in")


def located_files(source: Source, reading: Reading) -> Iterator[InputFile]:
    for member in members([source]):
        yield InputFile.of(member, reading, origin_name(member.name))


def name_of(sources: Sequence[Source]) -> str:
    return ", ".join("on standard input" if source == "-" else str(source) for source in sources)


class _Places:
    """Gathers the origins of a corpus's lines."""

    def __init__(self) -> None:
        self._count = 0
        self._rows = array.array("I")
        self._joints = array.array("b")
        self._starts = list[int]()
        self._files = list[str]()
        self._times = list[str | None]()
        self._break_counts = array.array("H")
        self._breaks = array.array("I")
        self._latest: object = None  # what marks the latest stretch

    def add(self, passage: Passage, cut: Cut) -> None:
        given = passage.rows
        rows = cut.places + given.start if isinstance(given, range) else np.array(given)[cut.places]
        self._rows.frombytes(rows.astype(np.uintc).tobytes())
        self._joints.frombytes((cut.joints if passage.joints is None else passage.joints[cut.places]).tobytes())
        firsts = np.flatnonzero(np.diff(rows, prepend=-1)).tolist() if isinstance(passage.times, list) else [0]
        for first in firsts:
            by_row = isinstance(passage.times, list)
            time = passage.times[cut.places[first]] if isinstance(passage.times, list) else passage.times
            mark = passage.file, by_row and rows[first], time
            if mark != self._latest:
                self._latest = mark
                self._starts.append(self._count + first)
                self._files.append(passage.file)
                self._times.append(time)
        if passage.breaks:
            bounds, entries = passage.breaks.taken(cut.places)
            self._pad_breaks()
            self._break_counts.frombytes(np.diff(bounds).astype(np.ushort).tobytes())
            self._breaks.frombytes(entries.astype(np.uintc).tobytes())
        self._count += len(rows)

    def _pad_breaks(self) -> None:
        self._break_counts.extend(itertools.repeat(0, self._count - len(self._break_counts)))

    def origins(self) -> Origins:
        times = None if self._times[0] is None else objects(self._times)
        rows = np.frombuffer(self._rows, np.uintc)
        found = Origins(rows, np.frombuffer(self._joints, np.int8), np.array(self._starts), objects(self._files), times)
        if not self._breaks:
            return found
        self._pad_breaks()
        bounds = np.r_[0, np.cumsum(self._break_counts, dtype=np.int64)]
        return replace(found, breaks=Breaks(bounds, np.frombuffer(self._breaks, np.uintc)))
