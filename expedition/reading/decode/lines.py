"""From bytes to lines of text: decoded, with any line end, in NFC.

No encoding is guessed, since no guess tells Turkish or Czech from Western text reliably.
"""

import codecs
import functools
import io
import itertools
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import webencodings

from expedition.reading.find.member import CHUNK, Member
from expedition.reading.options import Reading, columns_of
from expedition.support.errors import ExpeditionError, choice, notes
from expedition.support.text.limits import MAX_LINE
from expedition.support.text.normal import nfc

ERROR_HANDLERS = ("strict", "replace")
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
PAGE_SUFFIXES = (".html", ".htm", ".xhtml", ".shtml")
_MARKUP = re.compile(rb"\s*<(\?xml|!doctype|html)\b", re.IGNORECASE)
_COMMENT = re.compile(rb"<!--.*?-->", re.DOTALL)
_DECLARATION = re.compile(rb"""<(?:\?xml\s[^<>]*?encoding|meta\s[^<>]*?charset)\s*=\s*["']?\s*([\w:.-]+)""", re.I)
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\v\x1b"))
_MOST_CONTROLS = 0.4  # of a text's first bytes. UTF-16 with no mark has half.


class Unfinished(list[str]):
    """A block that is a part of one long line. The next block's first line continues it."""


@dataclass(kw_only=True)
class InputFile(Member):
    """What a format is given: an unpacked file, what the user has said of it, and its text."""

    reading: Reading
    origin: str = ""  # its name in a run, if a run is to know where each line or event came from

    @classmethod
    def of(cls, member: Member, reading: Reading, origin: str = "") -> "InputFile":
        return cls(**vars(member), reading=reading, origin=origin)

    @property
    def named(self) -> list[str]:
        """The columns that the user named, which says that the file has columns."""
        return columns_of(self.reading, "column", "group_by", "case")

    @functools.cached_property
    def codec(self) -> str:
        return codec_of(self, self.reading.get("encoding"))

    @property
    def errors(self) -> str:
        return choice("--encoding-errors", self.reading.get("encoding_errors", "strict"), ERROR_HANDLERS)

    @functools.cached_property
    def start(self) -> str:
        return next(self.chunks())

    @functools.cached_property
    def top(self) -> list[str]:
        """The first lines that are not blank."""
        return [line for line in self.start.split("\n", 2_000)[:2_000] if line.strip()][:1_000]

    def mostly(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(bool(test(line)) for line in self.top) > len(self.top)

    def chunks(self, translate: bool = True) -> Iterator[str]:
        """The text in pieces of any length, without a byte-order mark, and by default with every line end as LF."""
        decoder = io.IncrementalNewlineDecoder(codecs.getincrementaldecoder(self.codec)(self.errors), translate)
        for offset in itertools.count(0, CHUNK):
            self.data.seek(offset)  # Another pass over the file may have come between.
            chunk = self.data.read(CHUNK)
            try:
                text = decoder.decode(chunk, final=not chunk)
            except UnicodeError as error:
                left = len(error.object) - error.start if isinstance(error, UnicodeDecodeError) else len(chunk)
                raise undecodable(self.name, self._line_at(offset + len(chunk) - left), self.codec) from None
            yield text if offset else text.removeprefix("\ufeff")
            if not chunk:
                return

    def _line_at(self, offset: int) -> int:
        text = self.head(offset).decode(self.codec, "replace")
        return 1 + max(text.count("\n"), text.count("\r"))

    def blocks(self, table: bool = False, parts: bool = False, seam: str = "\n") -> Iterator[list[str]]:
        """The lines, without their ends, many at a time. With `parts`, a long one comes `Unfinished`.

        Within a `table`'s line, a byte-order mark belongs to its cell. Within any other, it becomes a `seam`.
        """
        unfinished, size = list[str](), 0
        noted = False
        for text in self.chunks():
            if "\ufeff" in text:
                whole = f"{'-' * bool(size)}{text}"  # The dash stands for the line so far.
                text = (re.sub("(?m)^\ufeff+", "", whole) if table else parted(whole, seam))[bool(size) :]
                if not noted and text.count("\ufeff") < whole.count("\ufeff"):
                    notes.info(f"{self.name}: took a byte-order mark within it as the start of a joined file.")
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
            elif size > MAX_LINE:
                raise too_long(self.name, "a line")
        if size:
            yield [nfc("".join(unfinished))]

    def lines(self, table: bool = False) -> Iterator[str]:
        return itertools.chain.from_iterable(self.blocks(table))

    def numbered_lines(self, table: bool = False) -> Iterator[tuple[int, str]]:
        """Those that are not empty, each with its number."""
        return filter(operator.itemgetter(1), enumerate(self.lines(table), 1))


def parted(text: str, seam: str = "\n") -> str:
    """Where files were joined, a byte-order mark starts a line, whether or not the file before ended one."""
    return re.sub("(?<![^\r\n])\ufeff+", "", text).replace("\ufeff", seam) if "\ufeff" in text else text


def too_long(name: str, what: str) -> ExpeditionError:
    return ExpeditionError(f"{name} has {what} of over {MAX_LINE:,} characters, which is the limit: split it")


def checked_encoding(name: str | None) -> str | None:
    try:
        codec = None if name is None else ("".encode(name), codecs.lookup(name).name)[1]
    except (LookupError, ValueError):
        usual = "utf-8, utf-16, cp1252, shift_jis, gb18030 or big5"
        raise ExpeditionError(f"unknown encoding {name!r}: try {usual}") from None
    return codec and codec.removesuffix("-sig")


def codec_of(member: Member, named: str | None) -> str:
    """What its byte-order mark says; or else the user, or the document itself; or else UTF-8."""
    head = member.head(1 << 14)
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    named = checked_encoding(named)
    if codec := marked or named or _declared(member, head):
        return codec
    if len(head) - len(head.translate(None, _CONTROLS)) > _MOST_CONTROLS * len(head):
        raise ExpeditionError(
            f"{member.name} is binary data, or UTF-16 with no byte-order mark: leave it out, or give an --encoding "
            "such as utf-16-le"
        )
    return "utf-8"


def _declared(member: Member, head: bytes) -> str | None:
    """A label means what it does to a browser. One that could be read as ASCII is not true of UTF-16."""
    is_markup = member.suffix in PAGE_SUFFIXES or _MARKUP.match(head)
    label = is_markup and _DECLARATION.search(_COMMENT.sub(b"", head))
    found = label and webencodings.lookup(label[1].decode())
    return found.codec_info.name if found and not found.name.startswith(("utf-16", "replacement", "x-user")) else None


def undecodable(name: str, line: int, codec: str) -> ExpeditionError:
    return ExpeditionError(
        f"{name}, line {line}: not valid {codec}. Name the file's --encoding (Windows often saves cp1252); "
        "or if only a few bytes are bad, give --encoding-errors replace"
    )
