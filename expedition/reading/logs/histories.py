"""Shell histories, and what `history` prints. A command of several lines is one item."""

import io
import itertools
import operator
import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import pyarrow as pa

from expedition.reading.decode.crashes import looks_cut
from expedition.reading.decode.lines import InputFile
from expedition.reading.format import Format, Table
from expedition.reading.tables.cells import PREVIEWED, Chooser
from expedition.reading.tables.timestamps import DAY_NAMES, MONTH_NAMES, ZONE
from expedition.support.errors import notes
from expedition.support.text.normal import nfc

_NAMES = sorted({name[:size] for name in " ".join([*MONTH_NAMES, DAY_NAMES]).split() for size in (3, None)})
_PIECES = {
    "number": r" ?\d+(?:st|nd|rd|th)?",
    "name": rf"(?=[A-Z])(?i:{'|'.join(_NAMES)})\b",
    "half": r"(?i:[ap]m)\b",
    "zone": rf"(?:[A-Z]{{2,4}}T|{ZONE}|Z)\b(?!=)",
    "link": r"(?:at|on)(?= +[\dA-Z])|[Thm_](?=\d)|[年月日時时分秒]",
    "space": r"\s+?(?= ?\d|\S)",
    "mark": r"[^\w\s]",
}
_SAMPLED, _MOST_PIECES = 1_000, 40


class Command(NamedTuple):
    line: int
    time: int | str | None  # in seconds, or as it was printed
    text: str


_ZSH = r": ?([0-9]{9,11}):-?[0-9]+;"
_BASH = re.compile(r"#([0-9]{9,11})\s*")
_FISH_TIME = re.compile(r"\s+when: ([0-9]{10,11})\s*")  # A shorter one was cut short.
_NUMBERED = re.compile(r" *([0-9]{1,9})\*?(?:\s+(.*))?")
_CLOCK = re.compile(r"\W*[0-9]{1,2}(:[0-9]{2}){1,2}( ?[AP]M)?\W*", re.IGNORECASE)
_PACKED = r"(\.(gz|bz2|xz|zst))?$"


def _is_named_zsh(file: InputFile) -> bool:
    """zsh must be known before decoding, since it escapes some bytes, and what it writes is then not UTF-8."""
    if re.search(rf"(zsh_history|zhistory|histfile){_PACKED}", file.name):
        return True
    head, time = file.head(1 << 20).removeprefix(b"\xef\xbb\xbf").strip(), re.compile(_ZSH.encode())
    if not time.search(head):
        return False
    timed = [bool(time.match(line)) for line in re.split(rb"(?<!\\)(?<!\\\r)\n", head)]
    # Times may have been turned on late, but one line that only looks timed does not make a history zsh's.
    count, since = sum(timed), len(timed) - timed.index(True) if any(timed) else 0
    named_bash = re.search(rf"bash_history{_PACKED}", file.name)
    return 2 * count >= since > 0 and (4 * count > len(timed) or (count > 1 and not named_bash))


def _is_named_powershell(file: InputFile) -> bool:
    return bool(re.search(rf"Host_history\.txt{_PACKED}", file.name, re.IGNORECASE))


def _zsh_lines(file: InputFile) -> list[str]:
    """zsh writes a special byte as 0x83, then the byte with its bit 5 flipped. A copy may have lost that.

    Only a line feed ends a line, since a command may hold a carriage return.
    """
    data = file.head(-1)
    plain = re.sub(rb"\x83([\x20\x80-\x82\xa3-\xbf])", lambda escape: bytes([escape[1][0] ^ 32]), data)
    data = min(plain, data, key=lambda raw: raw.decode(errors="replace").count("\ufffd"))
    text = "".join(replace(file, data=io.BytesIO(data)).chunks(translate=b"\n" not in data))
    return re.split("\r?\n", nfc(text).removesuffix("\n").removesuffix("\r"))


def _is_bash(file: InputFile) -> bool:
    """Times may have been turned on long after the history began, so every line is looked at."""
    if not any(re.search("#[0-9]{9}", text) for text in file.chunks()):
        return False
    timed = [line[0] == "#" and bool(_BASH.fullmatch(line)) for _, line in file.numbered_lines()]
    # A command follows nearly every time, which tells a history from a list of items such as #1234567890.
    return 10 * sum(map(operator.gt, timed, timed[1:])) > 9 * sum(timed[:-1])


