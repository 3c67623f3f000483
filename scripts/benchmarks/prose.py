"""`--prose`: what it gives back of messy text, what it costs clean text, and its time."""

import gzip
import html
import itertools
import re
import tempfile
import textwrap
from collections.abc import Callable
from functools import partial
from pathlib import Path

from expedition.reproduce.lab import TERMS, Lab
from scripts.benchmarks.phrases import EPISODES, first_phrases, share_of_terms
from scripts.benchmarks.speed import Rows, in_turns, time_and_memory
from scripts.benchmarks.words import trial

ABSTRACTS = 300
LICENCE = [f"Section {k}: the Shelf Archive licence covers each electronic work, free of charge." for k in range(60)]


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
    "wrapped at 70 columns": lambda texts: list(map(wrapped, texts)),
    "hyphenated at 50": lambda texts: list(map(hyphenated, texts)),
    "HTML": lambda texts: [f'<div class="main text"><p>{html.escape(text)}</p></div>' for text in texts],
    "with a licence": lambda texts: ["*** START OF THE BOOK ***", *texts, "*** END OF THE BOOK ***", *LICENCE],
    "entities": lambda texts: [re.sub("[-']", lambda mark: f"&#{ord(mark[0])};", text) for text in texts],
}


def _best(lines: list[str], prose: bool) -> set[str]:
    with trial("\n".join(lines).split("\n"), EPISODES, "phrases", prose=prose) as run:
        return set(run.phrases()["text"][:100].str.lower())


def overlaps(lab: Lab) -> Rows:
    clean = abstracts(lab, ABSTRACTS)
    wanted = {prose: _best(clean, prose) for prose in (False, True)}
    yield ["of the clean text's first 100 phrases", "without", "with --prose"]
    for name, mess in MESSES.items():
        yield [name, *(str(len(_best(mess(clean), prose) & wanted[prose])) for prose in wanted)]


def clean_texts(lab: Lab) -> Rows:
    def share(name: str, prose: bool) -> str:
        with trial(lab.lines(f"terms/{name}.txt"), EPISODES, "phrases", prose=prose) as run:
            return f"{share_of_terms(lab, name, first_phrases(run.phrases()['text'])):.3f}"

    yield ["true terms among the first 200", *TERMS]
    for name, prose in ("without", False), ("with --prose", True):
        yield [name, *(share(text, prose) for text in TERMS)]


def prose_time(lab: Lab) -> Rows:
    def one_pass(text: str, *options: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            Path(folder, "text").write_text(text, "utf-8")
            command = ("run", Path(folder, "text"), "--interpreter", "phrases", "--episodes", "all")
            time_and_memory(*command, "--out", Path(folder, "run"), *options)

    texts = abstracts(lab, 8_000)
    tenth, whole = ("\n".join(map(wrapped, own)) for own in (texts[: len(texts) // 10], texts))
    flat = "".join(f"<div><p>{html.escape(text)}</p></div>" for text in texts)
    nested = flat.replace("</div>", "") + "</div>" * len(texts)
    works = [partial(one_pass, whole), *(partial(one_pass, text, "--prose") for text in (whole, tenth, flat, nested))]
    without, with_it, small, flat_time, nested_time = in_turns([*works], 3)
    yield [f"one pass of `phrases` over {len(texts):,} wrapped abstracts", "seconds", "ratio"]
    yield ["with --prose, against without", f"{with_it:.1f}", f"{with_it / without:.2f}"]
    yield ["against a tenth of them", "", f"{with_it / small:.1f}"]
    yield ["as nested HTML, against flat", f"{nested_time:.1f}", f"{nested_time / flat_time:.2f}"]
