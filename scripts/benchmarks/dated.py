"""Change in dated text: planted changes, false ones and time, through the commands and beside word2vec."""

import json
import subprocess
import tempfile
import time
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import expedition
from scripts.benchmarks.data import DATED, Lab
from scripts.benchmarks.planting import Shuffled, spaced_pieces
from scripts.benchmarks.speed import COMMAND, Rows, time_and_memory

SEEDS = 3
WINDOWS = (2, 5)
RIGHT = 0.05  # of the documents: a date that is as near is right
PREDICTORS = ("dyal", "ema", "harmonic", "qs", "box", "auto")


def _documents(lab: Lab, name: str) -> list[list[str]]:
    """A text without spaces is planted in the words that a `words` run finds in it."""
    texts = pd.read_csv(lab.path(f"dated/{name}"))["text"].tolist()
    if not name.startswith("zh"):
        return list(map(spaced_pieces, texts))
    with tempfile.TemporaryDirectory() as folder:
        expedition.simulate(lines=texts, interpreter="words", episodes="all", out=folder)
        return expedition.Run(folder).segment(texts)


def _run(text: Shuffled, folder: Path) -> Path:
    out = Path(tempfile.mkdtemp(dir=folder))
    arguments = ["run", text.write(folder / "text.parquet"), "--order-by", "place", "--out", out]
    subprocess.run([*COMMAND, *map(str, arguments)], check=True, capture_output=True)
    return out


def _changes(run: Path, *options: str) -> pd.DataFrame:
    printed = subprocess.run([*COMMAND, "changes", str(run), "--json", *options], check=True, capture_output=True)
    table = pd.DataFrame(json.loads(printed.stdout), columns=["change", "item", "time", "score"])
    return table.assign(item=table["item"].map(str.lower))


def _average_precision(scores: dict[str, float], text: Shuffled) -> float:
    ranked = sorted(text.ranked, key=lambda word: -scores.get(word, -np.inf))
    hits = np.array([word in text.planted for word in ranked])
    return float((np.cumsum(hits) / np.arange(1, len(hits) + 1))[hits].mean())


def _word2vec(text: Shuffled, window: int) -> dict[str, float]:
    """Skip-gram on each half, aligned by Procrustes. A word's score is its cosine distance."""
    from gensim.models import Word2Vec
    from scipy.linalg import orthogonal_procrustes

    documents = text.words()
    models = []
    for half in documents[: len(documents) // 2], documents[len(documents) // 2 :]:
        sentences = [words[start : start + 1_000] for words in half for start in range(0, len(words), 1_000)]
        models.append(Word2Vec(sentences, sg=1, window=window, workers=2).wv)
    shared = [word for word in models[0].index_to_key if word in models[1]]
    early, late = (np.array([model.get_vector(word, norm=True) for word in shared]) for model in models)
    turned = early @ orthogonal_procrustes(early, late)[0]
    return dict(zip(shared, (1 - (turned * late).sum(axis=1)).tolist(), strict=True))


def _reported(table: pd.DataFrame, change: str, text: Shuffled) -> float:
    return len(set(table[table["change"] == change]["item"]) & set(text.planted)) / len(text.planted)


def _measures(documents: list[list[str]], seed: int, folder: Path) -> Iterator[tuple[str, float]]:
    run = _run(text := Shuffled(documents, seed).plant_company(), folder)
    rows = _changes(run, "--sensitivity", "10").query("change == 'company'").sort_values("score")
    dates = dict(zip(rows["item"], rows["time"], strict=True))
    errors = np.array([abs(dates.get(word, np.inf) - start) for word, start in text.planted.items()])
    yield "precision", _average_precision(dict(zip(rows["item"], rows["score"], strict=True)), text)
    yield "dates", float(np.mean(errors <= RIGHT * len(documents)))
    started = time.perf_counter()
    table = _changes(run)
    yield "time", time.perf_counter() - started
    yield "company", _reported(table, "company", text)
    for window in WINDOWS:
        started = time.perf_counter()
        scores = _word2vec(text, window)
        yield f"time {window}", time.perf_counter() - started
        yield f"precision {window}", _average_precision(scores, text)
    text = Shuffled(documents, SEEDS + seed).plant_use()
    yield "use", _reported(_changes(_run(text, folder)), "use", text)
    false = _changes(_run(Shuffled(documents, 2 * SEEDS + seed), folder))
    yield "false", len(false)
    yield "periods", (false["change"] == "period").sum()
    false = _changes(_run(Shuffled(documents, 3 * SEEDS + seed).shorten(), folder))
    yield "false, shortened", len(false)
    yield "periods, shortened", (false["change"] == "period").sum()


def _column(lab: Lab, name: str) -> dict[str, str]:
    documents = _documents(lab, name)
    found = defaultdict[str, list[float]](list)
    for seed in range(SEEDS):
        with tempfile.TemporaryDirectory() as folder:
            for measure, value in _measures(documents, seed, Path(folder)):
                found[measure].append(value)
    mean = {measure: float(np.mean(values)) for measure, values in found.items()}
    best = max(WINDOWS, key=lambda window: mean[f"precision {window}"])
    return {
        "planted company: average precision": f"{mean['precision']:.2f}",
        "the same for word2vec": f"{mean[f'precision {best}']:.2f}",
        "word2vec's better window": str(best),
        "planted company: dates that are right": f"{mean['dates']:.0%}",
        "planted company: reported by default": f"{mean['company']:.0%}",
        "planted use: reported by default": f"{mean['use']:.0%}",
        "no change: rows reported": f"{mean['false']:.1f}",
        "no change: periods": f"{mean['periods']:.1f}",
        "only the length changes: rows reported": f"{mean['false, shortened']:.1f}",
        "only the length changes: periods": f"{mean['periods, shortened']:.1f}",
        "time of `changes`": f"{mean['time']:.1f} s",
        "as a share of word2vec's": f"{mean['time'] / mean[f'time {best}']:.2f}",
    }


def planted(lab: Lab) -> Rows:
    columns = [_column(lab, name) for name in DATED]
    yield ["mean of three seeds", *DATED]
    for measure in columns[0]:
        yield [measure, *(own[measure] for own in columns)]


def tenfold(lab: Lab) -> Rows:
    yield ["`changes` on ten copies, shuffled", "time, beside one copy", "peak memory"]
    for name in DATED[:2]:
        documents = [[text] for text in pd.read_csv(lab.path(f"dated/{name}"))["text"]]
        with tempfile.TemporaryDirectory() as folder:
            runs = [_run(Shuffled(documents * copies, 0), Path(folder)) for copies in (1, 10)]
            (small, _), (large, peak) = (time_and_memory("changes", run) for run in runs)
        yield [name, f"{large / small:.1f}", f"{peak / 1e9:.2f} GB"]


def predictors(lab: Lab) -> Rows:
    """Mean log-loss over the concepts with 200 observations or more."""
    yield ["", *PREDICTORS]
    for name in DATED[:2]:
        table = pd.read_csv(lab.path(f"dated/{name}"))
        for order, years in ("in time", table["year"]), ("shuffled", np.random.default_rng(0).permutation(len(table))):
            with tempfile.TemporaryDirectory() as folder:
                table.assign(year=years).to_parquet(corpus := Path(folder) / "text.parquet")
                run: Any = expedition.simulate(corpus, order_by="year", interpreter="words", out=Path(folder) / "run")
                losses = expedition.compare(run, PREDICTORS, min_length=200)["log_loss"]
            yield [f"{name}, {order}", *(f"{loss:.3f}" for loss in losses)]
