"""The example of a rule that listens: how many typos it mends with each predictor's edges, and with none."""

import itertools
from collections import defaultdict

import numpy as np
import pandas as pd

import expedition
from examples.typos import TOKEN, Typos
from expedition.reproduce.questions import PREDICTORS
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows

LEARNED = 200_000  # lines
MENDED = 3_000
MISSPELT = 0.05  # of the words
DRAWS = 5


def _misspelt(lines: list[list[str]], misspellings: dict[str, list[str]], seed: int) -> list[list[str]]:
    """Among the words that the list has, one is chosen by the square of its length."""
    draw = np.random.default_rng(seed)
    places = [(row, k) for row, words in enumerate(lines) for k, word in enumerate(words) if word in misspellings]
    weights = np.array([len(lines[row][k]) ** 2 for row, k in places])
    count = round(MISSPELT * sum(map(str.isalpha, itertools.chain(*lines))))
    typed = [list(words) for words in lines]
    for place in draw.choice(len(places), count, replace=False, p=weights / weights.sum()):
        row, k = places[place]
        typed[row][k] = str(draw.choice(misspellings[lines[row][k]]))
    return typed


def _scores(trial: expedition.Trial, right: list[list[str]], typed: list[list[str]]) -> tuple[float, float]:
    mended = [trial.rule.mend(words, trial) for words in typed]
    true, before, after = (np.array([*itertools.chain(*lines)]) for lines in (right, typed, mended))
    return float(np.mean((after == true)[before != true])), 1 - np.sum(after != true) / np.sum(before != true)


def typos(lab: Lab) -> Rows:
    misspellings = defaultdict[str, list[str]](list)
    for wrong, word in pd.read_csv(lab.path("misspellings"), sep="\t", header=None, keep_default_na=False).to_numpy():
        misspellings[word].append(wrong)
    lines = lab.nsf.take(np.arange(len(lab.nsf))).decode().split("\n")[:-1]
    right = [[piece.strip().lower() for piece in TOKEN.findall(line)] for line in lines[-MENDED:]]
    draws = [_misspelt(right, misspellings, seed) for seed in range(DRAWS)]
    yield ["edges from", "fixed", "removed", "its standard error", "gain over none", "its standard error"]
    first = None
    for name in "no edges", "ema", "qs", "dyal":
        spec = f"{PREDICTORS[name]}{',' if ':' in PREDICTORS[name] else ':'}min_probability=0.001"
        trial = expedition.Trial(lines=lines, interpreter=Typos(LEARNED), predictor=spec, order="sequential")
        trial.advance(LEARNED)
        fixed, removed = np.transpose([_scores(trial, right, typed) for typed in draws])
        first = removed if first is None else first
        figures = [own for each in (removed, removed - first) for own in (each.mean(), each.std(ddof=1) / DRAWS**0.5)]
        yield [name, *(f"{figure:.3f}" for figure in (fixed.mean(), *figures))]
