"""The `words` interpreter beside `guided` and SentencePiece."""

import io
import itertools
import os
import sys
import tempfile
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

import expedition
from expedition.analysis.word_scores import word_counts, word_scores
from expedition.learners.words.weights import VARIABLE
from scripts.benchmarks.data import LANGUAGES, Lab
from scripts.benchmarks.speed import PEAK, Rows, in_turns, run_command, seconds
from scripts.fitting.nets import split, weights_without

WORDS, GUIDED = ("--interpreter", "words"), ("--interpreter", "guided")
EPISODES = 100_000
PIECES = (1_000, 2_000, 4_000, 8_000, 16_000)  # beyond the alphabet


@contextmanager
def trial(lines: list[str], episodes: int, interpreter: str = "words", **options: Any) -> Iterator[Any]:
    with tempfile.TemporaryDirectory() as folder:
        yield expedition.simulate(lines=lines, out=folder, episodes=episodes, interpreter=interpreter, **options)


def left_out(lab: Lab, name: str) -> Any:
    """A context in which new trials take weights that were fitted without this corpus's language."""
    return mock.patch.dict(os.environ, {VARIABLE: str(weights_without(lab, name))})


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


def unseen_f1(lab: Lab, name: str, interpreter: str) -> tuple[float, float]:
    """After a trial on the first nine tenths: on the other lines, and on a tenth of those that it learned from."""
    seen, unseen = split(lab.lines(f"words/{name}"))
    with left_out(lab, name), trial(seen, EPISODES, interpreter, remove_spaces=True) as run:
        return run.evaluate(as_file(unseen))["word_f1"], run.evaluate(as_file(seen[::10]))["word_f1"]


def _with_means(table: list[Any]) -> Rows:
    for name, row in zip([*LANGUAGES, "mean"], [*table, np.mean(table, axis=0)], strict=True):
        yield [name, *(f"{value:.3f}" for value in row)]


def left_out_scores(lab: Lab) -> Rows:
    yield ["word F1, language left out", "unseen lines", "seen lines"]
    yield from _with_means([unseen_f1(lab, name, "words") for name in LANGUAGES])


def word_f1(lab: Lab) -> Rows:
    yield ["word F1", "words: unseen", "seen", "guided: unseen", "seen", "SentencePiece: unseen"]
    table = [[*unseen_f1(lab, name, "words"), *unseen_f1(lab, name, "guided")] for name in LANGUAGES]
    peer = (best_sentencepiece(*split(lab.lines(f"words/{name}"))) for name in LANGUAGES)
    yield from _with_means([[*row, own] for row, own in zip(table, peer, strict=True)])


def small_texts(lab: Lab) -> Rows:
    yield ["word F1 on unseen lines, mean of the 14, after so many lines", "words", "guided"]
    for size in (25, 100, 400):
        table = []
        for name in LANGUAGES:
            (seen, unseen), row = split(lab.lines(f"words/{name}")), []
            for interpreter in ("words", "guided"):
                with left_out(lab, name), trial(seen[:size], 10 * size, interpreter, remove_spaces=True) as run:
                    row.append(run.evaluate(as_file(unseen))["word_f1"])
            table.append(row)
        yield [str(size), *(f"{value:.3f}" for value in np.mean(table, axis=0))]


def vocabularies(lab: Lab) -> Rows:
    """A concept is a word if it is one in the corpus, but for a space before it."""
    (seen, unseen), plain, columns = lab.split_nsf(), lab.lines("words/nsf"), []
    true = {word for line in plain for word in line.split()}
    for interpreter in ("words", "guided"):
        with trial(seen, 30_000, interpreter) as run:
            own = [f"{run.summary()['bad_split_ratio']:.3f}"]
        with trial(seen, 300_000, interpreter) as run:
            own.append(f"{run.evaluate(as_file(unseen))['bits_per_character']:.3f}")
        for remove in (False, True):
            with left_out(lab, "nsf"), trial(plain, EPISODES, interpreter, remove_spaces=remove) as run:
                is_word, in_use = run.concepts["text"].str.strip().isin(true), run.concepts["recent"] > 0
                own += [f"{is_word[in_use].mean():.0%} of {in_use.sum():,}", f"{is_word.mean():.0%} of {len(in_use):,}"]
        columns.append(own)
    names = ["bad splits, with spaces, at 30,000 episodes", "bits a character, at 300,000"]
    names += [f"words among {which}, {how}" for how in ("spaced", "unspaced") for which in ("those in use", "all")]
    yield ["on NSF", "words", "guided"]
    yield from map(list, zip(names, *columns, strict=True))


def word_costs(lab: Lab) -> Rows:
    yield ["whole commands", "words", "guided", "ratio", "an episode of a million, over one of 100,000", "memory"]
    for name, more in (("nsf", ()), ("words/nsf", ("--remove-spaces",)), ("nsf", ("--remove-spaces",))):
        path, both = lab.path(name), ((*WORDS, *more), (*GUIDED, *more))
        ours, theirs = in_turns([partial(run_command, path, EPISODES, options) for options in both], 3)
        large, peak = run_command(path, 1_000_000, both[0], (sys.executable, "-c", PEAK))
        times = f"{ours:.1f} s", f"{theirs:.1f} s", f"{ours / theirs:.2f}", f"{large / ours / 10:.2f}"
        yield [" ".join([name, *more]), *times, f"{int(peak) / 1e9:.2f} GB"]


def batches(lab: Lab) -> Rows:
    seen, unseen = split(["".join(line.split()) for line in lab.lines("words/nsf")])
    with trial(seen, EPISODES) as run:
        first, whole = seconds(partial(run.segment, "a"), 1), seconds(partial(run.segment, unseen), 1)
        backward = [line[::-1] for line in unseen[:500]]
        single = seconds(lambda: [run.segment(line) for line in backward], 1) * len(unseen) / len(backward)
    yield [
        "Run.segment, on unspaced lines",
        "its first call",
        "characters a second, as a list",
        "times as fast as one by one",
    ]
    yield ["", f"{first:.1f} s", f"{sum(map(len, unseen)) / whole:,.0f}", f"{single / whole:.0f}"]
