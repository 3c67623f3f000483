"""What is said in SubRip, WebVTT and SubStation subtitles. A cue that cannot be read is an error."""

import html
import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from expedition.reading.passages import Line
from expedition.reading.prose.wrapping import ENDS
from expedition.support.errors import ExpeditionError

PAUSE = 3  # seconds between two cues that end a sentence
_TIME = r"((?:\d+:){1,2}\d+)(?:[.,:]\d+)?"
_TIMING = re.compile(rf"\s*{_TIME}\s*-->\s*{_TIME}(\s|$)")
_NO_CUE = re.compile(r"(WEBVTT|NOTE|STYLE|REGION)(\s|$)")
_MARKUP = re.compile(r"<rt>.*?(</rt>|(?=</ruby>))|</?[a-zA-Z\d][^<>]*>|\{\\[^{}]*\}")
_TURN = re.compile(r"^\s*(-|>>)\s+")  # It marks another speaker.
_DRAWING = re.compile(r"\{[^{}]*\\p[1-9][^{}]*\}.*?(\{[^{}]*\\p0[^{}]*\}|$)")


class Cue(NamedTuple):
    start: float  # in seconds
    end: float
    lines: list[Line]


def timed_cues(lines: list[str], name: str) -> Iterator[Cue]:
    """Of SubRip and WebVTT: a cue is an optional name, its times, and then its text."""
    timings = [place for place, line in enumerate(lines) if "-->" in line]
    for place, end in itertools.pairwise([-1, *timings, len(lines)]):
        times = _TIMING.match(lines[place]) if place >= 0 else None
        if place >= 0 and not times:
            raise _unreadable(name, place + 1)
        has_name = place < end - 1 < len(lines) - 1 and (not lines[end - 2].strip() or end == 1)
        said = _text_of([Line(lines[own], own + 1) for own in range(place + 1, end - has_name)], name, place < 0)
        if times:
            yield Cue(_seconds(times[1]), _seconds(times[2]), said)


def _text_of(lines: list[Line], name: str, is_header: bool) -> list[Line]:
    """After a blank line comes a comment; or more text, unless it is a cue whose times are spoiled."""
    said = list[Line]()
    for number, (filled, own) in enumerate(itertools.groupby(lines, lambda line: bool(line.text))):
        block = list(own)
        if not filled or ((number or is_header) and _NO_CUE.match(block[0].text)):
            continue
        spoiled = number and any(re.match(r"\s*\d+:\d|\s*\d+\s*$", line.text) for line in block[:2])
        if spoiled or (is_header and block[0].text.strip()):
            raise _unreadable(name, block[0].row)
        said += (Line(html.unescape(_MARKUP.sub("", line.text)), line.row) for line in block)
    return said


def _seconds(time: str) -> int:
    return sum(int(part) * 60**power for power, part in enumerate(time.split(":")[2::-1]))


def script_cues(lines: list[str], name: str) -> Iterator[Cue]:
    """Of SubStation Alpha. Each line is parsed alone, since the library would pass over a bad one."""
    import pysubs2

    for row, line in enumerate(lines, 1):
        if line.lstrip().startswith("Dialogue"):
            try:
                [event] = pysubs2.SSAFile.from_string(f"[Events]\n{line}", "ass")
            except (ValueError, pysubs2.Pysubs2Error):
                raise _unreadable(name, row) from None
            if line.count(",") < 9:
                raise _unreadable(name, row)
            event.text = _DRAWING.sub("", event.text)
            yield Cue(event.start / 1000, event.end / 1000, [Line(text, row) for text in event.plaintext.split("\n")])


def _unreadable(name: str, row: int) -> ExpeditionError:
    return ExpeditionError(
        f"{name}, line {row}: this cue cannot be read. Mend it, or give --no-prose for the raw lines"
    )


def speech(cues: Iterator[Cue]) -> Iterator[Line]:
    """A sentence goes on from cue to cue. Rolling captions show each line twice, and it comes once."""
    spoken = [Cue(start, end, own) for start, end, lines in cues if (own := [x for x in lines if x.text.strip()])]
    again = [one.lines[-1].text.strip() == two.lines[0].text.strip() for one, two in itertools.pairwise(spoken)]
    are_rolling = 2 * sum(again) > len(spoken) and any(len(cue.lines) > 1 for cue in spoken)
    is_open = False
    end = 0.0
    for cue, is_again in zip(spoken, [False, *again], strict=False):
        is_open &= cue.start - end <= PAUSE
        end = cue.end
        for text, row, _ in cue.lines[are_rolling and is_again :]:
            yield Line(_TURN.sub("", text), row, is_open and not _TURN.match(text))
            is_open = not ENDS.search(text.rstrip()[-6:])
