"""Which encoding a file is in. Nothing is guessed: no guess tells Turkish or Czech from Western text reliably."""

import codecs
import re

import webencodings

from expedition.reading.find.member import Member
from expedition.support.errors import ExpeditionError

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
