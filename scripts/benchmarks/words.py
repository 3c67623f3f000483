"""The guided interpreter beside SentencePiece and ELeVE, and its exported tokenizer."""

import io
import itertools
import sys
import tempfile
import time
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import expedition
from expedition.evaluation.words import word_counts, word_scores
from expedition.experiments.lab import WORD_CORPORA, Lab
from scripts.benchmarks.speed import PEAK, Rows, best_run, run_command, seconds

GUIDED = ("--interpreter", "guided")
PIECES = (1_000, 2_000, 4_000, 8_000, 16_000)  # beyond the alphabet


@contextmanager
def trial(lines: list[str], episodes: int, **options: Any) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder:
        yield expedition.simulate(lines=lines, out=folder, episodes=episodes, interpreter="guided", **options)


def as_file(lines: list[str]) -> io.StringIO:
    return io.StringIO("\n".join(lines))


def chunks(line: str) -> list[str]:
    """The line without its spaces, cut wherever the Unicode category changes, which `guided` knows too."""
    kinds = {"L": 0, "M": 0, "N": 1}
    runs = itertools.groupby("".join(line.split()), lambda character: kinds.get(unicodedata.category(character)[0]))
    return ["".join(run) for _, run in runs]


def peer_f1(lines: list[str], split: Callable[[str], list[str]]) -> float:
    pieces = ([piece for chunk in chunks(line) for piece in split(chunk)] for line in lines)
    return word_scores(word_counts(lines, pieces))["word_f1"] or 0.0


def sentencepiece(texts: list[str], size: int, **options: Any) -> Any:
    import sentencepiece

    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(texts), model_writer=(model := io.BytesIO()), vocab_size=size, num_threads=2,
        hard_vocab_limit=False, character_coverage=1.0, minloglevel=2, **options,
    )  # fmt: skip
    return sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())


def best_sentencepiece(lines: list[str], scored: list[str]) -> float:
    texts = [chunk for line in lines for chunk in chunks(line)]
    plain = {"add_dummy_prefix": False, "normalization_rule_name": "identity", "split_by_unicode_script": False}
    models = (sentencepiece(texts, len(set("".join(texts))) + size, **plain) for size in PIECES)
    return max(peer_f1(scored, partial(model.encode, out_type=str)) for model in models)


