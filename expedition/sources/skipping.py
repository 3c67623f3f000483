"""Read a large file that has only grown without reading all of it again."""

import contextlib
import hashlib
import io
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from expedition.errors import ExpeditionError, notes
from expedition.sequences.numbering import Coded, end_to_end
from expedition.sequences.sequence import Extent, ItemSequence, Part
from expedition.sources.find.member import CHUNK, Member
from expedition.sources.options import Reading

LARGE = 2 << 20  # bytes. A smaller file is simply read.
_HEAD, _TAIL = LARGE // 32, LARGE // 8  # of what was read before, so many bytes are read again


def extents_of(member: Member, reading: Reading, earlier: Sequence[Extent]) -> tuple[Extent | None, Extent | None]:
    """A large file's own extent, with no events yet; and the longest earlier one that it begins with."""
    size = member.data.seek(0, io.SEEK_END)
    if size < LARGE:
        return None, None
    member.data.seek(0)
    options = sorted((name, value) for name, value in reading.items() if name != "join")
    running, digests = hashlib.sha256(repr((member.rules, options)).encode()), dict[int, int]()
    for end in sorted({size, *(each.size for each in earlier if each.size < size)}):
        while chunk := member.data.read(min(CHUNK, end - member.data.tell())):
            running.update(chunk)
        digests[end] = int.from_bytes(running.digest()[:8], signed=True)
    begun = [each for each in earlier if digests.get(each.size) == each.digest]
    return Extent(size, digests[size], 0), max(begun, default=None)


def read_on(
    member: Member, earlier: Extent, part: Part, read: Callable[[Member], list[ItemSequence]]
) -> ItemSequence | None:
    """The file's new events and the last few before them, or None if all of it must be read.

    The file is read with its middle blanked out, once as it was and once as it is. The difference is what is new.
    """
    if b"\0" in member.head(_HEAD):  # It is binary, or UTF-16.
        return None
    head, blank, tail, rest = _abridged(member, earlier.size)
    try:
        with _held_notes():
            [old] = read(replace(member, data=io.BytesIO(head + tail), path=None, cut=False))
        with _held_notes() as said:
            [new] = read(replace(member, data=io.BytesIO(head + blank + tail + rest), path=None))
    except (ExpeditionError, ValueError):  # The blank may fall within a record.
        return None
    if new.sorted or new.role != "whole" or not _begins_with(new, old):
        return None
    for note in said:
        notes.handle(note)
    known = min(len(old) // 4, earlier.events)  # well after the blank
    part = part._replace(size=len(new) - len(old) + known, known=known, hidden=earlier.events - known)
    return replace(new.taken(slice(len(old) - known, None)), parts=(part,))


def _begins_with(new: ItemSequence, old: ItemSequence) -> bool:
    both = end_to_end([Coded(old.codes, old.items), Coded(new.codes[: len(old)], new.items)]).codes
    return np.array_equal(both[: len(old)], both[len(old) :])


def _abridged(member: Member, size: int) -> tuple[bytes, bytes, bytes, bytes]:
    """The two ends of the first `size` bytes, with empty lines between so that lines keep their numbers; the rest."""
    data, blank = member.data, 0
    data.seek(0)
    head = data.read(_HEAD) + data.readline(_HEAD)
    while (left := size - _TAIL - data.tell()) > 0 and (chunk := data.read(min(CHUNK, left)) + data.readline(_HEAD)):
        blank += chunk.count(b"\n")
    return head, b"\n" * blank, data.read(size - data.tell()), data.read()


@contextlib.contextmanager
def _held_notes() -> Iterator[list[logging.LogRecord]]:
    held, thread = list[logging.LogRecord](), threading.get_ident()

    def hold(note: logging.LogRecord) -> bool:
        if note.thread == thread:
            held.append(note)
        return note.thread != thread

    notes.addFilter(hold)
    try:
        yield held
    finally:
        notes.removeFilter(hold)