def _is_fish(file: InputFile) -> bool:
    return file.start.lstrip("\n").startswith("- cmd: ")


def _is_zsh(file: InputFile) -> bool:
    return file.mostly(re.compile(_ZSH).match)  # in UTF-16, say


def _is_printed(file: InputFile) -> bool:
    numbers = [int(found[1]) for line in file.top if (found := _NUMBERED.fullmatch(line)) and found[2]]
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    numbered = bool(steps) and 2 * len(numbers) > len(file.top)
    return numbered and (steps.count(1) > 0.7 * len(steps) or _is_padded(file.top, steps))


def _is_powershell(file: InputFile) -> bool:
    continued = [line for line in file.top if line.endswith("`")]
    return bool(continued) and all(re.search(r"[^`]{2} ?`$", line) and line.count("`") % 2 for line in continued)


def _is_padded(lines: list[str], steps: list[int]) -> bool:
    """`history | grep` leaves gaps between the numbers, but not in their layout."""
    return min(steps) > 0 and all(re.match(r"[ 0-9]{4}[0-9][ *] \S", line) for line in lines)


def _continued(lines: list[str], mark: str) -> Iterator[tuple[int, str]]:
    held = list[str]()
    for number, line in enumerate(lines, 1):
        if not (line or held):
            continue
        held.append(line.removesuffix(mark))
        if not line.endswith(mark) or number == len(lines):
            yield number + 1 - len(held), "\n".join(held)
            held.clear()


def _zsh_commands(file: InputFile, lines: list[str]) -> Iterator[Command]:
    for number, command in _continued(lines, "\\"):
        if timed := re.match(_ZSH, command):
            yield Command(number, int(timed[1]), command[timed.end() :])
        else:  # A leading colon is escaped, so that it is not taken for a time.
            yield Command(number, None, command[command.startswith("\\:") :])


def _powershell_commands(file: InputFile, lines: list[str]) -> Iterator[Command]:
    return (Command(number, None, command) for number, command in _continued(lines, "`"))


def _bash_commands(file: InputFile, lines: list[str]) -> Iterator[Command]:
    """All the lines between two times are one command, as in bash. Before the first time, each line is."""
    start, time, held, longest = 0, None, list[str](), (0, 0)
    for number, line in enumerate([*lines, "#0000000000"], 1):
        if timed := _BASH.fullmatch(line):
            if held:
                yield Command(start, time, "\n".join(held))
            longest = max(longest, (sum(map(bool, held)), start))
            start, time, held = number, int(timed[1]), []
        elif time is None:
            yield Command(number, None, line)
        else:
            held.append(line)
    if longest[0] > 1:
        (notes.warning if longest[0] > 9 else notes.info)(
            f"{file.name}: lines with no time join the command above, as in bash; the most are {longest[0]:,}, "
            f"after line {longest[1]}. If times were turned off there, each was a command."
        )


def _fish_commands(file: InputFile, lines: list[str]) -> Iterator[Command]:
    strays = [number for number, line in enumerate(lines, 1) if line[:1].strip() and not line.startswith("- cmd: ")]
    file.note_lines(strays, "belong to no command, and are left out")
    for number, (line, following) in enumerate(itertools.pairwise([*lines, ""]), 1):
        if line.startswith("- cmd: "):
            timed = _FISH_TIME.fullmatch(following)
            command = re.sub(r"\\([n\\])", lambda escape: "\n" if escape[1] == "n" else "\\", line[7:])
            yield Command(number, int(timed[1]) if timed else None, command)


def _printed_commands(file: InputFile, lines: list[str]) -> Iterator[Command]:
    """A line with no running number, or with a lower one, continues the command above."""
    commands = list[Command]()
    strays = list[int]()
    latest = -1
    for number, line in enumerate(lines, 1):
        if (found := _NUMBERED.fullmatch(line)) and (int(found[1]) > latest or re.match(r" +[0-9]+[ *] ", line)):
            commands.append(Command(number, None, found[2] or ""))
            latest = int(found[1])
        elif commands:
            commands[-1] = commands[-1]._replace(text=f"{commands[-1].text}\n{line}")
        elif line.strip():
            strays.append(number)
    file.note_lines(strays, "come before the first numbered command, and are left out")
    for command, (time, text) in zip(commands, _without_times([each.text for each in commands]), strict=True):
        yield command._replace(time=time, text=text)


