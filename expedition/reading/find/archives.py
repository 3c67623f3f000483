"""Archives and compressed files, known by their first bytes; and the binary files that we refuse."""

import bz2
import contextlib
import gzip
import lzma
import re
import sys
import tarfile
import zipfile
import zlib
from collections import defaultdict
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import IO, Any

from expedition.reading.find.folders import is_hidden, natural, without_paperwork
from expedition.reading.find.member import CHUNK, Member, Spool, allowance_for, too_large
from expedition.reading.find.opening import SQLITE_HEADER
from expedition.support.errors import ExpeditionError, notes

MAX_NESTING = 4
_ZIPPED_DOCUMENTS = {
    "word/document.xml": "a Word document",
    "ppt/presentation.xml": "a PowerPoint presentation",
    "META-INF/container.xml": "an EPUB book",
    "content.xml": "an OpenDocument file",
}
_BINARY_FORMATS = {
    rb"%PDF-\d": "a PDF document",
    rb"\xd0\xcf\x11\xe0": "a Word or Excel 97-2003 document",
    rb"\{\\rtf\d": "an RTF document",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a|II\*\x00|MM\x00\*": "an image",
    rb"RIFF....(WAVE|WEBP|AVI )|ID3[\x02-\x04]\x00|OggS\x00|\x00...ftyp": "a media file",
    rb"\x7fELF|MZ\x90\x00": "a program",
    rb"7z\xbc\xaf|Rar!\x1a": "a 7-Zip or RAR archive",
}
_LFS_POINTER = rb"(\xef\xbb\xbf)?version https://git-lfs\S+\r?\n(ext-\S+ \S+\r?\n)*oid "
if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd


def spooled(
    name: str, stream: IO[Any], allowance: list[int], start: bytes = b"", packed: IO[bytes] | None = None
) -> Spool:
    """All of `stream`. If it unpacks the file `packed`, swelling is caught early, by the part read so far."""
    spool, began = Spool(), packed.tell() if packed else 0
    spool.write(start)
    while data := stream.read(CHUNK):
        codec = "utf-8" if spool.size else "utf-8-sig"
        spool.write(data.encode(codec, "replace") if isinstance(data, str) else data)
        allowance[0] -= len(data)
        if allowance[0] < 0 or (packed and spool.size > allowance_for(abs(packed.tell() - began))):
            spool.file.close()
            raise too_large(name)
    return spool


def is_text_start(head: bytes) -> bool:
    """False if these first bytes belong to an archive or to a known binary format."""
    known = [*_BINARY_FORMATS, rb"PK\x03\x04|PAR1|ARROW1|FEA1|SQLite format 3", _LFS_POINTER]
    return not (opener_for(head) or any(re.match(magic, head, re.DOTALL) for magic in known))


def unpack(member: Member, allowance: list[int], depth: int) -> Iterator[Member]:
    head = member.head(512)
    member.kind = "sqlite" if head.startswith(SQLITE_HEADER) else "workbook" if _is_workbook(member) else None
    if member.kind:
        yield member
        return
    for magic, kind in _BINARY_FORMATS.items():
        if re.match(magic, head, re.DOTALL):
            raise _not_text(member.name, kind)
    if re.match(_LFS_POINTER, head):
        raise ExpeditionError(
            f"{member.name} is a Git LFS pointer, not the file that it stands for: run `git lfs pull` in its repository"
        )
    inner = _inner_files(member, head)
    if inner is None:
        yield member
        return
    if depth == MAX_NESTING:
        raise ExpeditionError(f"{member.name} is packed more than {MAX_NESTING} times over: unpack it first")
    while True:
        with naming_damage(member.name):
            name, stream = next(inner, ("", None))
            if stream is None:
                return
            spool = spooled(name, stream, allowance, packed=member.data)
        if cut := isinstance(stream, Decompressed) and stream.cut:
            notes.warning(f"{name} is cut short, or is still being packed: it is read as far as it goes.")
        with spool.file:
            yield from unpack(Member(name, spool.file, member.events, cut=cut), allowance, depth + 1)


def _is_workbook(member: Member) -> bool:
    head = member.head(4)
    if head == b"\xd0\xcf\x11\xe0":
        return member.suffix in (".xls", ".xlsx")  # An encrypted one begins so too.
    if head != b"PK\x03\x04":
        return False
    with naming_damage(member.name), zipfile.ZipFile(member.data) as archive:
        names = set(archive.namelist())
        kind = archive.open("mimetype").read(99) if "mimetype" in names else b""
    member.data.seek(0)
    return bool(names & {"xl/workbook.xml", "xl/workbook.bin"}) or b"opendocument.spreadsheet" in kind


