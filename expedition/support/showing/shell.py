"""Commands to suggest, spelled so that they work when pasted into the user's shell."""

import os
import re
import shlex
import sys

from expedition.support.showing.visible import printable

# How the user starts us. The command line sets it.
program = ["expedition"]


def command(*arguments: object) -> str:
    return " ".join(
        printable(quoted(os.fspath(each) if isinstance(each, os.PathLike) else str(each)))
        for each in [*program, *arguments]
    )


def quoted(argument: str) -> str:
    """cmd.exe keeps single quotes, and both it and PowerShell take double ones."""
    if sys.platform != "win32":
        return shlex.quote(argument)
    return argument if re.fullmatch(r"[\w.:/\\-]+", argument) else '"' + re.sub(r"(\\+)$", r"\1\1", argument) + '"'


def survives(argument: str) -> bool:
    """False if some shell of this system would change it, however it is quoted."""
    return argument.isprintable() and not (sys.platform == "win32" and re.search('["%$`!]', argument))
