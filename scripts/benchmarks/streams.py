"""Event tables, and `changes` beside River's ADWIN."""

import contextlib
import itertools
import sqlite3
import tempfile
from collections import defaultdict
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import expedition
from expedition.experiments.lab import Lab
from expedition.sequences.sequence import ItemSequence
from scripts.benchmarks.speed import Rows, seconds, time_and_memory

EVENTS, GROUPS, PAGES = 10_000_000, 10_000, 1_000
DELTAS = (0.00002, 0.0002, 0.002, 0.02, 0.1, 0.5, 0.9)
Alarms = list[tuple[int, int]]  # an item, and the step (from 0) at which it was raised


def tables(lab: Lab) -> Rows:
    """Users' clicks, interleaved, with a column of times."""
    random, zipf = np.random.default_rng(0), 1 / np.arange(1, PAGES + 1)
    users, pages = random.integers(GROUPS, size=EVENTS), random.choice(PAGES, EVENTS, p=zipf / zipf.sum())
    arrays = np.split(pages[np.argsort(users, kind="stable")], np.cumsum(np.bincount(users))[:-1])
    table = pa.table(
        {
            "time": np.datetime64("2024-03-01T00:00:00") + np.arange(EVENTS),
            "user": pa.array([f"user{k}" for k in range(GROUPS)]).take(users),
            "page": pa.array([f"/page/{k}" for k in range(PAGES)]).take(pages),
        }
    )
    yardstick = seconds(partial(expedition.compare, arrays, "dyal"), 3)
    yield ["10 million events in 10,000 groups", "time", "over arrays", "the command's memory"]
    yield ["integer arrays", f"{yardstick:.1f} s", "", ""]
    with tempfile.TemporaryDirectory() as folder:
        for name, write in (("events.parquet", pq.write_table), ("events.csv", pyarrow.csv.write_csv)):
            write(table, path := Path(folder, name))
            taken = seconds(partial(expedition.compare, path, "dyal", column="page", group_by="user"), 2)
            peak = time_and_memory("compare", path, "-p", "dyal", "--column", "page", "--group-by", "user")[1]
            yield [name, f"{taken:.1f} s", f"{taken / yardstick:.2f}", f"{peak / 1e9:.2f} GB"]


def sources(lab: Lab) -> Rows:
    """Whole commands, on logs of cases with ten events each."""

    def xes(path: Path, size: int) -> None:
        event = '<event><string key="concept:name" value="a{}"/><date key="time:timestamp" value="{}Z"/></event>\n'
        with path.open("w") as file:
            file.write("<log>")
            for first in range(0, size, 10):
                events = "".join(event.format(k % 7, np.datetime64(10**9 + k, "s")) for k in range(first, first + 10))
                file.write(f'<trace><string key="concept:name" value="c{first}"/>{events}</trace>')
            file.write("</log>")

    def database(path: Path, size: int) -> None:
        with contextlib.closing(sqlite3.connect(path)) as connection, connection:
            connection.execute('CREATE TABLE log("case:concept:name", "concept:name", "time:timestamp")')
            rows = ((f"c{k // 10}", f"a{k % 7}", str(np.datetime64(10**9 + k, "s"))) for k in range(size))
            connection.executemany("INSERT INTO log VALUES (?, ?, ?)", rows)

    yield ["compare, on", "events", "time", "memory"]
    with tempfile.TemporaryDirectory() as folder:
        for (name, write), size in itertools.product((("XES", xes), ("SQLite", database)), (250_000, 1_000_000)):
            write(path := Path(folder, f"{name}{size}"), size)
            taken, peak = time_and_memory("compare", path, "-p", "dyal")
            yield [name, f"{size:,}", f"{taken:.1f} s", f"{peak / 1e9:.2f} GB"]


def ours(sequence: ItemSequence) -> Alarms:
    table = expedition.changes(sequence.codes)
    return list(zip(table["item"], table["detected"] - 1, strict=True))