def _not_text(name: str, kind: str) -> ExpeditionError:
    return ExpeditionError(f"{name} is {kind}, not text: save it as plain text or CSV, or leave it out")


@contextlib.contextmanager
def naming_damage(name: str) -> Iterator[None]:
    try:
        yield
    except ExpeditionError:
        raise
    except (
        OSError, EOFError, ValueError, RuntimeError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, tarfile.TarError,
        zstd.ZstdError,
    ) as error:  # fmt: skip
        raise ExpeditionError(f"cannot unpack {name}: it is damaged, cut short or encrypted ({error})") from None


def _inner_files(member: Member, head: bytes) -> Iterator[tuple[str, Any]] | None:
    if opener := opener_for(head):
        return iter([(member.name, Decompressed(opener, member.data, may_be_cut=member.events))])
    if head.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return _zip_files(member)
    if head[257:263] in (b"ustar\x00", b"ustar ") and b"\x00" in head[:100]:
        return _tar_files(member)
    return None


def _zip_files(member: Member) -> Iterator[tuple[str, Any]]:
    with zipfile.ZipFile(member.data) as archive:
        names = archive.namelist()
        for marker, kind in _ZIPPED_DOCUMENTS.items():
            if marker in names:
                raise _not_text(member.name, kind)
        entries = defaultdict[str, list[zipfile.ZipInfo]](list)
        for entry in archive.infolist():
            entries[entry.filename].append(entry)
        for name in _wanted(member, [name for name in names if not name.endswith("/")]):
            if len(entries[name]) > 1:
                notes.warning(f"{member.name} holds several files named {name}; each is read.")
            yield f"{member.name}/{name}", archive.open(entries[name].pop(0))


def _tar_files(member: Member) -> Iterator[tuple[str, Any]]:
    with tarfile.open(fileobj=member.data, mode="r:") as archive:
        entries = sorted(archive, key=lambda entry: natural(entry.name))
        plain = {entry.name for entry in entries if entry.isfile()}
        files = [entry for entry in entries if entry.isfile() or (entry.islnk() and entry.linkname in plain)]
        for entry in set(entries).difference(files):
            if not entry.isdir():
                notes.warning(f"Left out {member.name}/{entry.name}: it is a link, or not a plain file.")
        wanted = set(_wanted(member, [entry.name for entry in files]))
        for entry in files:
            if entry.name in wanted:
                yield f"{member.name}/{entry.name}", archive.extractfile(entry)


def _wanted(archive: Member, names: list[str]) -> list[str]:
    shown = [PurePosixPath(name) for name in names if not is_hidden(PurePosixPath(name))]
    kept = set(without_paperwork(shown, archive.name))
    return sorted((name for name in names if PurePosixPath(name) in kept), key=natural)


def _open_zstd(data: IO[bytes]) -> Any:
    """It also takes what `zstd --long=31` makes."""
    window = zstd.DecompressionParameter.window_log_max
    return zstd.open(data, options={window: window.bounds()[1]})


_OPENERS: dict[bytes, Any] = {
    rb"\x1f\x8b": gzip.open,
    rb"BZh[1-9](1AY&SY|\x17rE8P\x90)": bz2.open,
    rb"\xfd7zXZ\x00": lzma.open,
    rb"\x28\xb5\x2f\xfd|[\x50-\x5f]\x2a\x4d\x18": _open_zstd,
}


def opener_for(head: bytes) -> Any:
    return next((opener for magic, opener in _OPENERS.items() if re.match(magic, head)), None)


class Decompressed:
    """A file's plain bytes. One that `may_be_cut` is read as far as it goes."""

    def __init__(self, opener: Any, data: IO[bytes], may_be_cut: bool) -> None:
        self.cut = False
        self._may_be_cut = may_be_cut
        self._source = _Source(data)
        self._stream = opener(self._source)

    def read(self, size: int) -> bytes:
        try:
            plain = self._stream.read1(size)
        except EOFError:
            if not (self._may_be_cut and self._stream.tell()):
                raise
            self.cut = True
            return b""
        if not (plain or self._source.ended):  # The libraries stop in silence where a later stream is damaged.
            raise EOFError("something that is no stream follows a stream")
        return plain


class _Source:
    def __init__(self, data: IO[bytes]) -> None:
        self.ended = False
        self._data = data

    def read(self, size: int) -> bytes:
        compressed = self._data.read(size)
        self.ended = not compressed
        return compressed
