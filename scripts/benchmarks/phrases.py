"""The `phrases` interpreter beside lists of terms, gensim's `Phrases`, and `words`."""

import functools
import importlib.resources
import itertools
import re
import tempfile
from collections import Counter
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

from expedition.analysis.edges import rows_of
from expedition.analysis.folding import Folded, word_key
from expedition.learners.phrases.choosing import Candidates, candidates_in
from expedition.learners.phrases.phrasebook import Phrasebook
from expedition.support.compiled import Array
from expedition.support.text.characters import code_points
from scripts.benchmarks.data import TERMS, Lab
from scripts.benchmarks.speed import Rows, time_and_memory
from scripts.benchmarks.words import as_file, trial

BEST = 200
EPISODES = 30_000
TUNED_ON = 3  # of the texts
Phrase = tuple[str, ...]
_WORD = re.compile(r"[^\W_]+")


def plain(text: str) -> Phrase:
    return tuple(_WORD.findall(text.lower()))


def first_phrases(texts: Any) -> list[Phrase]:
    """The first different ones that have a space inside."""
    return list(dict.fromkeys(plain(text) for text in texts if " " in text.strip()))[:BEST]


@functools.cache
def stop_words(name: str) -> frozenset[str]:
    """YAKE's list for the text's language."""
    path = importlib.resources.files("yake") / "core" / "StopwordsList" / f"stopwords_{name[:2]}.txt"
    return frozenset(path.read_text("utf-8").lower().split())


def gensim_phrases(lines: list[str], connectors: frozenset[str], threshold: float, least: int) -> list[Phrase]:
    """Two passes over the clauses, and then the most used first."""
    from gensim.models.phrases import Phrases

    clauses = [list(plain(clause)) for line in lines for clause in re.split(r"[^\w\s'’-]", line)]
    for _ in range(2):
        model = Phrases(clauses, least, threshold, scoring="npmi", connector_words=connectors, delimiter=" ")
        clauses = list(model.freeze()[clauses])
    return first_phrases(text for text, _ in Counter(word for clause in clauses for word in clause).most_common())


def _row(name: str, values: list[float]) -> list[str]:
    return [name, *(f"{value:.3f}" for value in (*values, np.mean(values[TUNED_ON:]), np.mean(values)))]


def share_of_terms(lab: Lab, name: str, found: list[Phrase]) -> float:
    return len(set(map(plain, lab.lines(f"terms/{name}.terms"))).intersection(found)) / BEST


def true_terms(lab: Lab) -> Rows:
    texts = {name: lab.lines(f"terms/{name}.txt") for name in TERMS}
    ours = {}
    for name, lines in texts.items():
        with trial(lines, EPISODES, "phrases") as run:
            ours[name] = first_phrases(run.phrases()["text"])

    def best_gensim(with_stop_words: bool) -> list[float]:
        def shares(threshold: float, least: int) -> list[float]:
            connectors = {name: stop_words(name) if with_stop_words else frozenset() for name in TERMS}
            found = {name: gensim_phrases(texts[name], connectors[name], threshold, least) for name in TERMS}
            return [share_of_terms(lab, name, found[name]) for name in TERMS]

        return max((shares(threshold, least) for threshold in (0.3, 0.4, 0.5, 0.6) for least in (2, 3, 5)), key=sum)

    def at_edges(name: str, phrases: Any) -> float:
        edges = [{phrase[0], phrase[-1]} for phrase in phrases if len(phrase) > 1]
        return float(np.mean([bool(own & stop_words(name)) for own in edges]))

    yield [f"true terms among the first {BEST}", *TERMS, "mean of the last three", "mean"]
    yield _row("phrases", [share_of_terms(lab, name, ours[name]) for name in TERMS])
    yield _row("gensim, with stop words", best_gensim(True))
    yield _row("gensim, alone", best_gensim(False))
    yield _row("ours with a stop word at an edge", [at_edges(name, ours[name]) for name in TERMS])
    listed = {name: set(map(plain, lab.lines(f"terms/{name}.terms"))) for name in TERMS}
    yield _row("true terms with a stop word at an edge", [at_edges(name, listed[name]) for name in TERMS])


