"""From what the user named (files, folders, globs, standard input, archives) to plain bytes."""

import os
import sys
from collections.abc import Iterable, Iterator
from typing import IO, Any

from expedition.reading.find.archives import spooled, unpack
from expedition.reading.find.folders import expand, is_journal
from expedition.reading.find.member import MAX_UNPACKED, Member, allowance_for, too_large
from expedition.reading.find.opening import opened
from expedition.support.errors import notes

Source = str | os.PathLike[str] | IO[Any]


def is_stream(source: object) -> bool:
    return source == "-" if isinstance(source, str) else hasattr(source, "read")


def origin_name(name: str) -> str:
    """A file's name may hold bytes that are no text."""
    return name.encode("utf-8", "backslashreplace").decode()


def members(sources: Iterable[Source], events: bool = False) -> Iterator[Member]:
    """Every file in `sources`, unpacked. Formats are known by their first bytes, not by their names."""
    for source in sources:
        if is_stream(source):
            stream: Any = sys.stdin.buffer if source == "-" else source
            name = "standard input" if source == "-" else str(getattr(stream, "name", "the stream"))
            yield from stream_members(name, stream, events=events)
            continue
        for path in expand(source):  # type: ignore[arg-type]
            if path.is_dir():
                notes.info(f"Left out {path}: a run folder is never corpus.")
                continue
            if is_journal(path):
                notes.info(f"Left out {path}: it is read with its database.")
                continue
            with opened(path) as file:
                if not path.is_file():
                    yield from stream_members(str(path), file, events=events)
                elif (size := path.stat().st_size) > MAX_UNPACKED:
                    raise too_large(str(path))
                else:
                    yield from unpack(Member(str(path), file, events, path), [allowance_for(size)], 0)


def stream_members(name: str, stream: IO[Any], already_read: bytes = b"", events: bool = False) -> Iterator[Member]:
    spool = spooled(name, stream, [MAX_UNPACKED], already_read)
    with spool.file:
        yield from unpack(Member(name, spool.file, events=events), [allowance_for(spool.size)], 0)
