"""Reading documents: what it gives back of messy text, what it costs clean text, and its time."""

import gzip
import html
import itertools
import re
import tempfile
import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import expedition
from scripts.benchmarks.data import TERMS, Lab
from scripts.benchmarks.phrases import EPISODES, first_phrases, share_of_terms
from scripts.benchmarks.speed import Rows, in_turns, time_and_memory
from scripts.benchmarks.words import trial

ABSTRACTS = 300
LICENCE = [f"Section {k}: the Project Gutenberg licence covers each electronic work, for free." for k in range(60)]
START = "*** START OF THE PROJECT GUTENBERG EBOOK ABSTRACTS ***"
MODES = {"--no-prose": False, "default": None, "--prose": True}


def abstracts(lab: Lab, count: int) -> list[str]:
    """Each on one line."""
    blocks = (" ".join(block.split()) for block in read(lab.path("nsf")).split("\n\n"))
    return list(itertools.islice((text for text in blocks if 300 < len(text) < 1_000), count))


def read(path: Path) -> str:
    with gzip.open(path, "rt", encoding="utf-8") as file:
        return file.read()


def wrapped(text: str) -> str:
    return textwrap.fill(text, 70, break_on_hyphens=False) + "\n"


def hyphenated(text: str) -> str:
    """A long word may be split after its third letter."""
    lines = textwrap.wrap(re.sub(r"(?<= [a-z]{3})(?=[a-z]{4})", "\0-", text), 50)
    return "\n".join(lines).replace("\0-\n", "-\n").replace("\0-", "") + "\n"


MESSES: dict[str, Callable[[list[str]], list[str]]] = {
    "wrapped.txt": lambda texts: list(map(wrapped, texts)),
    "hyphenated.txt": lambda texts: list(map(hyphenated, texts)),
    "page.html": lambda texts: [f'<div class="main text"><p>{html.escape(text)}</p></div>' for text in texts],
    "licence.txt": lambda texts: [START, *texts, START.replace("START", "END"), *LICENCE],
    "entities.txt": lambda texts: [re.sub("[-']", lambda mark: f"&#{ord(mark[0])};", text) for text in texts],
}


def _best(name: str, lines: list[str], prose: bool | None) -> set[str]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_text("\n".join(lines), "utf-8")
        run: Any = expedition.simulate(
            path, out=Path(folder, "run"), episodes=EPISODES, interpreter="phrases", prose=prose
        )
        return set(run.phrases()["text"][:100].str.lower())


def overlaps(lab: Lab) -> Rows:
    clean = abstracts(lab, ABSTRACTS)
    wanted = {prose: _best("clean.txt", clean, prose) for prose in MODES.values()}
    yield ["of the clean text's first 100 phrases", *MODES]
    for name, mess in MESSES.items():
        yield [name, *(str(len(_best(name, mess(clean), prose) & wanted[prose])) for prose in wanted)]


def clean_texts(lab: Lab) -> Rows:
    def share(name: str, prose: bool | None) -> str:
        with trial(lab.lines(f"terms/{name}.txt"), EPISODES, "phrases", prose=prose) as run:
            return f"{share_of_terms(lab, name, first_phrases(run.phrases()['text'])):.3f}"

    yield ["true terms among the first 200", *TERMS]
    for name, prose in MODES.items():
        yield [name, *(share(text, prose) for text in TERMS)]


def prose_time(lab: Lab) -> Rows:
    def one_pass(name: str, text: str, *options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, name).write_text(text, "utf-8")
            command = ("run", Path(folder, name), "--interpreter", "phrases", "--episodes", "all")
            time_and_memory(*command, "--out", Path(folder, "run"), *options)

    texts = abstracts(lab, 8_000)
    whole = "\n".join(map(wrapped, texts))
    flat = "".join(f"<div><p>{html.escape(text)}</p></div>" for text in texts)
    nested = flat.replace("</div>", "") + "</div>" * len(texts)
    cases = [("a.txt", whole, "--no-prose"), ("a.txt", whole), ("a.html", flat), ("a.html", nested)]
    unjoined, joined, flat_time, nested_time = in_turns([partial(one_pass, *case) for case in cases], 2)
    yield [f"one pass of `phrases` over {len(texts):,} wrapped abstracts", "seconds", "ratio"]
    yield ["by default, against --no-prose", f"{joined:.1f}", f"{joined / unjoined:.2f}"]
    yield ["as nested HTML, against flat", f"{nested_time:.1f}", f"{nested_time / flat_time:.2f}"]
