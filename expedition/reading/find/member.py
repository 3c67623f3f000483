"""One unpacked file, and the limits on its size."""

import io
import tempfile
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from expedition.support.errors import ExpeditionError, notes
from expedition.support.writing.files import suffix_of

CHUNK = 1 << 20
MAX_UNPACKED = 16 << 30
# Text packs to no less than a few percent, so a file that swells more than this is a mistake or a trap.
MAX_RATIO, ALWAYS_UNPACKED = 200, 512 << 20
_IN_MEMORY = 64 << 20


@dataclass
class Member:
    """One unpacked file. `data` is seekable, and open until the next member is asked for."""

    name: str
    data: IO[bytes]
    events: bool = False  # whether it is wanted as events, or as text
    path: Path | None = None  # if it is a plain file
    kind: str | None = None  # sqlite or workbook, which their first bytes prove
    cut: bool = False  # It was unpacked from a file that ends too soon.

    @property
    def suffix(self) -> str:
        return suffix_of(self.name)

    def head(self, size: int) -> bytes:
        self.data.seek(0)
        start = self.data.read(size)
        self.data.seek(0)
        return start

    def tail(self, size: int) -> bytes:
        self.data.seek(max(self.data.seek(0, io.SEEK_END) - size, 0))
        return self.data.read()

    def pieces(self) -> Iterator[bytes]:
        """All its bytes. Each piece ends at a line end, unless a line is very long."""
        self.data.seek(0)
        while piece := self.data.read(CHUNK):
            yield piece + self.data.readline(CHUNK)

    def ends_a_line(self) -> bool:
        return self.tail(4).rstrip(b"\0").endswith((b"\n", b"\r", b"\x1a"))

    def note_lines(self, numbers: list[int], what: str) -> None:
        """Account for lines that are not simply events."""
        if numbers:
            notes.warning(f"{self.name}: {len(numbers):,} line(s), from line {numbers[0]} on, {what}.")

    def note_cut(self, line: int | None = None) -> None:
        name = self.name if line is None else f"{self.name}, line {line}"
        notes.warning(f"{name}: left out 1 unfinished record at the end. The file was cut short, or is being written.")


class Spool:
    """Bytes that are written once and then read anywhere: in memory while small, else in a temporary file."""

    def __init__(self) -> None:
        self.file: IO[bytes] = io.BytesIO()
        self.size = 0

    def write(self, data: bytes) -> None:
        self.size += len(data)
        try:
            if isinstance(self.file, io.BytesIO) and self.size > _IN_MEMORY:
                held, self.file = self.file, tempfile.TemporaryFile(buffering=1024)  # noqa: SIM115
                self.file.write(held.getbuffer())
            self.file.write(data)
        except OSError as error:
            raise ExpeditionError(
                f"cannot hold the text in the temporary folder ({error.strerror}): set TMPDIR to one with room"
            ) from None


def allowance_for(size: int) -> int:
    """The bytes that a file may unpack to. It is passed on in a list, so that its members draw on one allowance."""
    return min(MAX_UNPACKED, max(ALWAYS_UNPACKED, MAX_RATIO * size))


def too_large(name: str) -> ExpeditionError:
    return ExpeditionError(
        f"{name} is too large: the limit on unpacked size is {MAX_UNPACKED >> 30} GB a file, and past "
        f"{ALWAYS_UNPACKED >> 20} MB, {MAX_RATIO} times its packed size; unpack or split it first"
    )
