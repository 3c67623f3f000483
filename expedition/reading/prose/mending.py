"""Join wrapped lines and mend hyphens. Hyphens need counts of the whole text, so it waits on disk meanwhile."""

import functools
import itertools
import pickle
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from expedition.reading.decode.lines import Unfinished
from expedition.reading.passages import Passage
from expedition.reading.prose.hyphens import Hyphens
from expedition.reading.prose.sentences import episodes_of
from expedition.reading.prose.wrapping import ENDS, wrapped
from expedition.support.errors import notes
from expedition.support.text.normal import cleaned, nfc

BATCH = 2_000_000  # characters of a file, whose wrapping is judged together
_DONE = {
    "licence": "left out {:,} line(s) of Project Gutenberg's own",
    "respelled": "respelled entities, ligatures or quotation marks in {:,} line(s)",
    "joined": "joined {:,} wrapped line(s)",
    "hyphens": "mended {:,} hyphenated word(s)",
}
_START = re.compile(r"\s*\*{3} ?START OF (THE |THIS )?PROJECT GUTENBERG|\s*\*END\*? ?THE SMALL PRINT", re.IGNORECASE)
_END = re.compile(r"\s*(\*{3} ?)?END OF (THE |THIS )?PROJECT GUTENBERG", re.IGNORECASE)
_MENTION = re.compile("gutenberg|ebook|etext|small print", re.IGNORECASE)
_ODD = re.compile(r"[^\t\r -%(-_a-~](?:(?<![&'`])|(?<=&)[#\w]{2,9};|(?<=`)`|(?<=')')")  # One class first is quick.
_QUOTES = re.compile(r"« ?| ?»|``|''")
_PLAIN = str.maketrans({"\u00a0": " ", "\u202f": " ", "‐": "-", "‑": "-", "´": "'", "\n": " ", "\f": " "})


def prepared(passages: Iterable[Passage], prose: bool | None, joins: bool, sentences: bool = True) -> Iterator[Passage]:
    """`prose` is the user's option, and `joins` says that the learner wants whole sentences."""
    if prose or (joins and prose is None):
        yield from _mended(passages, bool(prose), sentences)
        return
    for passage in passages:
        if passage.goes_on is None:
            yield passage
        elif (filled := _filled(passage)[0]).lines:
            yield episodes_of(filled, None, sentences=False)


def _mended(passages: Iterable[Passage], cleans: bool, sentences: bool) -> Iterator[Passage]:
    done = Counter[str]()
    hyphens = Hyphens()
    with tempfile.TemporaryFile() as spool:

        def again() -> Iterator[Passage]:
            spool.seek(0)
            return (pickle.load(spool) for _ in range(done["batches"]))

        for batch in _batches(passages, whole=cleans):
            batch = _unwrapped(_cleaned(batch, done) if cleans else batch, done)
            if batch.lines:
                hyphens.find_splits(" ".join(map(str.strip, batch.lines)))
                pickle.dump(batch, spool)
                done["batches"] += 1
        hyphens.count_words(" ".join(batch.lines) for batch in again())
        yield from (episodes_of(batch, hyphens, sentences) for batch in again())
    done["hyphens"] = hyphens.mended
    if told := ", ".join(text.format(done[name]) for name, text in _DONE.items() if done[name]):
        notes.info(f"{told[0].upper()}{told[1:]}. --no-prose takes lines as they are.")


def _batches(passages: Iterable[Passage], whole: bool) -> Iterator[Passage]:
    """Where a file is parted depends on its lines alone, and not on the blocks in which they came."""
    for (_, is_ready), own in itertools.groupby(
        passages, lambda each: (each.file, each.are_cells or each.goes_on is not None)
    ):
        if is_ready:
            yield from own
            continue
        lines, rows = list[str](), list[int]()
        size = 0
        for passage in _finished(own):
            for line, row in zip(passage.lines, passage.rows, strict=False):
                lines.append(line)
                rows.append(row)
                size += len(line) + 1
                if size > BATCH and not whole and _may_end_a_batch(line, size):
                    yield passage._replace(lines=lines, rows=rows)
                    lines, rows = [], []
                    size = 0
        yield passage._replace(lines=lines, rows=rows)


