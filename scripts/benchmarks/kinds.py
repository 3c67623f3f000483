"""Kinds beside parts of speech, and beside word2vec with k-means."""

import gzip
import itertools
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import expedition
from expedition.analysis.kinds.naming import Kinds
from expedition.analysis.neighbours import Neighbours
from expedition.core.episodes import chosen_lines
from scripts.benchmarks.data import TAGGED, Lab
from scripts.benchmarks.speed import Rows, in_turns, time_and_memory
from scripts.benchmarks.words import trial

COUNT = 40
EPISODES = 30_000
SEEDS = (0, 1, 2)
Sentences = list[list[str]]


def tagged(lab: Lab, language: str) -> tuple[Sentences, list[str]]:
    """The sentences, and the part of speech of each word."""
    with gzip.open(lab.path(f"tags/{language}"), "rt", encoding="utf-8") as file:
        blocks = [[row.split("\t") for row in block.splitlines()] for block in file.read().split("\n\n")]
    sentences = [[word for word, _ in block] for block in blocks if block]
    return sentences, [tag for block in blocks for _, tag in block]


def many_to_one(kinds: list[Any], tags: list[str]) -> float:
    """The share of words, punctuation aside, whose part of speech is the commonest of their kind."""
    uses = pd.DataFrame({"kind": kinds, "tag": tags}).query("tag != 'PUNCT'")
    return float(pd.crosstab(uses["kind"], uses["tag"]).max(axis=1).sum() / len(uses))


def kinds_of_words(run: Any, kind_of: dict[str, int], sentences: Sentences) -> list[int]:
    """A word takes the kind of the piece that holds its first character."""
    found = []
    for words, pieces in zip(sentences, run.segment([" ".join(words) for words in sentences]), strict=True):
        by_character = [kind_of.get(piece, -1) for piece in pieces for _ in piece]
        starts = itertools.accumulate((len(word) + 1 for word in words[:-1]), initial=0)
        found += [by_character[start] for start in starts]
    return found


def our_accuracy(sentences: Sentences, tags: list[str], seed: int) -> float:
    with trial([" ".join(words) for words in sentences], EPISODES, seed=seed) as run:
        table = run.kinds(count=COUNT)
        return many_to_one(kinds_of_words(run, dict(zip(table["text"], table["kind"], strict=True)), sentences), tags)


def word2vec_kinds(sentences: Sentences, normed: bool = False) -> list[int]:
    from gensim.models import Word2Vec
    from sklearn.cluster import KMeans

    lowered = [[word.lower() for word in words] for words in sentences]
    vectors = Word2Vec(lowered, sg=1, window=1, vector_size=50, epochs=15, min_count=1, workers=2).wv
    kinds = KMeans(COUNT, random_state=0).fit_predict(vectors.get_normed_vectors() if normed else vectors.vectors)
    return [kinds[vectors.key_to_index[word]] for words in lowered for word in words]


def best_word2vec(sentences: Sentences, tags: list[str]) -> float:
    return max(many_to_one(word2vec_kinds(sentences, normed), tags) for normed in (False, True))


def commonest_alone(sentences: Sentences) -> list[str]:
    words = [word.lower() for words in sentences for word in words]
    alone = {word for word, _ in Counter(words).most_common(COUNT - 1)}
    return [word if word in alone else "" for word in words]


def _row(name: str, values: Any) -> list[str]:
    return [name, *(f"{value:.3f}" for value in values), f"{np.mean(values):.3f}"]


def parts_of_speech(lab: Lab) -> Rows:
    texts = [tagged(lab, language) for language in TAGGED]
    ours = np.array([[our_accuracy(*text, seed) for text in texts] for seed in SEEDS])
    yield ["many-to-one accuracy", *TAGGED, "mean"]
    yield _row("kinds", ours[0])
    yield [*_row(f"its range over {len(SEEDS)} seeds", np.ptp(ours, axis=0))[:-1], f"{np.ptp(ours.mean(axis=1)):.3f}"]
    yield _row("word2vec and k-means", [best_word2vec(*text) for text in texts])
    yield _row("no learning", [many_to_one(commonest_alone(words), tags) for words, tags in texts])


def from_edges(lab: Lab) -> Rows:
    def accuracy(language: str, predictor: str) -> float:
        sentences, tags = tagged(lab, language)
        with trial([" ".join(words) for words in sentences], EPISODES, predictor=predictor) as run:
            kinds = Kinds(Neighbours(run.stored, from_edges=True), COUNT).of_concepts
            kind_of = dict(zip(run.stored.texts, kinds.tolist(), strict=True))
            return many_to_one(kinds_of_words(run, kind_of, sentences), tags)

    yield ["from the edges alone", *TAGGED, "mean"]
    for predictor in ("dyal", "ema", "qs"):
        yield _row(predictor, [accuracy(language, predictor) for language in TAGGED])


def kind_costs(lab: Lab) -> Rows:
    with tempfile.TemporaryDirectory() as folder:
        short, long = Path(folder, "short"), Path(folder, "long")
        expedition.simulate(lab.path("nsf"), out=short, episodes=100_000, interpreter="words")
        expedition.simulate(lab.path("nsf"), out=long, episodes=1_000_000, interpreter="words")
        run = expedition.Run(short)
        read = chosen_lines(np.arange(1, run.episodes + 1), len(lab.nsf), 0, "random")
        lines = lab.nsf.take(read).decode().splitlines()
        sentences = [[piece.strip() for piece in pieces if piece.strip()] for pieces in run.segment(lines)]
        works = [
            lambda: time_and_memory("kinds", short),
            lambda: expedition.Run(short).kinds(),
            lambda: time_and_memory("kinds", long),
            lambda: word2vec_kinds(sentences),
        ]
        command, call, longer, peer = in_turns(works, 3)
        peak = time_and_memory("kinds", long)[1]
    yield ["on NSF", "seconds", "ratio"]
    yield ["word2vec and k-means, on the lines of 100,000 episodes", f"{peer:.1f}", ""]
    yield ["`Run.kinds`", f"{call:.2f}", f"{call / peer:.3f} of word2vec"]
    yield ["the whole command", f"{command:.2f}", f"{command / peer:.3f} of word2vec"]
    yield ["the same on 1,000,000 episodes", f"{longer:.2f}", f"{longer / command:.2f} times; {peak / 1e6:,.0f} MB"]