def adwins(delta: float, sequence: ItemSequence) -> Alarms:
    """A window for each item that is ever salient, from the first step, so that it can see an item arrive."""
    from river.drift import ADWIN

    alarms = []
    for item in {item for period in sequence.truth for item in period.distribution}:
        window = ADWIN(delta)
        for step, seen in enumerate((sequence.codes == item).astype(float).tolist()):
            window.update(seen)
            if window.drift_detected:
                alarms.append((item, step))
    return alarms


def judged(sequences: list[ItemSequence], detector: Callable[[ItemSequence], Alarms]) -> tuple[float, float]:
    """F1 and the median delay. A change's first alarm, before the item changes again, is right; any other is wrong.

    Changes that are real but smaller are neither asked for nor held against a detector.
    """
    delays, wanted, wrong = [], 0, 0
    for sequence in sequences:
        real: dict[int, list[tuple[int, bool]]] = defaultdict(list)
        for (_, before), (start, after) in zip(sequence.truth, sequence.truth[1:], strict=False):
            for item in {*before, *after} if start < len(sequence) else ():
                low, high = sorted([before.get(item, 0), after.get(item, 0)])
                real[item].append((start, high >= 0.05 and high >= 3 * low))
        wanted += sum(large for own in real.values() for _, large in own)
        answered = set[Any]()
        for item, step in sorted(detector(sequence)):
            latest = max((change for change in real[item] if change[0] <= step), default=None)
            if latest is None or (item, latest) in answered:
                wrong += 1
            elif latest[1]:
                delays.append(step - latest[0])
            answered.add((item, latest))
    return 2 * len(delays) / (wanted + len(delays) + wrong), float(np.median(delays))


def detection(lab: Lab) -> Rows:
    yield ["O_min 50", "F1", "median delay", "ADWIN's best delta", "its F1", "its median delay"]
    kinds = {"oscillating": "oscillating", "multi, new": "multi", "multi, recycled": "multi recycle=1"}
    streams = {name: lab.sequences(f"{kind} min_observations=50 sequences=50") for name, kind in kinds.items()}
    detectors = {delta: cache(partial(adwins, delta)) for delta in DELTAS}
    for name, sequences in {**streams, "all": [each for own in streams.values() for each in own]}.items():
        theirs = {delta: judged(sequences, detector) for delta, detector in detectors.items()}
        best, (f1, delay) = max(theirs, key=lambda d: (theirs[d][0], -theirs[d][1])), judged(sequences, ours)
        yield [name, f"{f1:.4f}", f"{delay:.0f}", f"{best:g}", f"{theirs[best][0]:.4f}", f"{theirs[best][1]:.0f}"]


def false_changes(lab: Lab) -> Rows:
    random = np.random.default_rng(1)
    yield ["stationary: 200 streams of 10,000", "false changes in 100,000 steps"]
    for name, weights in {
        "an item of 0.1": np.array([9, 1]),
        "an item of 0.5": np.ones(2),
        "20 equal items": np.ones(20),
        "1,000 Zipf items": 1 / np.arange(1, 1001),
        "100,000 Zipf items": 1 / np.arange(1, 100_001),
    }.items():
        streams = random.choice(len(weights), (200, 10_000), p=weights / weights.sum())
        yield [name, f"{len(expedition.changes(streams)) / streams.size * 1e5:.2f}"]


def detection_time(lab: Lab) -> Rows:
    yield ["changes", "time over compare with DYAL"]
    for data in ("expedition", "multi min_observations=50 sequences=50", "stationary sequences=50"):
        arrays = [sequence.codes.astype(int) for sequence in lab.sequences(data)]
        ratio = seconds(partial(expedition.changes, arrays)) / seconds(partial(expedition.compare, arrays, "dyal"))
        yield [data.split()[0], f"{ratio:.2f}"]
