"""Which encoding a file is in. Whatever is guessed is said, with the option that overrides it."""

import codecs
import io
import re
from typing import NamedTuple

from expedition.errors import ExpeditionError, notes
from expedition.sources.find.member import CHUNK, Member

_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    b"\x84\x31\x95\x33": "gb18030",
}
_NAMES = {"cp1252": "Windows-1252", "cp932": "Shift JIS", "cp950": "Big5", "gb18030": "GB18030"}
# For each East Asian encoding: a codec, and the byte range in it of the script's everyday characters.
_EVERYDAY = {
    "gb18030": ("gb2312", b"\xb0\xa1", b"\xd7\xf9"),
    "cp950": ("cp950", b"\xa4\x40", b"\xc6\x7e"),
    "cp932": ("cp932", b"\x82\x9f", b"\x98\x72"),
    "euc_jp": ("euc_jp", b"\xa4\xa1", b"\xcf\xd3"),
    "cp949": ("cp949", b"\xb0\xa1", b"\xc8\xfe"),
}
_CONTROLS = bytes(set(range(32)) - set(b"\t\n\r\f\v\x1b"))
_ASCII = bytes(range(128))
_BAD_BYTE = re.compile("[\udc80-\udcff]")
# What Western text has outside ASCII: accented letters beside letters, and single marks and signs.
_WESTERN = re.compile(
    r"(?<=[A-Za-z])[À-ýŒœŠšŽž]{1,3}|[À-ýŒœŠšŽž]{1,2}(?=[A-Za-z])|(?<![^ -~\s])[Ààé](?![^ -~\s])"
    r"|[‘’“”„–—…•€™\xa0¡£¥§©«®°±²³µ·º»¼½¾¿×]"
)
_STRAY = 40  # Fewer bad bytes than this say too little about any encoding but Windows-1252.
_SAMPLE = 200_000


class Survey(NamedTuple):
    """How a file fares as UTF-8."""

    size: int
    good: int  # characters of more than one byte that decode
    bad: int  # bytes that do not
    good_lines: int  # lines that are not ASCII, and decode whole
    bad_lines: int
    first_bad_line: int
    sample: bytes  # some of the lines that do not decode


def checked_encoding(name: str | None) -> str | None:
    try:
        return None if name is None else ("".encode(name), codecs.lookup(name).name)[1]
    except (LookupError, ValueError):
        usual = "utf-8, utf-16, windows-1252, shift_jis, gb18030 or big5"
        raise ExpeditionError(f"unknown encoding {name!r}: try {usual}") from None


def detect(member: Member, chosen: str | None) -> tuple[str, str]:
    """The codec to read `member` with, and its error handler."""
    head = member.head(1 << 16)
    marked = next((codec for mark, codec in _MARKS.items() if head.startswith(mark)), None)
    if marked and chosen and marked.startswith(chosen.removesuffix("-sig")):
        chosen = marked
    codec = chosen or marked
    if codec is None and (codec := _unmarked_utf16(head)):
        _say_guess(member, codec)
    if codec not in (None, "utf-8"):
        return str(codec), "strict"
    survey = Survey(0, 0, 0, 0, 0, 0, b"") if _is_utf8(member) else _survey(member)
    controls = len(head) - len(head.translate(None, _CONTROLS))
    if codec is None and controls > len(head) * (0.03 if survey.bad * 20 > survey.size else 0.5):
        raise ExpeditionError(f"{member.name} is binary data, not text: leave it out, or name its --encoding")
    if survey.bad == 0:
        return "utf-8", "strict"
    count = f"{survey.bad:,} bytes are not UTF-8, the first on line {survey.first_bad_line}"
    few = survey.bad * 1_000 < survey.size
    # Legacy text seldom decodes as UTF-8 by chance, so real characters outvote a few bad bytes.
    utf8 = codec or survey.good >= survey.bad or (few and survey.good_lines * 20 >= survey.bad_lines)
    stray = few and survey.bad < _STRAY and not _is_western(survey.sample, 1.0)
    codec = None if utf8 or stray else _legacy(survey.sample)
    if codec is None:
        if not (utf8 or few):
            raise ExpeditionError(f"{member.name}: {count}, and the encoding is unclear: name it with --encoding")
        notes.warning(f"{member.name}: {count}; they are read as U+FFFD. If it is not UTF-8, give --encoding.")
        return "utf-8", "replace"
    _say_guess(member, codec, f"{count}; " if few else "")
    return codec, "strict"


def _say_guess(member: Member, codec: str, reason: str = "") -> None:
    name = f"{_NAMES[codec]} ({codec})" if codec in _NAMES else codec
    notes.warning(f"{member.name}: {reason}guessed the encoding {name}. If that is wrong, give --encoding.")


