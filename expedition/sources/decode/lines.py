"""From bytes to lines of text: decoded, with any line end, in NFC."""

import codecs
import io
import itertools
import operator
import re
from collections.abc import Generator, Iterator

from expedition.errors import ExpeditionError, notes
from expedition.sources.decode.encodings import checked_encoding, detect, line_at
from expedition.sources.find.member import CHUNK, Member
from expedition.sources.find.packing import is_text_start
from expedition.text.limits import MAX_LINE
from expedition.text.normal import nfc


def text_chunks(member: Member, encoding: str | None, translate: bool = True) -> Iterator[str]:
    """The file's text in pieces of any length, without a byte-order mark, and by default with every line end as LF."""
    codec, errors = member.codec = member.codec or detect(member, checked_encoding(encoding))
    decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(codec)(errors), translate)
    offset = 0
    while True:
        member.data.seek(offset)  # Another pass over the file may have come between.
        chunk = member.data.read(CHUNK)
        try:
            text = decoder.decode(chunk, final=not chunk)
        except UnicodeError as error:
            at = offset + len(chunk) - len(getattr(error, "object", chunk)) + getattr(error, "start", 0)
            where = f", line {line_at(member, at, codec)}" if isinstance(error, UnicodeDecodeError) else ""
            raise ExpeditionError(f"{member.name}{where}: not valid {codec}; give the right --encoding") from None
        yield text if offset else text.removeprefix("\ufeff")
        if not chunk:
            return
        offset += len(chunk)


def parted(text: str) -> str:
    """Where files were joined, a byte-order mark starts a line, whether or not the file before ended one."""
    return re.sub("(?<![^\r\n])\ufeff+", "", text).replace("\ufeff", "\n") if "\ufeff" in text else text


class Unfinished(list[str]):
    """A block that is a part of one long line. The next block's first line continues it."""


def line_blocks(member: Member, encoding: str | None, table: bool = False, parts: bool = False) -> Iterator[list[str]]:
    """The file's lines, without their ends, many at a time. With `parts`, a long one comes `Unfinished`.

    Within a `table`'s line, a byte-order mark belongs to its cell.
    """
    unfinished, size, noted = list[str](), 0, False
    for text in text_chunks(member, encoding):
        if "\ufeff" in text and member.rules.mends_joined_files:
            whole = f"{'-' * bool(size)}{text}"  # The dash stands for the line so far.
            text = (re.sub("(?m)^\ufeff+", "", whole) if table else parted(whole))[bool(size) :]
            if not noted and text.count("\ufeff") < whole.count("\ufeff"):
                notes.info(f"{member.name}: took a byte-order mark within it as the start of a joined file.")
                noted = True
        finished, newline, rest = text.rpartition("\n")
        if newline:
            yield nfc("".join([*unfinished, finished])).split("\n")
            unfinished, size = [], 0
        unfinished.append(rest)
        size += len(rest)
        if parts and size > CHUNK:
            yield Unfinished(["".join(unfinished)])
            unfinished.clear()
        elif size > MAX_LINE and member.rules.checks_text:
            raise too_long(member.name, "a line")
    if size:
        yield [nfc("".join(unfinished))]


def too_long(name: str, what: str) -> ExpeditionError:
    return ExpeditionError(f"{name} has {what} of over {MAX_LINE:,} characters, which is the limit: split it")


def live_line_blocks(stream: io.BufferedReader) -> Generator[list[str], None, tuple[bytes, str | None]]:
    """Pass on lines as they arrive, for as long as they are plain UTF-8.

    Returns what was read and not passed on, and the encoding if the lines so far have settled it.
    """
    held, encoding = bytearray(), None
    while len(held) < MAX_LINE and (chunk := stream.read1(CHUNK)):
        held += chunk
        if b"\n" in chunk:
            end = held.rfind(b"\n") + 1
            text = _plain_utf8(bytes(held[:end]))
            if text is None:
                break
            encoding = encoding if held[:end].isascii() else "utf-8"
            yield re.split("\r\n?|\n", nfc(parted(text)))[:-1]
            del held[:end]
    return bytes(held), encoding


def _plain_utf8(data: bytes) -> str | None:
    try:
        return data.decode("utf-8-sig") if b"\x00" not in data and is_text_start(data) else None
    except UnicodeDecodeError:
        return None


def numbered_lines(member: Member, encoding: str | None, table: bool = False) -> Iterator[tuple[int, str]]:
    """Those that are not empty, each with its number."""
    numbered = enumerate(itertools.chain.from_iterable(line_blocks(member, encoding, table)), 1)
    return filter(operator.itemgetter(1), numbered)
