"""Take the text out of web pages, subtitles and chats. Each line keeps the number that it has in its file."""

import re
from html.parser import HTMLParser

Line = tuple[int, str]  # its row, and its text. A blank one ends a paragraph.
GOES_ON = "\r"  # starts a line that is known to go on with the one before. No decoded line holds one.

_BLOCKS = [
    "address",
    "article",
    "aside",
    "blockquote",
    "body",
    "caption",
    "dd",
    "details",
    "div",
    "dl",
    "dt",
    "figcaption",
    "figure",
    "h1",
    "h2",
    "h3",
    "h4",
    "h5",
    "h6",
    "header",
    "hr",
    "html",
    "li",
    "main",
    "ol",
    "p",
    "pre",
    "section",
    "summary",
    "table",
    "td",
    "th",
    "tr",
    "ul",
]
_NO_TEXT = ("script", "style", "title", "nav", "footer", "noscript", "template", "svg", "select", "button", "rt")
_NAMES = "|".join([*_BLOCKS, *_NO_TEXT, "a", "b", "i", "em", "strong", "span", "font", "sub", "sup", "code"])
TAG = re.compile(
    rf"</(?:{_NAMES})\s*>|<(?:br|hr|p)\s*/?>|<(?:img|meta|{_NAMES})\s+[\w-]+=[\"']|<!doctype html", re.IGNORECASE
)
TIMING = re.compile(r"\s*[\d:.,]{5,15} +--> +[\d:.,]{5,15}|Dialogue: *\w[^,]{0,20},\d+:\d\d:\d\d")
_CLOCK = r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?:\s?[AaPp]\.?[Mm]\.?)?"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
SPEAKER = re.compile(
    rf"\u200e?[\[(]?(?:{_DATE},?[ T])?{_CLOCK}[\])]?\s+(?:[-–]\s+)?(?:<[^<>]{{1,40}}>|[^:<]{{1,40}}:)\s"
)
_IN_A_CUE = re.compile(r"<[^<>]{1,200}>|^\s*(?:-|>>)\s+")
PAUSE = 3_000  # milliseconds between two subtitles that end a paragraph


def is_page(text: str) -> bool:
    """Prose may speak of a tag, but seldom of one in every few lines."""
    start = text[:200_000]
    tags = len(TAG.findall(start))
    return tags > 0 and (start.lstrip().startswith("<") or 2_000 * tags > len(start))


def page_text(lines: list[Line]) -> list[Line]:
    text = "\n".join(line for _, line in lines)
    closed = text.rfind(">") + 1
    page = _Page([row for row, _ in lines])
    page.feed(text[:closed].replace("<![", "<!-[") + text[closed:].replace("<", "&lt;"))
    page.close()
    return page.lines()


class _Page(HTMLParser):
    """It gives a line for each of the file's that has text, marked to be joined if it goes on with the one before."""

    def __init__(self, rows: list[int]) -> None:
        super().__init__()
        self._rows = rows
        self._parts = list[tuple[int, str]]()  # A break has the row 0.
        self._hiding = ""  # the tag whose content is no text
        self._hidden_from = 0
        self._depth = 0  # of that tag
        self._in_pre = False

    def handle_starttag(self, tag: str, attrs: object) -> None:
        if tag in _NO_TEXT and not self._hiding:
            self._hiding = tag
            self._hidden_from = len(self._parts)
        self._depth += tag == self._hiding
        self._in_pre |= tag == "pre"
        self._break(tag)

    def handle_endtag(self, tag: str) -> None:
        self._depth -= tag == self._hiding
        if self._hiding and not self._depth:  # Only now is it sure to end, so a tag that is left open loses nothing.
            del self._parts[self._hidden_from :]
            self._hiding = ""
        self._in_pre &= tag != "pre"
        self._break("" if tag == "br" else tag)

    def handle_data(self, data: str) -> None:
        first = self.getpos()[0] - 1
        for step, text in enumerate(data.split("\n")):
            if step:
                self._parts.append((0, "\n" if self._in_pre else " "))
            self._parts.append((self._rows[min(first + step, len(self._rows) - 1)], text))

    def _break(self, tag: str) -> None:
        if tag == "br" or tag in _BLOCKS:
            self._parts.append((0, "\n" if tag == "br" else "\n\n"))

    def lines(self) -> list[Line]:
        found = list[Line]()
        texts = list[str]()
        row = 0
        goes_on = False
        for own_row, text in [*self._parts, (0, "\n\n")]:
            if own_row:
                row = row or own_row * bool(text.strip())
                texts.append(text)
                continue
            if line := " ".join("".join(texts).split()):
                found.append((row, GOES_ON * goes_on + line))
            goes_on = text == " " and (goes_on or bool(line))
            found += [(row, "")] * (text == "\n\n" and bool(found and found[-1][1]))
            texts = []
            row = 0
        return found


def are_subtitles(lines: list[Line]) -> bool:
    top = [line for _, line in lines[:200] if line.strip()]
    return 12 * sum(bool(TIMING.match(line)) for line in top) > len(top)


def subtitle_text(lines: list[Line]) -> list[Line]:
    """A line that rolling captions show again comes once."""
    import pysubs2

    timings = [place for place, (_, line) in enumerate(lines) if TIMING.match(line)]
    is_script = lines[timings[0]][1].startswith("Dialogue")
    form = "ass" if is_script else "vtt"
    cues = pysubs2.SSAFile.from_string(
        "\n".join(line.replace(",", ".", 2) if not is_script and TIMING.match(line) else line for _, line in lines),
        form,
    )
    spoken = [cue for cue in cues if not cue.is_comment]
    found = list[Line]()
    shown = list[str]()
    end = 0
    for number, cue in enumerate(spoken):
        place = timings[min(number, len(timings) - 1)]
        found += [(0, "")] * (cue.start - end > PAUSE)
        end = cue.end
        own = [" ".join(_IN_A_CUE.sub("", text).split()) for text in cue.plaintext.partition("\n\n")[0].split("\n")]
        for step, text in enumerate(own, 1):
            if text and text not in shown:
                found.append((lines[min(place + step * (not is_script), len(lines) - 1)][0], text))
        shown = own
    return found


def is_chat(texts: list[str]) -> bool:
    return 2 * sum(bool(SPEAKER.match(text)) for text in texts) > len(texts) >= 3