def glue_from_edges(lab: Lab) -> Rows:
    """Both rows choose phrases once, among the words of a `words` run. Only the measure of glue differs."""

    def shares(name: str) -> tuple[float, float]:
        lines = list(dict.fromkeys(lab.lines(f"terms/{name}.txt")))
        with trial(lines, EPISODES) as run:
            pieces = [piece for own in run.segment(lines) for piece in (*own, "\n")]
            log_lifts = _log_lifts(run, pieces)

        def glued_by_edges(words: Array, roles: Array) -> Candidates:
            found = candidates_in(words, roles)
            spans = zip(found.first, found.first + found.size - 1, strict=True)
            return found._replace(glue=np.array([log_lifts[start:end].min() for start, end in spans]))

        by_counts = share_of_terms(lab, name, _chosen(pieces))
        with mock.patch("expedition.learners.phrases.choosing.candidates_in", glued_by_edges):
            return by_counts, share_of_terms(lab, name, _chosen(pieces))

    by_counts, by_edges = zip(*map(shares, TERMS), strict=True)
    yield ["true terms, by the measure of glue", *TERMS, "mean of the last three", "mean"]
    yield _row("counts", list(by_counts))
    yield _row("DYAL's edges", list(by_edges))


def _log_lifts(run: Any, pieces: list[str]) -> Array:
    """Of the edge from each piece to the next, or -inf if there is none."""
    words = Folded(run.stored)
    edges = rows_of(words)
    keys = [word_key(text) for text in words.texts]
    rows = zip(edges["source"], edges["target"], np.log(edges["lift"]), strict=True)
    lifts = {(keys[source], keys[target]): lift for source, target, lift in rows}
    return np.array([lifts.get(pair, -np.inf) for pair in itertools.pairwise(map(word_key, pieces))])


def _chosen(pieces: list[str]) -> list[Phrase]:
    starts = np.cumsum([0, *map(len, pieces)])[:-1]
    table = pd.DataFrame(Phrasebook.learned_from(code_points("".join(pieces)), starts).table())
    return first_phrases(table.groupby("phrase")["text"].agg("".join))


def compression(lab: Lab) -> Rows:
    lines, unseen = lab.split_nsf()
    found = {}
    for interpreter in ("words", "phrases"):
        with trial(lines, 100_000, interpreter) as run:
            pieces = np.mean(list(map(len, run.segment(unseen))))
            found[interpreter] = pieces, run.evaluate(as_file(unseen))["bits_per_character"]
    yield ["unseen NSF lines", "pieces a line", "bits a character"]
    for interpreter, figures in found.items():
        yield [interpreter, *(f"{figure:.3f}" for figure in figures)]
    yield ["change", *(f"{ratio - 1:+.1%}" for ratio in np.divide(found["phrases"], found["words"]))]


def phrase_costs(lab: Lab) -> Rows:
    def cost(interpreter: str, episodes: int) -> tuple[float, int]:
        with tempfile.TemporaryDirectory() as folder:
            options = ("--interpreter", interpreter, "--episodes", episodes, "--out", Path(folder, "run"))
            return time_and_memory("run", lab.path("nsf"), *options)

    rounds = [(cost("words", 100_000)[0], cost("phrases", 100_000)[0]) for _ in range(4)]
    words, phrases = np.min(rounds, axis=0)
    million, peak = cost("phrases", 1_000_000)
    yield ["whole command, on NSF", "seconds", "ratio"]
    yield ["words, 100,000 episodes", f"{words:.1f}", ""]
    yield ["phrases, 100,000", f"{phrases:.1f}", f"{phrases / words:.2f} of words"]
    yield ["phrases, 1,000,000", f"{million:.1f}", f"{million / phrases / 10:.2f} an episode; {peak / 1e6:,.0f} MB"]
