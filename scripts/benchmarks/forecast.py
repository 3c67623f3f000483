"""The forecaster beside logicsponge and PPMd. A star marks data that was not used to choose any constant."""

import json
import os
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

import expedition
from expedition.reproduce.lab import BY_CASE, LOGS
from scripts.benchmarks.data import NOVELS, Lab
from scripts.benchmarks.speed import Rows, seconds, time_and_memory
from tests.reference import forecaster as plain

HELD_OUT = ("bpic2012_o", "bpic2013_closed", "fr", "es")
PPMD_ORDERS = (4, 5, 6, 8, 12, 16, 24, 32)


def starred(name: str) -> str:
    return name + " *" * (name in HELD_OUT)


def forecasts(lab: Lab, name: str) -> pd.DataFrame:
    return expedition.forecast(lab.path(f"process/{name}"), **BY_CASE)


def logicsponge(table: pd.DataFrame) -> tuple[float, float]:
    """Its accuracy and its seconds an event; or, if it is not installed, no accuracy and our plain version's time."""
    events = table[["case", "item"]].to_numpy().tolist()
    command = [os.environ.get("LOGICSPONGE_PYTHON", sys.executable), "-P", str(Path(__file__).with_name("sponge.py"))]
    done = subprocess.run(command, input=json.dumps(events), capture_output=True, text=True)
    if not done.returncode:
        return tuple(json.loads(done.stdout.splitlines()[-1]))
    model = plain.Forecaster()
    return np.nan, seconds(lambda: [model.update(item, case) for case, item in events[:5_000]], 1) / 5_000


def next_event(lab: Lab) -> Rows:
    yield ["next event", "right", "top five", "bits", "logicsponge", "times as many events a second"]
    table = []
    for name in LOGS:
        found = forecasts(lab, name)
        theirs, their_time = logicsponge(found)
        speed = their_time * len(found) / seconds(partial(forecasts, lab, name))
        table.append([*(found.attrs[key] for key in ("accuracy", "top_5", "bits")), theirs, speed])
    for name, (right, five, bits, theirs, speed) in zip([*LOGS, "mean"], [*table, np.mean(table, axis=0)], strict=True):
        peer = (
            ["not installed", f"{speed:.0f} (plain version)"] if np.isnan(theirs) else [f"{theirs:.2%}", f"{speed:.0f}"]
        )
        yield [starred(name), f"{right:.2%}", f"{five:.1%}", f"{bits:.3f}", *peer]
    users = lab.sequences("masquerade")
    for name, own in (("Unix users 1 to 25", users[:25]), ("26 to 50 *", users[25:]), ("all 50", users)):
        found_by_user = expedition.forecast(own).attrs
        yield [
            name,
            f"{found_by_user['accuracy']:.2%}",
            f"{found_by_user['top_5']:.1%}",
            f"{found_by_user['bits']:.3f}",
            "",
            "",
        ]


def calibration(lab: Lab) -> Rows:
    table = pd.concat([forecasts(lab, name).assign(log=name) for name in LOGS]).dropna()
    table = table.assign(right=table["item"] == table["guess"], tenth=(table["confidence"] * 10).astype(int))

    def gaps(own: pd.DataFrame) -> Any:
        tenths = own.groupby("tenth").agg(size=("right", "size"), said=("confidence", "mean"), right=("right", "mean"))
        return tenths.assign(gap=(tenths["right"] - tenths["said"]).abs())

    yield ["mean gap between confidence and accuracy", "over guesses", "over tenths with 100 guesses or more"]
    for name, own in [*table.groupby("log", sort=False), ("all five", table)]:
        found = gaps(own)
        by_guess, by_tenth = np.average(found["gap"], weights=found["size"]), found["gap"][found["size"] >= 100].mean()
        yield [starred(str(name)), f"{by_guess:.3f}", f"{by_tenth:.3f}"]


