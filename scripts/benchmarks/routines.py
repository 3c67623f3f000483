"""Routines in logs of events, beside byte-pair encoding. A star marks data not used to choose any constant."""

import itertools
import tempfile
from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import expedition
from expedition.analysis.word_scores import word_counts, word_scores
from expedition.reproduce.lab import BY_CASE, LOGS
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows, in_turns

Cases = list[list[str]]
Pieces = list[list[Sequence[str]]]  # for each case
MERGES, COVERING = (10, 20, 50, 100, 200), 20


def table_of(cases: Cases) -> pd.DataFrame:
    return pd.DataFrame(
        [(number, item) for number, case in enumerate(cases) for item in case], columns=["case", "item"]
    )


def ours(learned: Cases, *others: Cases) -> list[Pieces]:
    with tempfile.TemporaryDirectory() as folder:
        run: Any = expedition.simulate(table_of(learned), events=True, case="case", out=folder)
        return [list(run.segment_file(table_of(cases))) for cases in (learned, *others)]


def byte_pairs(merges: int, learned: Cases, *others: Cases) -> list[Pieces]:
    from tokenizers import Tokenizer, models, trainers

    items = sorted({item for cases in (learned, *others) for case in cases for item in case})
    symbols = {item: chr(0x4E00 + place) for place, item in enumerate(items)}
    texts = [["".join(map(symbols.__getitem__, case)) for case in cases] for cases in (learned, *others)]
    tokenizer = Tokenizer(models.BPE())
    trainer = trainers.BpeTrainer(
        vocab_size=len(items) + merges, initial_alphabet=[*symbols.values()], show_progress=False
    )
    tokenizer.train_from_iterator(texts[0], trainer)
    spelled = {id_: piece for piece, id_ in tokenizer.get_vocab().items()}
    encoder = tokenizer.compile() if hasattr(tokenizer, "compile") else tokenizer
    return [[[spelled[id_] for id_ in encoder.encode(text).ids] for text in own] for own in texts]


def planted(seed: int, items: int = 30) -> Pieces:
    """40 routines of 2 to 7 items, by Zipf's law, in 18,000 pieces of which three in ten are a stray item."""
    random, weights = np.random.default_rng(seed), 1 / np.arange(1, 41)
    routines = [list(map(str, random.integers(items, size=random.integers(2, 8)))) for _ in weights]

    def piece() -> Sequence[str]:
        return (
            [str(random.integers(items))]
            if random.random() < 0.3
            else routines[random.choice(40, p=weights / weights.sum())]
        )

    return [[piece() for _ in range(random.integers(3, 10))] for _ in range(3_000)]


def piece_f1(gold: Pieces, learn: Callable[[Cases], list[Pieces]]) -> float:
    [found] = learn([list(itertools.chain(*case)) for case in gold])
    lines = [" ".join("x" * len(piece) for piece in case) for case in gold]
    return word_scores(word_counts(lines, [["x" * len(piece) for piece in case] for case in found]))["word_f1"] or 0.0


def known_units(lab: Lab) -> Rows:
    yield ["piece F1", "ours", "byte pairs, at their best size"]
    brent: Pieces = [list(line.split()) for line in lab.lines("words/brent")]
    for name, golds in {
        "planted routines, the worst of five seeds *": [planted(seed) for seed in range(20, 25)],
        "the same over only 12 items *": [planted(seed, 12) for seed in range(20, 25)],
        "brent, a phoneme an item": [brent],
    }.items():
        theirs = min(max(piece_f1(gold, lambda cases, n=n: byte_pairs(n, cases)) for n in MERGES) for gold in golds)  # type: ignore[misc]
        yield [name, f"{min(piece_f1(gold, ours) for gold in golds):.3f}", f"{theirs:.3f}"]


def reuse(learned: Pieces, unseen: Pieces) -> tuple[float, float]:
    """The share of unseen events in the routines that cover most; and events a piece, learned over unseen."""
    sizes = [np.mean([len(piece) for case in own for piece in case]) for own in (learned, unseen)]
    covered = Counter(tuple(piece) for case in unseen for piece in case for _ in piece)
    routines = [count for piece, count in covered.most_common() if len(piece) > 1]
    return sum(routines[:COVERING]) / covered.total(), float(sizes[0] / sizes[1])


def real_logs(lab: Lab) -> Rows:
    yield [
        "learned on the first 80% of cases",
        "covered by 20 routines",
        "piece size, over unseen",
        "50 byte pairs: covered",
        "their size",
    ]
    logs = {}
    for name in LOGS:
        [log] = lab.sequences(f"process/{name}")
        assert log.cases
        logs[name + " *" * (name != "sepsis")] = [pd.Series(log.texts()).groupby(log.cases.codes).agg(list).tolist()]
    logs["Unix users, in stretches of 100: the mean *"] = [
        np.reshape(user.texts(), (-1, 100)).tolist() for user in lab.sequences("masquerade")
    ]
    for name, each in logs.items():
        halves = [(cases[: len(cases) * 4 // 5], cases[len(cases) * 4 // 5 :]) for cases in each]
        found = np.mean([[*reuse(*ours(*own)), *reuse(*byte_pairs(50, *own))] for own in halves], axis=0)
        yield [name, *(f"{value:.2f}" for value in found)]


def routine_time(lab: Lab) -> Rows:
    sources: dict[str, tuple[Path, Any]] = {
        "nsf": (lab.path("nsf"), {}),
        **{name: (lab.path(f"process/{name}"), {"events": True, **BY_CASE}) for name in ("sepsis", "bpic2012_a")},
        "a Unix user": (lab.path("masquerade") / "User1", {"events": True}),
    }
    sizes = {}

    def learn(name: str) -> None:
        with tempfile.TemporaryDirectory() as folder:
            source, options = sources[name]
            run = expedition.simulate(source, out=folder, interpreter="guided", episodes=100_000, **options)
            sizes[name] = run.history["characters"].sum()

    taken = in_turns([partial(learn, name) for name in sources], 4)
    each = {name: time / sizes[name] for name, time in zip(sources, taken, strict=True)}
    yield ["100,000 episodes", "time an event, over that of a character of NSF"]
    for name in list(sources)[1:]:
        yield [name, f"{each[name] / each['nsf']:.2f}"]