Parser = Callable[[InputFile, list[str]], Iterator[Command]]
_HALF_A_START: dict[Parser, str] = {_zsh_commands: r": ?[\d:]*", _bash_commands: r"#\d*", _printed_commands: r" +\d*"}


def _table(parse: Parser, file: InputFile, choose: Chooser) -> Table:

    lines = _zsh_lines(file) if parse is _zsh_commands else list(file.lines())
    unended = bool(lines) and not file.ends_a_line()
    if unended and re.fullmatch(_HALF_A_START.get(parse, "(?!)"), lines[-1]):
        file.note_cut(len(lines))
        lines, unended = lines[:-1], False
    commands = [each for each in parse(file, lines) if each.text.strip()]
    if unended and commands and looks_cut(commands[-1].text, [each.text for each in commands[:-1]]):
        file.note_cut(commands.pop().line)
    columns: dict[str, list[Any]] = {"command": [each.text.strip() for each in commands]}
    times = [each.time for each in commands]
    are_clocks = all(_CLOCK.fullmatch(str(time)) for time in times)  # With no dates, they say less than the order.
    if (any(times) and not are_clocks) or file.reading.get("order_by"):
        columns["time"] = times
    kinds = {"command": pa.large_string(), "time": pa.string() if parse is _printed_commands else pa.timestamp("s")}
    chosen = choose({name: values[:PREVIEWED] for name, values in columns.items()})
    return Table([name and pa.array(columns[name], kinds[name]) for name in chosen], lambda row: commands[row].line)


def _shell(name: str, parse: Parser, test: Callable[[InputFile], bool], title: str = "", **more: Any) -> Format:
    def looks_like(file: InputFile) -> bool:
        return set(file.named) <= {"command"} and test(file)

    title, table = title or f"a {name} history", partial(_table, parse)
    return Format(name, title, looks_like=looks_like, table=table, item="command", typed=True, events_only=True, **more)


ZSH = _shell("zsh", _zsh_commands, _is_zsh, is_named=_is_named_zsh)
BASH = _shell("bash", _bash_commands, _is_bash)
FISH = _shell("fish", _fish_commands, _is_fish)
POWERSHELL = _shell("powershell", _powershell_commands, _is_powershell, is_named=_is_named_powershell)
PRINTED = _shell("history", _printed_commands, _is_printed, "the output of `history`")


def _without_times(texts: list[str]) -> list[tuple[str | None, str]]:
    """Each text's time, if it has one, and the rest. HISTTIMEFORMAT may be any format, so the commands show which."""
    if not (layout := _layout(texts[:: len(texts) // _SAMPLED + 1])):
        return [(None, text) for text in texts]
    found = map(layout.match, texts)
    return [
        (own["time"].strip("[( "), text[own.end() :]) if own else (None, text)
        for own, text in zip(found, texts, strict=True)
    ]


def _layout(texts: list[str]) -> re.Pattern[str] | None:
    """The pieces with which most of the texts begin, up to the last that can belong to a time."""
    patterns = {kind: re.compile(pattern) for kind, pattern in _PIECES.items()}
    places, kinds, end = dict.fromkeys(range(len(texts)), 0), list[str](), 0
    while len(kinds) < _MOST_PIECES:
        ends = {
            kind: {k: found.end() for k, at in places.items() if (found := pattern.match(texts[k], at))}
            for kind, pattern in patterns.items()
        }
        kind, places = max(ends.items(), key=lambda entry: len(entry[1]))
        if 2 * len(places) <= len(texts):
            break
        kinds.append(kind)
        end = end if kind in ("space", "mark") else len(kinds)
    time = "".join(f"(?:{_PIECES[kind]})" for kind in kinds[:end]) if kinds.count("number") > 1 else r"\[?\d{8,14}"
    # Marks after the time part it from the command, unless they begin the command, as in ./run.
    after = r"(?:[\])|:>,;]*+\s*+)" + r"(?:[^\w\s.]+\s+)?" * (kinds[end:].count("space") > 1)
    layout = re.compile(f"(?P<time>{time}){after}")
    return layout if 2 * sum(bool(layout.match(text)) for text in texts) > len(texts) else None
