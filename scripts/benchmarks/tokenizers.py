"""The exported tokenizer, beside `segment` and SentencePiece."""

import time
from pathlib import Path
from typing import Any

from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows
from scripts.benchmarks.words import sentencepiece, trial


def exported(run: Any, top: int | None) -> Any:
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(run.export(run.path / "tokenizer.json", top=top, force=True)["out"])
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer


def pieces_of(tokenizer: Any, line: str) -> list[str]:
    """The bytes that spell one character make one piece."""
    ends = sorted({end for _, end in tokenizer.encode(line).offsets})
    return [line[start:end] for start, end in zip([0, *ends], ends, strict=False)]


def agreement(run: Any, tokenizer: Any, lines: list[str]) -> str:
    same = sum(pieces_of(tokenizer, line) == own for line, own in zip(lines, run.segment(lines), strict=True))
    return f"{same / len(lines):.1%}"


def export(lab: Lab) -> Rows:
    (seen, unseen), columns = lab.split_nsf(), []
    kinds: dict[str, Any] = {
        "lossless": {"remove_extra_whitespaces": False, "normalization_rule_name": "identity"},
        "its defaults": {},
    }
    theirs = [
        sum(map(len, sentencepiece(seen, 16_000, byte_fallback=True, **k).encode(unseen))) for k in kinds.values()
    ]
    for interpreter in ("words", "guided"):
        with trial(seen, 300_000, interpreter) as run:
            small = exported(run, 16_000)
            own = [f"{sum(len(small.encode(line).ids) for line in unseen) / each:.3f}" for each in theirs]
            own += [agreement(run, exported(run, None), unseen), agreement(run, small, unseen)]
            run.explore(Path(run.path) / "compiled.html", top=10)
            started = time.perf_counter()
            page = run.explore(Path(run.path) / "page.html")
            explorer = f"{page['bytes'] / 1e6:.1f} MB in {time.perf_counter() - started:.1f} s"
        with trial(seen, 300_000, interpreter, remove_spaces=True) as run:
            lines = ["".join(line.split()) for line in unseen]
            columns.append([*own, agreement(run, exported(run, None), lines), explorer])
    names = [f"tokens at 16,000 pieces, over SentencePiece's ({name})" for name in kinds]
    names += ["lines split as by segment: every concept", "the same at 16,000 pieces", "the same with no spaces"]
    yield ["after 300,000 NSF episodes", "words", "guided"]
    yield from map(list, zip([*names, "the explorer"], *columns, strict=True))