def _may_end_a_batch(line: str, size: int) -> bool:
    return not line or size > 4 * BATCH or (size > 2 * BATCH and bool(ENDS.search(line[-6:])))


def _finished(passages: Iterable[Passage]) -> Iterator[Passage]:
    """Whole lines. One that is longer than a batch is parted at spaces, so that it need not be held."""
    held = ""
    for passage in passages:
        if not held and not isinstance(passage.lines, Unfinished):
            yield passage
            continue
        held += passage.lines[0]
        while len(held) > BATCH:
            end = held.rfind(" ", BATCH // 2, BATCH) + 1 or BATCH
            yield passage._replace(lines=[nfc(held[:end])], rows=passage.rows[:1])
            held = held[end:]
        if not isinstance(passage.lines, Unfinished):
            yield passage._replace(lines=[nfc(held), *passage.lines[1:]])
            held = ""


def _cleaned(passage: Passage, done: Counter[str]) -> Passage:
    kept = passage.lines if passage.are_cells else without_licences(passage.lines, done)
    lines = list(map(respelled, kept))
    done["respelled"] += sum(one != other for one, other in zip(kept, lines, strict=True))
    return passage._replace(lines=lines)


def _filled(passage: Passage) -> tuple[Passage, np.ndarray]:
    """Without its blank lines; and which of the others start a block."""
    lines = [line.rstrip().rstrip("\u00ad") and line.rstrip() for line in passage.lines]
    kept = np.flatnonzero(list(map(bool, lines)))
    rows = np.asarray(passage.rows)[kept]
    firsts = np.diff(kept, prepend=-2) > 1
    if passage.are_cells:
        firsts |= np.diff(rows, prepend=-1) != 0
    times = [passage.times[place] for place in kept] if isinstance(passage.times, list) else passage.times
    goes_on = np.zeros(len(kept), np.bool_) if passage.goes_on is None else np.asarray(passage.goes_on)[kept] & ~firsts
    return passage._replace(lines=list(filter(None, lines)), rows=rows, times=times, goes_on=goes_on), firsts


def _unwrapped(passage: Passage, done: Counter[str]) -> Passage:
    filled, firsts = _filled(passage)
    if firsts.all() and (passage.are_cells or len(firsts) < 2):
        return filled
    is_plain = passage.goes_on is None and not passage.are_cells
    found = wrapped(filled.lines, firsts, is_plain) & ~np.asarray(filled.goes_on)
    done["joined"] += int(found.sum())
    return filled._replace(goes_on=found | filled.goes_on)


def without_licences(lines: list[str], done: Counter[str]) -> list[str]:
    """Outside each book, the lines from the first mention of Project Gutenberg to the last become blank."""
    starts = {place for place, line in enumerate(lines) if _START.match(line)}
    ends = {place for place, line in enumerate(lines) if _END.match(line)}
    kept = list(lines)
    for first, last in itertools.pairwise([-1, *sorted(starts | ends), len(lines)]):
        is_outside = first in ends or (first < 0 and last in starts)
        outside = range(max(first, 0), min(last + 1, len(lines))) if is_outside else {first} & starts
        if mentions := [place for place in outside if _MENTION.search(lines[place])]:
            span = slice(mentions[0], mentions[-1] + 1)
            done["licence"] += sum(bool(line.strip()) for line in kept[span])
            kept[span] = [""] * len(kept[span])
    return kept


def respelled(line: str) -> str:
    if not _ODD.search(line):
        return line
    import ftfy

    text = ftfy.fix_text(line, _spelling_settings()).translate(_PLAIN)
    return cleaned(_QUOTES.sub('"', text))


@functools.cache
def _spelling_settings() -> Any:
    from ftfy import TextFixerConfig

    return TextFixerConfig(
        unescape_html=True, fix_character_width=False, fix_line_breaks=False, explain=False, normalization=None
    )
