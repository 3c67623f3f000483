"""Fit a net for each round, on descriptions that the product's own code makes."""

import hashlib
import itertools
from pathlib import Path

import numpy as np

from expedition.learners.words import weights
from expedition.learners.words.examples import joined
from expedition.learners.words.nets import Net, Schedule, fitted
from expedition.learners.words.rounds import Rounds
from expedition.support.compiled import Array
from scripts.benchmarks.data import LANGUAGES, Lab
from scripts.fitting.corpora import variants

ROUNDS, HIDDEN = 3, (64, 32)
GAPS, PLAIN_WEIGHT = 6_000, 3  # from each kind of corpus, and times as many from the corpus itself
PASSES, BATCH, RATE, DECAY = 4, 512, 0.006, 0.05
NEVER_FITTED = "brent"  # Its terms are non-commercial.
# Each corpus is scored by a fit that left out its whole fold. Brent and nsf are both English.
FOLDS = (("brent", "nsf", "ko"), ("ja", "de", "he", "vi"), ("zh", "tr", "es"), ("id", "th", "ru", "nl"))
_ROOT = Path(__file__).parent.parent.parent


def split(lines: list[str]) -> tuple[list[str], list[str]]:
    """The first nine tenths; and the lines of the last tenth that are not among them, which nothing is fitted to."""
    seen = lines[: len(lines) * 9 // 10]
    known = {"".join(line.split()) for line in seen}
    return seen, [line for line in lines[len(seen) :] if "".join(line.split()) not in known]


def fit(lab: Lab, left_out: tuple[str, ...] = ()) -> list[Net]:
    random, texts = np.random.default_rng(0), list[tuple[Rounds, Array, int]]()
    for name in LANGUAGES:
        if name not in (NEVER_FITTED, *left_out):
            for k, lines in enumerate(variants(name, split(lab.lines(f"words/{name}"))[0])):
                stretches, cuts = joined([list(map("".join, line)) for line in lines if line])
                texts.append((Rounds(stretches), cuts, GAPS * (1 if k else PLAIN_WEIGHT)))
    nets = []
    for number in range(ROUNDS):
        described, truths = [], []
        for rounds, cuts, count in texts:
            gaps = np.sort(random.permutation(np.flatnonzero(rounds.counted.open))[:count])
            described.append(rounds.described(gaps))
            truths.append(cuts[rounds.counted.symbols.places[gaps]])
        rows, start = np.concatenate(described), []
        del described
        for inputs, outputs in itertools.pairwise([rows.shape[1], *HIDDEN, 1]):
            layer = random.standard_normal((inputs, outputs)) / np.sqrt(inputs)
            start.append(np.vstack([layer, np.zeros(outputs)]).astype(np.float32))
        schedule = Schedule(PASSES * len(rows) // BATCH, BATCH, RATE, DECAY)
        nets.append(fitted(start, [0 * layer for layer in start], rows, np.concatenate(truths), schedule))
        for rounds, *_ in texts if number < ROUNDS - 1 else ():
            rounds.add(nets[-1], last=False)
    return nets


def weights_without(lab: Lab, name: str) -> Path:
    """A file of weights that were fitted without this corpus's fold. It is kept in build/ until the code changes."""
    [fold] = (each for each in FOLDS if name in each)
    sources = sorted([*Path(__file__).parent.glob("*.py"), *weights.SHIPPED.parent.glob("*.py")])
    digest = hashlib.sha256(b"".join(path.read_bytes() for path in sources)).hexdigest()[:12]
    path = _ROOT / "build" / "word-weights" / digest / f"without-{'-'.join(fold)}.txt"
    if not path.exists():
        path.parent.mkdir(parents=True, exist_ok=True)
        weights.write_weights(fit(lab, fold), path)
    return path