def _unmarked_utf16(head: bytes) -> str | None:
    """UTF-16 text has zero bytes, yet decodes with no control characters and with its line ends whole."""
    if b"\x00" not in head:
        return None
    low = len(head) - len(head.translate(None, _CONTROLS))
    if low * 4 < len(head) and not _BAD_BYTE.search(head.decode("utf-8", "surrogateescape")[:-3]):
        return None  # UTF-8 with a NUL here and there.
    best, most = None, 0
    for codec in ("utf-16-le", "utf-16-be"):
        try:
            text = codecs.getincrementaldecoder(codec)().decode(head)
        except UnicodeDecodeError:
            continue
        plain = len(re.findall(r"[ -~\r\n]", text))
        whole_lines = "\n" in text or b"\n" not in head
        if whole_lines and plain > most and len(re.findall("[\0-\x08\ue000-\uf8ff]", text)) * 100 < len(text):
            best, most = codec, plain
    return best


def _is_utf8(member: Member) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        for piece in member.pieces():
            decoder.decode(piece)
        return not decoder.getstate()[0]
    except UnicodeDecodeError:
        return False


def _survey(member: Member) -> Survey:
    decoder = codecs.getincrementaldecoder("utf-8")("surrogateescape")
    size = good = bad = good_lines = bad_lines = 0
    first_bad, sample = None, b""
    whole_size = member.data.seek(0, io.SEEK_END)
    for chunk in member.pieces():
        text = decoder.decode(chunk, final=size + len(chunk) >= whole_size)
        if not text.isascii():
            failed = len(text) - len(text.encode("utf-8", "ignore").decode())
            good, bad = good + len(text) - len(text.encode("ascii", "ignore")) - failed, bad + failed
            lines = [line for line in text.replace("\r", "\n").split("\n") if not line.isascii()]
            broken = list(filter(_BAD_BYTE.search, lines)) if failed else []
            good_lines, bad_lines = good_lines + len(lines) - len(broken), bad_lines + len(broken)
            if failed and first_bad is None:
                first_bad = size + len(_BAD_BYTE.split(text, 1)[0].encode())
            if len(sample) < _SAMPLE:
                sample += "".join(line + "\n" for line in broken).encode("utf-8", "surrogateescape")
        size += len(chunk)
    line = line_at(member, first_bad, "utf-8") if first_bad is not None else 0
    sample = sample[: sample.rfind(b"\n", 0, _SAMPLE) + 1 or _SAMPLE]
    return Survey(size, good, bad, good_lines, bad_lines, line, sample)


def line_at(member: Member, offset: int, codec: str) -> int:
    """The number of the line that holds the byte at `offset`."""
    member.data.seek(0)
    decoder, feeds, returns = codecs.getincrementaldecoder(codec)("replace"), 0, 0
    while offset > 0 and (chunk := member.data.read(min(offset, CHUNK))):
        text = decoder.decode(chunk)
        feeds, returns, offset = feeds + text.count("\n"), returns + text.count("\r"), offset - len(chunk)
    return 1 + max(feeds, returns)


def _decoded(sample: bytes, codec: str) -> str:
    try:
        return codecs.getincrementaldecoder(codec)().decode(sample)
    except UnicodeDecodeError:
        return ""


def _is_western(sample: bytes, share: float) -> bool:
    high = len(sample.translate(None, _ASCII))
    return 0 < share * high <= sum(map(len, _WESTERN.findall(_decoded(sample, "cp1252"))))


def _everyday_share(sample: bytes, codec: str) -> float:
    """Nearly any bytes decode as GB18030, but only the right codec yields everyday characters."""
    script, low, high = _EVERYDAY[codec]
    letters = [c for c in _decoded(sample[:20_000], codec) if c.isalpha() and not c.isascii()]
    return sum(low <= c.encode(script, "replace") <= high for c in letters) / max(len(letters), 1)


def _legacy(sample: bytes) -> str | None:
    if _is_western(sample, 0.9):
        return "cp1252"
    import charset_normalizer

    others = ["cp1250", "cp1251", "cp1252", "cp1253", "cp1254", "cp1255", "cp1256", "koi8_r"]
    shares = {codec: _everyday_share(sample, codec) for codec in _EVERYDAY}
    top = max(shares, key=shares.__getitem__)
    if shares[top] >= 0.95:
        close = [codec for codec in shares if shares[codec] >= shares[top] - 0.01]
        best = charset_normalizer.from_bytes(sample, cp_isolation=close).best() if len(close) > 1 else None
        return best.encoding if best else top
    best = charset_normalizer.from_bytes(sample, cp_isolation=[*_EVERYDAY, *others]).best()
    return best.encoding if best else top if shares[top] >= 0.5 else None
