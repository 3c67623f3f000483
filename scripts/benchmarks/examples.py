"""What examples teach the `words` interpreter, beside Morfessor and SentencePiece."""

import random
import tempfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from expedition.analysis.word_scores import word_counts, word_scores
from scripts.benchmarks import morfessor_peer
from scripts.benchmarks.data import LANGUAGES, MORPHEMES, Lab
from scripts.benchmarks.speed import Rows, best_run
from scripts.benchmarks.tokenizers import exported, pieces_of
from scripts.benchmarks.words import EPISODES, WORDS, as_file, left_out, sentencepiece, trial
from scripts.fitting.nets import split

DRAWS = 3


def draws(seen: list[str], size: int) -> list[list[str]]:
    return [random.Random(seed).sample(seen, size) for seed in range(DRAWS)]


def score(seen: list[str], unseen: list[str], examples: list[str] | None, measure: str) -> float:
    with trial(seen, EPISODES, remove_spaces=True, examples=examples) as run:
        return float(run.evaluate(as_file(unseen))[measure])


def morphemes(lab: Lab) -> Rows:
    """The shipped weights never saw these lists, but they did see English words: so English's fold is left out."""
    yield ["boundary F1", "no examples", "100", "1,000", "Morfessor: 100", "1,000"]
    table = []
    for name in MORPHEMES:
        seen, unseen = split(lab.lines(f"morphemes/{name}"))
        with left_out(lab, "nsf"):
            row: list[Any] = [score(seen, unseen, None, "boundary_f1")]
            row += [np.mean([score(seen, unseen, own, "boundary_f1") for own in draws(seen, n)]) for n in (100, 1_000)]
        table.append(row + [np.mean(morfessor_peer.tuned(seen, draws(seen, n), unseen), 0)[1] for n in (100, 1_000)])
    for name, row in zip([*MORPHEMES, "mean"], [*table, np.mean(table, axis=0)], strict=True):
        yield [name, *(f"{value:.3f}" for value in row)]


def taught_words(lab: Lab) -> Rows:
    yield ["word F1", "no examples", "10 lines", "100 lines"]
    table: list[list[Any]] = []
    for name in LANGUAGES:
        seen, unseen = split(lab.lines(f"words/{name}"))
        with left_out(lab, name):
            taught = (np.mean([score(seen, unseen, own, "word_f1") for own in draws(seen, n)]) for n in (10, 100))
            table.append([score(seen, unseen, None, "word_f1"), *taught])
    for name, row in zip([*LANGUAGES, "mean"], [*table, np.mean(table, axis=0)], strict=True):
        yield [name, *(f"{value:.3f}" for value in row)]


def teaching_time(lab: Lab) -> Rows:
    yield ["27,000 words, 100 examples", "the whole command", "Morfessor's training", "ratio"]
    for name in ("ces", "eng"):
        seen, unseen = split(lab.lines(f"morphemes/{name}"))
        with tempfile.TemporaryDirectory() as folder:
            (words := Path(folder, "words.txt")).write_text("\n".join("".join(line.split()) for line in seen), "utf-8")
            (examples := Path(folder, "examples.txt")).write_text("\n".join(draws(seen, 100)[0]), "utf-8")
            ours = best_run(words, EPISODES, 3, (*WORDS, "--examples", str(examples)))
        theirs = np.mean(morfessor_peer.tuned(seen, draws(seen, 100), unseen), 0)[0]
        yield [name, f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.3f}"]


def morpheme_tokenizers(lab: Lab) -> Rows:
    """All learn from the English list, and have as many pieces."""
    seen, unseen = split(lab.lines("morphemes/eng"))
    words, tests = (["".join(line.split()) for line in lines] for lines in (seen, unseen))
    plain = {"add_dummy_prefix": False, "normalization_rule_name": "identity", "byte_fallback": True}
    yield ["English, unseen words", "pieces", "boundary F1", "tokens a word"]

    def measured(splits: list[list[str]]) -> tuple[float, float]:
        return word_scores(word_counts(unseen, splits))["boundary_f1"] or 0.0, sum(map(len, splits)) / len(splits)

    ours: dict[int, list[tuple[float, float]]] = {2_000: [], 8_000: []}
    for examples in draws(seen, 100):
        with left_out(lab, "nsf"), trial(words, EPISODES, examples=examples) as run:
            for size, own in ours.items():
                own.append(measured(list(map(partial(pieces_of, exported(run, size)), tests))))
    for size, own in ours.items():
        rows = {"ours, from 100 examples": np.mean(own, axis=0)}
        for kind in ("unigram", "bpe"):
            found = sentencepiece(words, size, model_type=kind, **plain).encode(tests, out_type=str)
            rows[f"SentencePiece {kind}"] = np.array(measured(found))
        yield from ([name, f"{size:,}", f"{f1:.3f}", f"{tokens:.2f}"] for name, (f1, tokens) in rows.items())
    yield ["the true morphemes", "", "", f"{measured([line.split() for line in unseen])[1]:.2f}"]
