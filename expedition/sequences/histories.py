"""Shell histories: zsh's, bash's with times, and fish's. A command of several lines is one item."""

import io
import operator
import re
from collections.abc import Iterator

from expedition.text.files import Member

Lines = list[tuple[int, str]]
Commands = Iterator[tuple[int, int | None, str]]  # each with its line and, if known, its time in seconds

_ZSH = re.compile(r": ?([0-9]{9,11}):[0-9]+;(.*)", re.DOTALL)
_BASH = re.compile(r"#([0-9]{9,11})\s*")
_FISH_TIME = re.compile(r"\s+when: ([0-9]{1,11})\s*")


def is_zsh(member: Member) -> bool:
    """Known before decoding, since zsh escapes some bytes, and what it writes is then not UTF-8."""
    named = re.search(r"(zsh_history|zhistory|histfile)(\.(gz|bz2|xz|zst))?$", member.name)
    return bool(named or re.search(rb"(?m)^(\xef\xbb\xbf)?: ?[0-9]{9,11}:[0-9]+;", member.head(1 << 20)))


def unescaped(member: Member) -> Member:
    """zsh writes a special byte as 0x83, then the byte with its bit 5 flipped. A copy may have lost that."""
    data = member.head(-1)
    plain = re.sub(rb"\x83([\x20\x80-\x82\xa3-\xbf])", lambda escape: bytes([escape[1][0] ^ 32]), data)

    def bad(raw: bytes) -> int:
        return raw.decode(errors="replace").count("\ufffd")

    return Member(member.name, io.BytesIO(plain if bad(plain) <= bad(data) else data))


def shell_of(lines: Lines) -> str | None:
    """Times may have been turned on long after the history began, so every line is looked at."""
    if lines and lines[0][1].startswith("- cmd: "):
        return "fish"
    if lines and _ZSH.match(lines[0][1]):
        return "zsh"
    timed = [line[0] == "#" and bool(_BASH.fullmatch(line)) for _, line in lines]
    # A command follows nearly every time, which tells a history from a list of items such as #1234567890.
    return "bash" if 10 * sum(map(operator.gt, timed, timed[1:])) > 9 * sum(timed[:-1]) else None


def zsh_commands(lines: Lines) -> Commands:
    held = list[str]()
    for place, (number, line) in enumerate(lines, 1):
        if line.endswith("\\") and place < len(lines) and lines[place][0] == number + 1:
            held.append(line[:-1])
            continue
        command = "\n".join([*held, line.removesuffix("\\")])
        timed = _ZSH.fullmatch(command)
        yield number - len(held), int(timed[1]) if timed else None, timed[2] if timed else command
        held.clear()


def bash_commands(lines: Lines) -> Commands:
    """All the lines between two times are one command. Before the first time, each line is."""
    start, time, held = 0, None, list[str]()
    for number, line in [*lines, (0, "#0000000000")]:
        if timed := _BASH.fullmatch(line):
            if held:
                yield start, time, "\n".join(held)
            start, time, held = number, int(timed[1]), []
        elif time is None:
            yield number, None, line
        else:
            held.append(line)


def fish_commands(lines: Lines) -> Commands:
    for place, (number, line) in enumerate(lines, 1):
        if line.startswith("- cmd: "):
            timed = _FISH_TIME.fullmatch(lines[place][1]) if place < len(lines) else None
            command = re.sub(r"\\([n\\])", lambda escape: "\n" if escape[1] == "n" else "\\", line[7:])
            yield number, int(timed[1]) if timed else None, command


SHELLS = {"zsh": zsh_commands, "bash": bash_commands, "fish": fish_commands}
