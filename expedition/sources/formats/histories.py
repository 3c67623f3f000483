"""Shell histories, and what `history` prints. A command of several lines is one item."""

import io
import itertools
import operator
import re
from collections.abc import Iterator
from typing import NamedTuple

from expedition.errors import notes
from expedition.sources.decode.lines import text_chunks
from expedition.sources.find.member import Member
from expedition.text.normal import nfc

Lines = list[tuple[int, str]]  # those that are not empty, each with its number


class Command(NamedTuple):
    line: int
    time: int | str | None  # in seconds, or as it was printed
    text: str


_ZSH = r": ?([0-9]{9,11}):-?[0-9]+;"
_BASH = re.compile(r"#([0-9]{9,11})\s*")
_FISH_TIME = re.compile(r"\s+when: ([0-9]{1,11})\s*")
_NUMBERED = re.compile(r" *([0-9]{1,9})\*?(?:\s+(.*))?")
_PRINTED_TIME = re.compile(
    r"\[?((?:[0-9]{1,4}[-/.][0-9]{1,2}[-/.][0-9]{1,4}[ T])?[0-9]{1,2}:[0-9]{2}(?::[0-9]{2})?)\]?:?\s+"
)
_PACKED = r"(\.(gz|bz2|xz|zst))?$"


def shell_by_bytes(member: Member) -> str | None:
    """zsh must be known before decoding, since it escapes some bytes, and what it writes is then not UTF-8."""
    if re.search(rf"Host_history\.txt{_PACKED}", member.name, re.IGNORECASE):
        return "powershell"
    if re.search(rf"(zsh_history|zhistory|histfile){_PACKED}", member.name):
        return "zsh"
    lines = re.split(rb"(?<!\\)(?<!\\\r)\n", member.head(1 << 20).removeprefix(b"\xef\xbb\xbf").strip())
    timed = [bool(re.match(_ZSH.encode(), line)) for line in lines]
    # Times may have been turned on late, but one line that only looks timed does not make a history zsh's.
    count, since = sum(timed), len(timed) - timed.index(True) if any(timed) else 0
    named_bash = re.search(rf"bash_history{_PACKED}", member.name)
    return "zsh" if 2 * count >= since > 0 and (4 * count > len(lines) or (count > 1 and not named_bash)) else None


def zsh_lines(member: Member, encoding: str | None) -> list[str]:
    """zsh writes a special byte as 0x83, then the byte with its bit 5 flipped. A copy may have lost that.

    Only a line feed ends a line, since a command may hold a carriage return.
    """
    data = member.head(-1)
    plain = re.sub(rb"\x83([\x20\x80-\x82\xa3-\xbf])", lambda escape: bytes([escape[1][0] ^ 32]), data)
    data = min(plain, data, key=lambda raw: raw.decode(errors="replace").count("\ufffd"))
    text = "".join(text_chunks(Member(member.name, io.BytesIO(data)), encoding, translate=b"\n" not in data))
    return re.split("\r?\n", nfc(text).removesuffix("\n").removesuffix("\r"))


def shell_of(lines: Lines) -> str | None:
    """Times may have been turned on long after the history began, so every line is looked at."""
    if lines and lines[0][1].startswith("- cmd: "):
        return "fish"
    timed = [line[0] == "#" and bool(_BASH.fullmatch(line)) for _, line in lines]
    # A command follows nearly every time, which tells a history from a list of items such as #1234567890.
    if 10 * sum(map(operator.gt, timed, timed[1:])) > 9 * sum(timed[:-1]):
        return "bash"
    top = [line for _, line in lines[:1000]]
    if 2 * sum(bool(re.match(_ZSH, line)) for line in top) > len(top):  # in UTF-16, say
        return "zsh"
    numbers = [int(found[1]) for line in top if (found := _NUMBERED.fullmatch(line)) and found[2]]
    steps = [later - earlier for earlier, later in itertools.pairwise(numbers)]
    if steps and 2 * len(numbers) > len(top) and (steps.count(1) > 0.7 * len(steps) or _is_padded(top, steps)):
        return "history"
    continued = [line for line in top if line.endswith("`")]
    return (
        "powershell"
        if continued and all(re.search(r"[^`]{2} ?`$", line) and line.count("`") % 2 for line in continued)
        else None
    )


def _is_padded(lines: list[str], steps: list[int]) -> bool:
    """`history | grep` leaves gaps between the numbers, but not in their layout."""
    return min(steps) > 0 and all(re.match(r"[ 0-9]{4}[0-9][ *] \S", line) for line in lines)


def _continued(lines: list[str], mark: str) -> Iterator[tuple[int, str]]:
    held = list[str]()
    for number, line in enumerate(lines, 1):
        held.append(line.removesuffix(mark))
        if not line.endswith(mark) or number == len(lines):
            yield number + 1 - len(held), "\n".join(held)
            held.clear()


def zsh_commands(name: str, lines: list[str]) -> Iterator[Command]:
    for number, command in _continued(lines, "\\"):
        if timed := re.match(_ZSH, command):
            yield Command(number, int(timed[1]), command[timed.end() :])
        else:  # A leading colon is escaped, so that it is not taken for a time.
            yield Command(number, None, command[command.startswith("\\:") :])


def powershell_commands(name: str, lines: list[str]) -> Iterator[Command]:
    return (Command(number, None, command) for number, command in _continued(lines, "`"))


def bash_commands(name: str, lines: list[str]) -> Iterator[Command]:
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
            f"{name}: lines with no time join the command above, as in bash; the most are {longest[0]:,}, "
            f"after line {longest[1]}. If times were turned off there, each was a command."
        )


def fish_commands(name: str, lines: list[str]) -> Iterator[Command]:
    for number, (line, following) in enumerate(itertools.pairwise([*lines, ""]), 1):
        if line.startswith("- cmd: "):
            timed = _FISH_TIME.fullmatch(following)
            command = re.sub(r"\\([n\\])", lambda escape: "\n" if escape[1] == "n" else "\\", line[7:])
            yield Command(number, int(timed[1]) if timed else None, command)


def printed_commands(name: str, lines: list[str]) -> Iterator[Command]:
    """A line with no running number, or with a lower one, continues the command above."""
    commands, latest = list[Command](), -1
    for number, line in enumerate(lines, 1):
        if (found := _NUMBERED.fullmatch(line)) and (int(found[1]) > latest or re.match(r" +[0-9]+[ *] ", line)):
            commands.append(Command(number, None, found[2] or ""))
            latest = int(found[1])
        elif commands:
            commands[-1] = commands[-1]._replace(text=f"{commands[-1].text}\n{line}")
        elif line.strip():
            notes.info(f"{name}, line {number}: left out, since it comes before the first numbered command.")
    times = [_PRINTED_TIME.match(command.text) for command in commands]
    mostly = 2 * sum(map(bool, times)) > len(times)
    for command, timed in zip(commands, times, strict=True):
        yield command._replace(time=timed[1], text=command.text[timed.end() :]) if timed and mostly else command


SHELLS = {
    "zsh": zsh_commands, "bash": bash_commands, "fish": fish_commands, "powershell": powershell_commands,
    "history": printed_commands,
}  # fmt: skip
