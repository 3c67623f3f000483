"""Write the manual's three sample files into the current folder. One that is there already is left alone."""

import random
from collections.abc import Iterator
from datetime import datetime, timedelta
from pathlib import Path
from pydoc_data.topics import topics

draw = random.Random(0).random  # Python promises that this alone stays the same in every version.
HABITS = [["git status", "git add", "git commit", "git push"], ["git add", "git commit"], ["vim", "make"], ["ls"]]


def text() -> list[str]:
    """The start of Python's language reference."""
    return [line.strip() for name in sorted(topics) for line in topics[name].split("\n") if line.strip()][:2_000]


def history() -> Iterator[str]:
    """A made-up zsh history. Half way, `make` gives way to `cargo build`."""
    commands = [command for _ in range(500) for command in HABITS[int(len(HABITS) * draw())]]
    commands[1_000] = "sudo reboot"
    for step, command in enumerate([*commands, "git add"]):
        yield f": {1_700_000_000 + 60 * step}:0;{'cargo build' if command == 'make' and step > 600 else command}"


def clicks() -> Iterator[str]:
    """Made up too: a new offer draws visits from the search page, and later the help page is needed less."""
    yield "time,page"
    for step in range(6_000):
        pages = ["/home"] * 15 + ["/item"] * 15 + ["/search"] * 5
        pages += ["/search" if step < 2_000 else "/new offer"] * 10
        pages += ["/help"] * (5 if step < 4_300 else 1)
        yield f"{datetime(2024, 3, 1) + timedelta(minutes=17 * step)},{pages[int(len(pages) * draw())]}"


if __name__ == "__main__":
    for name, lines in {"my_text.txt": text(), "zsh_history": history(), "clicks.csv": clicks()}.items():
        if not Path(name).exists():
            Path(name).write_text("".join(f"{line}\n" for line in lines), "utf-8")
