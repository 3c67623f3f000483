"""Speed and memory. Both sides of every ratio are measured in the same run."""

import io
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import expedition
from scripts.benchmarks.data import Lab
from tests.reference import predictors as plain
from tests.reference import scoring as plain_scoring

Rows = Iterator[list[str]]
COMMAND = [sys.executable, "-m", "expedition"]
# A child's peak memory starts from its parent's, so a small go-between starts the command and reports it.
PEAK = (
    "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == 'darwin' else 1024))"
)


def seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The best of several runs, which leaves out compiling and the machine's other work."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def in_turns(works: list[Callable[[], object]], repeats: int) -> list[float]:
    """The `seconds` of each. They take turns, so that a slow spell of the machine falls on all."""
    rounds = [[seconds(work, 1) for work in works] for _ in range(repeats)]
    return [min(times) for times in zip(*rounds, strict=True)]


def time_and_memory(*arguments: object) -> tuple[float, int]:
    """Of a whole command, in seconds and bytes."""
    started = time.perf_counter()
    peak = int(subprocess.check_output([sys.executable, "-c", PEAK, *COMMAND, *map(str, arguments)]))
    return time.perf_counter() - started, peak


def predictors(lab: Lab) -> Rows:
    sequences = lab.sequences("expedition")
    streams, steps = [sequence.codes.tolist() for sequence in sequences], sum(map(len, sequences))

    def score_plainly(kind: Any) -> None:
        for stream in streams:
            plain_scoring.score(kind(), stream)

    def call(kind: Any) -> None:
        for stream in streams:
            model = kind()
            for item in stream:
                model.update(item)
                model.probability(item)

    def row(name: str, ours: float, theirs: float) -> list[str]:
        return [
            name,
            f"{ours / steps * 1e9:,.0f} ns",
            f"{theirs / steps * 1e9:,.0f} ns",
            f"{theirs / ours:.3g}",
        ]

    yield ["an observation", "ours", "plain Python", "times faster"]
    for spec, kind in (("dyal", plain.Dyal), ("ema", plain.Ema), ("qs", plain.Qs), ("box", plain.Box)):
        ours = seconds(
            partial(expedition.compare, [sequence.codes.astype(int) for sequence in sequences], spec, jobs=1), 9
        )
        theirs = seconds(partial(score_plainly, kind), 2)
        yield row(f"{spec}: compare", ours, theirs)
    yield row(
        "dyal: update and probability calls",
        seconds(partial(call, expedition.Dyal)),
        seconds(partial(call, plain.Dyal), 2),
    )


def run_command(
    corpus: Path | None, episodes: int, options: tuple[str, ...] = (), before: tuple[str, ...] = ()
) -> tuple[float, str]:
    """The wall time of a whole `expedition run`, from starting Python to the last checkpoint."""
    with tempfile.TemporaryDirectory() as folder:
        arguments = ["run", *([str(corpus)] if corpus else []), "--episodes", str(episodes), "--out", folder, *options]
        started = time.perf_counter()
        done = subprocess.run([*before, *COMMAND, *arguments], check=True, capture_output=True, text=True)
        return time.perf_counter() - started, done.stdout


def best_run(corpus: Path | None, episodes: int, repeats: int, options: tuple[str, ...] = ()) -> float:
    return min(run_command(corpus, episodes, options)[0] for _ in range(repeats))


def trial(lab: Lab) -> Rows:
    import sentencepiece

    lines, model = lab.nsf.take(np.arange(min(len(lab.nsf), 400_000))).decode().split("\n")[:-1], io.BytesIO()
    sentencepiece.SentencePieceTrainer.train(
        sentence_iterator=iter(lines[::4]), model_writer=model, model_type="bpe", vocab_size=30_000,
        split_by_whitespace=False, minloglevel=2,
    )  # fmt: skip
    encoder = sentencepiece.SentencePieceProcessor(model_proto=model.getvalue())
    theirs = seconds(lambda: encoder.encode(lines, num_threads=1), 3) / len(lines)
    ours = best_run(lab.path("nsf"), 500_000, 3) / 500_000
    yield ["an episode, of 500,000", "SentencePiece, a line", "ratio"]
    yield [f"{ours * 1e6:.1f} µs", f"{theirs * 1e6:.1f} µs", f"{ours / theirs:.2f}"]


def scaling(lab: Lab) -> Rows:
    """As whole commands, and at the margin: over the last third of the episodes of each."""

    def margin(episodes: int) -> float:
        marks = []
        with tempfile.TemporaryDirectory() as folder:
            expedition.simulate(
                lab.path("nsf"),
                out=folder,
                episodes=episodes,
                progress=lambda done, _: marks.append((done, time.perf_counter())),
            )
        first, last = (next(mark for mark in marks if mark[0] >= at) for at in (episodes * 2 / 3, episodes))
        return (last[1] - first[1]) / (last[0] - first[0])

    yield ["an episode", "at 300,000", "at 3 million", "ratio"]
    whole = (
        best_run(lab.path("nsf"), 300_000, 3) / 300_000,
        best_run(lab.path("nsf"), 3_000_000, 1) / 3_000_000,
    )
    for name, (small, large) in (
        ("whole command", whole),
        ("last third", (margin(300_000), margin(3_000_000))),
    ):
        yield [name, f"{small * 1e6:.1f} µs", f"{large * 1e6:.1f} µs", f"{large / small:.2f}"]


def memory(lab: Lab) -> Rows:
    def peak(corpus: Path, episodes: int) -> float:
        return int(run_command(corpus, episodes, (), (sys.executable, "-c", PEAK))[1]) / 1e9

    run_command(None, 100)  # Compiling takes memory too.
    yield ["trial", "peak memory"]
    yield ["a million episodes", f"{peak(lab.path('nsf'), 1_000_000):.2f} GB"]
    with tempfile.NamedTemporaryFile(suffix=".txt") as file:
        while file.tell() < 1e9:
            file.writelines(lab.nsf.chunks())
        file.flush()
        small, large = peak(lab.path("nsf"), 30_000), peak(Path(file.name), 30_000)
    yield ["30,000 episodes", f"{small:.2f} GB"]
    yield ["the same on a 1 GB corpus", f"{large:.2f} GB ({large - small:.2f} more)"]


def startup(lab: Lab) -> Rows:
    def command(*arguments: str) -> float:
        return seconds(lambda: subprocess.run(arguments, check=True, capture_output=True), 9)

    imports = command(sys.executable, "-c", "import numba, pandas")
    times = {
        "import numba, pandas": imports,
        "--help": command(*COMMAND, "--help"),
        "1,000 episodes, built-in corpus": best_run(None, 1_000, 9),
        "1,000 episodes, NSF": best_run(lab.path("nsf"), 1_000, 9),
        "30,000 episodes, NSF": best_run(lab.path("nsf"), 30_000, 3),
    }
    yield ["command", "time", "ratio"]
    for name, taken in times.items():
        yield [name, f"{taken:.2f} s", f"{taken / imports:.2f}"]
