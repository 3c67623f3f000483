"""Join lines that were only wrapped to a width. Lists, verse and text with a sentence a line stay as they are."""

import itertools
import re
import unicodedata
from collections import Counter
from collections.abc import Iterator

from expedition.reading.prose.markup import GOES_ON, Line

Paragraph = list[Line]

WIDTHS = range(28, 200)  # cells, to which text is wrapped
SLACK = 0.88  # of the width. Letters of a printed line differ in theirs, so a full line may have fewer.
LEAST_PAIRS = 3  # of lines, from which wrapping can be told
LEAST_RECORDS = 10
_ENDS = re.compile(r"""[.!?:;。！？；：।؟…]["'”’»)\]」』]*$""")
_PAUSES = re.compile(r"[,，、]$")
_ITEM = re.compile(r"\s*(?:[-*•·◦▪–—]|\(?(?:\d{1,2}|[a-z])[.)])\s|\s*[|#]|\f")
_FIRST_WORD = re.compile(r"[^\s\u2e80-\ud7ff]{0,25}")


def paragraphs_of(documents: list[list[Line]], spoken: bool = False) -> list[list[Paragraph]]:
    """Short documents, such as a table's cells, are judged together. `spoken` lines are subtitles."""
    blocks = [_blocks(lines) for lines in documents]
    lines = [[text for _, text in block] for own in blocks for block in own]
    are_single = len(documents) == 1 < len(lines) and all(len(block) == 1 for block in lines)
    if are_single and wrap_width([[*itertools.chain(*lines)]]):
        return paragraphs_of([[*itertools.chain(*blocks[0])]])  # It has a blank line after each.
    usual = wrap_width(lines)
    return [[paragraph for block in own for paragraph in _joined(block, usual, spoken)] for own in blocks]


def wrap_width(blocks: list[list[str]]) -> int | None:
    """None unless most lines stop in mid-sentence, just where the next word would not have fitted."""
    pairs = [pair for block in blocks for pair in itertools.pairwise(block) if not _ITEM.match(pair[1])]
    pairs = pairs[:: len(pairs) // 2_000 + 1]
    if len(pairs) < LEAST_PAIRS:
        return None
    width = sorted(_cells(line) for line, _ in pairs)[len(pairs) * 4 // 5]
    full = [(line, after) for line, after in pairs if _is_full(line, after, width)]
    unfinished = sum(not (_ENDS.search(line[-6:]) or _PAUSES.search(line[-1])) for line, _ in full)
    capitals = sum(after.lstrip()[0].isupper() and not after.isupper() for _, after in full)
    is_wrapped = len(full) > 0.6 * len(pairs) and unfinished > 0.55 * len(full) and capitals < 0.6 * len(full)
    return width if is_wrapped and width in WIDTHS and not _are_records(full) else None


def _are_records(pairs: list[tuple[str, str]]) -> bool:
    """Wrapping breaks at any word. Lines of one pattern have one length too, but start or end alike."""
    lasts = Counter(word for line, _ in pairs for word in line.split()[-1:])
    firsts = Counter(word for _, after in pairs for word in after.split()[:1])
    return len(pairs) >= LEAST_RECORDS and max(*lasts.values(), *firsts.values()) > len(pairs) / 2


def _blocks(lines: list[Line]) -> list[list[Line]]:
    runs = itertools.groupby(lines, lambda line: bool(line[1].strip()))
    return [[(row, text.rstrip()) for row, text in block] for filled, block in runs if filled]


def _joined(block: list[Line], usual: int | None, spoken: bool) -> Iterator[Paragraph]:
    texts = [text for _, text in block]
    width = (wrap_width([texts]) if len(block) > 1 else None) or usual
    punctuated = bool(width or spoken) and any(_ENDS.search(text[-6:]) or ". " in text for text in texts)
    if width and not punctuated:  # Then only a short line shows an end, so the slack is taken away.
        width = max(round(min(max(map(_cells, texts)), 1.1 * width) / SLACK), width)
    start = 0
    for place, (line, after) in enumerate(itertools.pairwise(texts), 1):
        in_speech = spoken and not _ENDS.search(line[-6:]) and (punctuated or not width)
        if not (after.startswith(GOES_ON) or in_speech or _goes_on(line, after, width, punctuated)):
            yield block[start:place]
            start = place
    yield block[start:]


def _goes_on(line: str, after: str, width: int | None, punctuated: bool) -> bool:
    small_start = after.lstrip()[0].islower()
    if small_start and line.endswith(("-", "\u00ad")) and line[-2:-1].isalpha():
        return True
    if not width or _cells(line) > 1.5 * width:
        return False
    ended = bool(_ENDS.search(line[-6:]))
    indented = len(after) - len(after.lstrip()) > len(line) - len(line.lstrip())
    if _ITEM.match(after) and (ended or _ITEM.match(line) or not _is_full(line, after, width)):
        return False
    if _is_full(line, after, width):
        return not (ended and indented)
    return punctuated and small_start and not ended and _cells(line) > 0.6 * width


def _is_full(line: str, after: str, width: int) -> bool:
    word = _FIRST_WORD.match(after.lstrip())
    return _cells(line) + 1 + len(word[0] if word else "") > SLACK * width


def _cells(line: str) -> int:
    """A Chinese character is as wide as two letters."""
    return (
        len(line)
        if line.isascii()
        else len(line) + sum(unicodedata.east_asian_width(each) in "WF" for each in line[:400])
    )
