"""Files that are being written, or were cut by a crash. Their whole lines are read, and a note counts the rest."""

import codecs
import contextlib
import re
from collections.abc import Collection, Iterator
from dataclasses import replace

from expedition.reading.find.member import CHUNK, Member, Spool
from expedition.support.errors import notes

_HOLE = re.compile(rb"\0{4,}")  # where a file grew, and the bytes never reached the disk
_FEW_NULS = re.compile(rb"[^\0]\0{1,3}[^\0]")
_WIDE_FEEDS = {codecs.BOM_UTF16_LE: b"\n\0", codecs.BOM_UTF16_BE: b"\0\n"}


def looks_cut(last: str, earlier: Collection[str]) -> bool:
    """Whether a file's last value is the start of an earlier one, or of the layout that they all share.

    Many whole files lack the last line's end, so that alone says nothing.
    """
    if len(earlier) < 5 or last in earlier:
        return False
    own, *layouts = (re.sub("[0-9]", "9", each) for each in (last, *earlier))
    if len(set(layouts)) == 1 and len(layouts[0]) > max(len(own), 3) and layouts[0].startswith(own):
        return True
    return not last[-1:].isdigit() and sum(each.startswith(last) for each in earlier) > 1


@contextlib.contextmanager
def mended(member: Member) -> Iterator[Member]:
    """Without the runs of NUL that a crash leaves, and without a last line that ends within a character."""
    holes = not member.kind and _has_holes(member)
    end = None if member.kind or holes else _whole_length(member)
    if not holes and end is None:
        yield member
        return
    spool = Spool()
    if end is None:
        _copy_around_holes(member, spool)
    else:
        member.note_cut()
        for chunk in member.pieces():
            spool.write(chunk[: end - spool.size])
    with spool.file:
        yield replace(member, data=spool.file)


def _has_holes(member: Member) -> bool:
    """UTF-16 and binary formats have single NULs too."""
    found = False
    for chunk in member.pieces():
        if b"\0" in chunk:
            if _FEW_NULS.search(chunk):
                return False
            found = found or bool(_HOLE.search(chunk))
    return found


def _copy_around_holes(member: Member, spool: Spool) -> None:
    nuls = halves = 0
    for chunk in member.pieces():
        *before, last = _HOLE.split(chunk)
        nuls += chunk.count(0)
        for piece in before:
            whole = piece.rfind(b"\n") + 1
            halves += whole < len(piece)
            spool.write(piece[:whole])
        spool.write(last)
    before_them = f", and {halves:,} unfinished record(s) before them" * bool(halves)
    notes.warning(f"{member.name}: left out {nuls:,} NUL bytes, such as a crash leaves{before_them}.")


def _whole_length(member: Member) -> int | None:
    """The bytes up to the last line's start, if that line is surely unfinished."""
    feed = _WIDE_FEEDS.get(member.head(2), b"\n")
    tail = member.tail(CHUNK)
    size = member.data.tell()
    unfinished = member.cut
    if len(feed) == 2:
        unfinished = unfinished or size % 2 == 1
    elif not tail[-1:].isascii():
        with contextlib.suppress(UnicodeDecodeError):
            text, used = codecs.utf_8_decode(lines := tail.partition(b"\n")[2])
            unfinished = unfinished or (used < len(lines) and not text.isascii())
    end = tail.rfind(feed) + len(feed)
    return size - len(tail) + end if unfinished and len(feed) <= end < len(tail) else None
