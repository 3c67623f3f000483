"""The whole of `--prose`. The text is gone through three times, since some steps need counts of all of it."""

import contextlib
import itertools
import pickle
import re
import tempfile
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

from expedition.reading.decode.lines import Unfinished
from expedition.reading.passages import Passage
from expedition.reading.prose import markup
from expedition.reading.prose.markup import GOES_ON, Line
from expedition.reading.prose.respelling import Hyphens, respelled
from expedition.reading.prose.sentences import Joined, Repeats
from expedition.reading.prose.wrapping import Paragraph, paragraphs_of
from expedition.support.errors import notes
from expedition.support.text.limits import MAX_EPISODE

BOOK_START = re.compile(r"\s*\*{3} ?START OF .{0,300}|\s*\*END\*? ?THE SMALL PRINT.{0,100}", re.IGNORECASE)
BOOK_END = re.compile(r"\s*\*{3} ?END OF .{0,300}|\s*End of (?:the |this )?Project Gutenberg.{0,300}", re.IGNORECASE)
_UNSPACED = re.compile("[\u0e00-\u0eff\u1000-\u109f\u1780-\u17ff\u2e80-\u9fff\uf900-\ufaff\uff00-\uffef]")
_DONE = {
    "pages": "took the text out of {:,} page(s) of HTML",
    "subtitles": "took the text out of {:,} file(s) of subtitles",
    "chat": "took the time and the name off {:,} message(s)",
    "book": "dropped {:,} line(s) of books' headers and licences",
    "respelled": "respelled entities, ligatures or quotation marks in {:,} line(s)",
    "joined": "joined {:,} wrapped line(s) to the one before",
    "hyphens": "mended {:,} word(s) split by a hyphen",
    "repeats": "dropped {:,} repeat(s) of a line or a sentence",
    "cut": "cut {:,} long paragraph(s)",
}


class Document(NamedTuple):
    file: str
    time: str | None
    is_cell: bool
    content: list[Any]  # lines, and later paragraphs


def as_prose(passages: Iterable[Passage]) -> Iterator[Passage]:
    """Each line of the result is one episode."""
    done = Counter[str]()
    hyphens = Hyphens()
    repeats = Repeats()
    with contextlib.ExitStack() as stack:
        unwrapped = _spooled(stack, (_unwrapped(batch, hyphens, done) for batch in _batches(passages)))
        joined = _spooled(stack, (_joined(batch, hyphens, repeats, done) for batch in unwrapped))
        for batch in joined:
            yield _passage(batch, repeats)
    done.update(hyphens=hyphens.mended, repeats=repeats.dropped)
    told = "; ".join(text.format(done[name]) for name, text in _DONE.items() if done[name])
    notes.info(f"--prose {told or 'found nothing to change'}.")


def _spooled(stack: contextlib.ExitStack, batches: Iterable[list[Document]]) -> Iterator[list[Document]]:
    """Take them all now, and give them back from disk."""
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    count = 0
    for batch in batches:
        pickle.dump(batch, file)
        count += 1
    file.seek(0)
    return (pickle.load(file) for _ in range(count))


def _batches(passages: Iterable[Passage]) -> Iterator[list[Document]]:
    """A whole file, or some cells of a table."""
    for (file, are_cells), own in itertools.groupby(passages, lambda passage: (passage.file, passage.are_cells)):
        if are_cells:
            yield from map(_cells, own)
            continue
        lines = list[Line]()
        held = list[str]()
        for passage in own:
            if isinstance(passage.lines, Unfinished):
                held += passage.lines
                continue
            lines += zip(passage.rows, ["".join([*held, *passage.lines[:1]]), *passage.lines[1:]], strict=False)
            held = []
        yield [Document(file, passage.times if isinstance(passage.times, str) else None, False, lines)]


def _cells(passage: Passage) -> list[Document]:
    times = passage.times if isinstance(passage.times, list) else [None] * len(passage.lines)
    cells = itertools.groupby(zip(passage.rows, times, passage.lines, strict=True), lambda line: line[:2])
    return [Document(passage.file, time, True, [(row, line[2]) for line in own]) for (row, time), own in cells]