def spoiled(table: pd.DataFrame, seed: int) -> tuple[pd.DataFrame, set[Any]]:
    """In 5% of the cases, one event is skipped, added, or swapped with the next. Events keep their places in time."""
    random, items, own = np.random.default_rng(seed), table["item"].unique(), table.groupby("case").indices
    cells, odd = [[item] for item in table["item"]], set[Any]()
    for case in random.permutation(list(own)).tolist():
        if len(odd) < len(own) // 20 and len(rows := own[case]) > 1:
            place, kind = random.integers(len(rows) - 1), random.integers(3)
            first, second = cells[rows[place]], cells[rows[place + 1]]
            if first != second:
                cells[rows[place]] = [[], [*first, random.choice(items)], second][kind]
                cells[rows[place + 1]] = first if kind == 2 else second
                odd.add(case)
    return table[["case"]].assign(item=cells).explode("item").dropna(), odd


def chain_surprise(table: pd.DataFrame) -> list[float]:
    """An online first-order chain, with a tenth of a count added for each item."""
    counts, lasts, items, found = defaultdict[Any, Counter[Any]](Counter), dict[Any, Any](), table["item"].nunique(), []
    for case, item in zip(table["case"], table["item"], strict=True):
        own, lasts[case] = counts[lasts.get(case)], item
        found.append(-np.log2((own[item] + 0.1) / (own.total() + 0.1 * items)))
        own[item] += 1
    return found


def anomalies(lab: Lab) -> Rows:
    from scipy.stats import mannwhitneyu

    yield ["area under the ROC curve, mean of 5 seeds", "forecaster", "first-order chain"]
    for name in LOGS:
        areas, clean = [], forecasts(lab, name)
        for table, odd in (spoiled(clean, seed) for seed in range(5)):
            for surprise in (expedition.forecast(table, case="case")["surprise"].to_numpy(), chain_surprise(table)):
                highest = table.assign(surprise=surprise).groupby("case")["surprise"].max()
                one, other = highest[highest.index.isin(odd)], highest[~highest.index.isin(odd)]
                areas.append(mannwhitneyu(one, other).statistic / len(one) / len(other))
        yield [starred(name), f"{np.mean(areas[::2]):.3f}", f"{np.mean(areas[1::2]):.3f}"]


def texts(lab: Lab) -> Rows:
    import pyppmd

    def ppmd(data: bytes, order: int) -> int:
        return len(pyppmd.compress(data, max_order=order, mem_size=512 << 20, variant="I"))

    yield ["bits a character", "ours", "PPMd's best order", "ratio", "time over PPMd's at order 16"]
    ratios = []
    for name in ("nsf", *NOVELS):
        source = (
            {"lines": lab.lines(name)[:30_000]} if name == "nsf" else {"source": lab.path(f"lang/{name}"), "text": True}
        )
        found = (ours := partial[Any](expedition.forecast, **source))()
        data = "".join(found["item"]).encode()
        theirs = min(ppmd(data, order) for order in PPMD_ORDERS) * 8 / len(found)
        ratios.append(found.attrs["bits"] / theirs)
        taken = seconds(ours, 3), seconds(partial(ppmd, data, 16), 3)
        times = f"{taken[0] / taken[1]:.1f} ({taken[0] / len(found) * 1e6:.1f} µs)"
        yield [starred(name), f"{found.attrs['bits']:.3f}", f"{theirs:.3f}", f"{ratios[-1]:.3f}", times]
    yield ["mean", "", "", f"{np.mean(ratios):.3f}", ""]


def costs(lab: Lab) -> Rows:
    """Whole commands, on interleaved visits of about 20 random clicks among 1,000 pages: few contexts come again."""
    random, zipf, first = np.random.default_rng(0), 1 / np.arange(1, 1_001), None
    yield ["events", "time", "an event, over that of a million", "memory"]
    with tempfile.TemporaryDirectory() as folder:
        for size in (1_000_000, 10_000_000):
            cases, pages = (
                np.arange(size) // 20 + random.integers(500, size=size),
                random.choice(1_000, size, p=zipf / zipf.sum()),
            )
            pq.write_table(pa.table({"case": cases, "item": pages}), path := Path(folder, "events.parquet"))
            taken, peak = time_and_memory("forecast", path, "--case", "case")
            first = first or taken / size
            yield [f"{size:,}", f"{taken:.1f} s", f"{taken / size / first:.2f}", f"{peak / 1e9:.2f} GB"]