def eleve(lines: list[str], scored: list[str], longest: int) -> float:
    try:
        from eleve import MemoryStorage, Segmenter
    except ImportError:
        return float("nan")
    storage = MemoryStorage(longest + 1)
    for chunk in itertools.chain.from_iterable(map(chunks, lines)):
        storage.add_sentence(list(chunk))
    storage.update_stats()
    segmenter = Segmenter(storage)
    scored = scored[:: max(len(scored) // 2_000, 1)]  # It is slow.
    return peer_f1(scored, lambda chunk: ["".join(word) for word in segmenter.segment(list(chunk))])


def word_f1(lab: Lab) -> Rows:
    """On the lines that were learned from; then, after learning from the first nine tenths, on the other lines."""
    yield ["word F1", "guided", "at 500,000", "SentencePiece", "ELeVE", "unseen: guided", "SentencePiece", "ELeVE"]
    table = []
    for name in WORD_CORPORA:
        lines, longest, row = lab.lines(f"words/{name}"), 4 if name in ("zh", "ja") else 10, []
        first = lines[: len(lines) * 9 // 10]
        unseen = sorted(set(lines) - set(first))
        for learned, scored in ((lines, lines), (first, unseen)):
            with trial(learned, 100_000, remove_spaces=True) as run:
                row.append(run.evaluate(as_file(scored))["word_f1"])
                if learned is lines:
                    row.append(expedition.resume(run, episodes=500_000).evaluate(as_file(lines))["word_f1"])  # type: ignore[union-attr]
            row += [best_sentencepiece(learned, scored), eleve(learned, scored, longest)]
        table.append(row)
    for name, row in zip([*WORD_CORPORA, "mean"], [*table, np.mean(table, axis=0)], strict=True):
        yield [name, *("not installed" if np.isnan(value) else f"{value:.3f}" for value in row)]


def word_costs(lab: Lab) -> Rows:
    (seen, unseen), nsf, unspaced = lab.split_nsf(), lab.path("nsf"), lab.path("words/nsf")
    yield ["guided, on NSF", "measured", "from"]
    with trial(seen, 30_000) as run:
        yield ["bad splits, 30,000 episodes", f"{run.summary()['bad_split_ratio']:.3f}", ""]
    with trial(seen, 300_000) as run:
        yield ["bits a character, 300,000 episodes", f"{run.evaluate(as_file(unseen))['bits_per_character']:.3f}", ""]
    ours, theirs = best_run(nsf, 300_000, 2, GUIDED), best_run(nsf, 300_000, 2)
    yield ["time for 300,000, over search's", f"{ours / theirs:.2f}", f"{ours:.1f} s, {theirs:.1f} s"]
    texts = ["".join(line.split()) for line in lab.lines("words/nsf")]

    def learn() -> None:
        with trial(texts, 100_000):
            pass

    theirs = seconds(partial(sentencepiece, texts, 8_000), 3)
    for name, ours in (
        ("simulate", seconds(learn, 3)),
        ("the command", best_run(unspaced, 100_000, 3, (*GUIDED, "--remove-spaces"))),
    ):
        label = f"100,000 on words/nsf, times faster than SentencePiece: {name}"
        yield [label, f"{theirs / ours:.1f}", f"{ours:.1f} s, {theirs:.1f} s"]
    small = best_run(nsf, 100_000, 2, GUIDED)
    large, peak = run_command(nsf, 1_000_000, GUIDED, (sys.executable, "-c", PEAK))
    yield ["an episode of a million, over one of 100,000", f"{large / small / 10:.2f}", f"{large:.1f} s, {small:.1f} s"]
    yield ["memory for a million", f"{int(peak) / 1e9:.2f} GB", ""]


def exported(run: Any, top: int | None) -> Any:
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(run.export(run.path / "tokenizer.json", top=top, force=True)["out"])
    return tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer


def agreement(run: Any, tokenizer: Any, lines: list[str]) -> str:
    def pieces(line: str) -> list[str]:
        return [tokenizer.decode([id_]) for id_ in tokenizer.encode(line).ids]

    same = sum(pieces(line) == own for line, own in zip(lines, run.segment_file(as_file(lines)), strict=True))
    return f"{same / len(lines):.1%}"


def export(lab: Lab) -> Rows:
    seen, unseen = lab.split_nsf()
    yield ["after 300,000 NSF episodes", "measured"]
    with trial(seen, 300_000) as run:
        small = exported(run, 16_000)
        ours = sum(len(small.encode(line).ids) for line in unseen)
        for name, options in (
            ("lossless", {"remove_extra_whitespaces": False, "normalization_rule_name": "identity"}),
            ("its defaults", {}),
        ):
            theirs = sum(map(len, sentencepiece(seen, 16_000, byte_fallback=True, **options).encode(unseen)))
            yield [f"tokens at 16,000 pieces, over SentencePiece's ({name})", f"{ours / theirs:.3f}"]
        yield ["lines split as by segment: every concept", agreement(run, exported(run, None), unseen)]
        yield ["the same at 16,000 pieces", agreement(run, small, unseen)]
        run.explore(Path(run.path) / "compiled.html", top=10)
        started = time.perf_counter()
        page = run.explore(Path(run.path) / "page.html")
        yield ["the explorer", f"{page['bytes'] / 1e6:.1f} MB in {time.perf_counter() - started:.1f} s"]
    with trial(["".join(line.split()) for line in seen], 300_000) as run:
        lines = ["".join(line.split()) for line in unseen]
        yield ["lines split as by segment, with no spaces", agreement(run, exported(run, None), lines)]
