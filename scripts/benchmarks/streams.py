"""Reading large event logs."""

import contextlib
import datetime
import random
import sqlite3
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

import expedition
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows, seconds, time_and_memory

EVENTS, GROUPS, PAGES = 10_000_000, 10_000, 1_000
PROGRAM_LOGS = {  # the pattern of their lines
    "syslog": "{time:%b %d %H:%M:%S} shop web[41]: served page {page}",
    "logfmt": 'time={time:%Y-%m-%dT%H:%M:%SZ} level=info msg="served page {page}"',
    "a Python log": "{time:%Y-%m-%d %H:%M:%S},000 INFO shop.web: served page {page}",
}


def tables(lab: Lab) -> Rows:
    """Users' clicks, interleaved, with a column of times."""
    draw, zipf = np.random.default_rng(0), 1 / np.arange(1, PAGES + 1)
    users, pages = draw.integers(GROUPS, size=EVENTS), draw.choice(PAGES, EVENTS, p=zipf / zipf.sum())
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

    writers: dict[str, Callable[[Path, int], None]] = {"XES": xes, "SQLite": database}
    writers |= {name: partial(write_log, name) for name in PROGRAM_LOGS}
    yield ["the whole `compare` command", "250,000 events", "a million"]
    with tempfile.TemporaryDirectory() as folder:
        for name, write in writers.items():
            row = [name]
            for size in (250_000, 1_000_000):
                write(path := Path(folder, f"{name}{size}"), size)
                taken, peak = time_and_memory("compare", path, "-p", "dyal")
                row.append(f"{taken:.1f} s, {peak / 1e9:.2f} GB")
            yield row


def write_log(name: str, path: Path, size: int) -> None:
    """Requests for 300 pages, each of which mostly follows from the one before."""
    draw = random.Random(0)
    start = datetime.datetime(2024, 3, 1, tzinfo=datetime.UTC)
    page = 0
    with path.open("w") as file:
        for k in range(size):
            page = (7 * page + int(draw.expovariate(1))) % 300
            print(PROGRAM_LOGS[name].format(time=start + datetime.timedelta(seconds=k), page=page), file=file)