def _unwrapped(batch: list[Document], hyphens: Hyphens, done: Counter[str]) -> list[Document]:
    spoken = [markup.are_subtitles(document.content) for document in batch]
    done["subtitles"] += sum(spoken)
    texts = [
        markup.subtitle_text(document.content) if own else _without_markup(document.content, done)
        for document, own in zip(batch, spoken, strict=True)
    ]
    found = paragraphs_of([_respelled(_without_licence(lines, done), done) for lines in texts], all(spoken))
    for paragraph in itertools.chain(*found):
        hyphens.count(" ".join(text.strip() for _, text in paragraph))
    return [document._replace(content=own) for document, own in zip(batch, found, strict=True)]


def _without_markup(lines: list[Line], done: Counter[str]) -> list[Line]:
    if markup.is_chat([text for _, text in lines[:500] if text.strip()]):
        done["chat"] += sum(bool(markup.SPEAKER.match(text)) for _, text in lines)
        bare = ((row, markup.SPEAKER.sub("", text, 1) if markup.SPEAKER.match(text) else text) for row, text in lines)
        return [own for line in bare for own in (line, (0, ""))]
    if markup.is_page("\n".join(text[:200_000] for _, text in lines[:2_000])):
        done["pages"] += 1
        return markup.page_text(lines)
    return lines


def _without_licence(lines: list[Line], done: Counter[str]) -> list[Line]:
    """What comes before a start, or after an end, and is not inside another book."""
    marked = (place for place, (_, text) in enumerate(lines) if "*" in text[:9] or "End of" in text[:15])
    starts = {
        place: bool(start)
        for place in marked
        if (start := BOOK_START.match(lines[place][1])) or BOOK_END.match(lines[place][1])
    }
    if not (any(starts.values()) or any("gutenberg" in lines[place][1].lower() for place in starts)):
        return lines
    kept = [] if next(iter(starts.values())) else lines[: min(starts)]
    for first, end in itertools.pairwise([*starts, len(lines)]):
        kept += [(0, ""), *lines[first + 1 : end]] * starts[first]
    done["book"] += sum(bool(text.strip()) for _, text in lines) - sum(bool(text.strip()) for _, text in kept)
    return kept


def _respelled(lines: list[Line], done: Counter[str]) -> list[Line]:
    found = list[Line]()
    for row, text in lines:
        found += [(0, "")] * text.startswith("\f")
        found.append((row, respelled(text)))
        done["respelled"] += found[-1][1] != text.replace("\f", " ")
    return found


def _joined(batch: list[Document], hyphens: Hyphens, repeats: Repeats, done: Counter[str]) -> list[Document]:
    batch = [document._replace(content=[_as_one(own, hyphens) for own in document.content]) for document in batch]
    for paragraph in (own for document in batch for own in document.content):
        repeats.count(paragraph.text)
        done["joined"] += len(paragraph.rows) - 1
        done["cut"] += len(paragraph.text) > MAX_EPISODE
    return batch


def _as_one(paragraph: Paragraph, hyphens: Hyphens) -> Joined:
    lines = [hyphens.within(" ".join(text.removeprefix(GOES_ON).split())) for _, text in paragraph]
    for place, (line, after) in enumerate(itertools.pairwise(lines)):
        if not (_UNSPACED.match(line[-1]) and _UNSPACED.match(after)):
            lines[place] = hyphens.at_end(line, after)
    starts = list(itertools.accumulate(map(len, lines[:-1]), initial=0))
    return Joined("".join(lines).replace("\u00ad", " "), starts, [row for row, _ in paragraph])


def _passage(batch: list[Document], repeats: Repeats) -> Passage:
    found = [(document.time, own) for document in batch for each in document.content for own in repeats.episodes(each)]
    first = batch[0]
    times: Any = [time for time, _ in found] if first.is_cell and first.time is not None else first.time
    breaks = [[*itertools.chain(*zip(own.starts[1:], own.rows[1:], strict=True))] for _, own in found]
    texts = [own.text for _, own in found]
    return Passage(texts, first.file, [own.rows[0] for _, own in found], times, first.is_cell, breaks)
