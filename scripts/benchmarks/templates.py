"""`--templates` beside the true templates of ten real logs, and beside Drain3."""

import random
import re
import tempfile
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import expedition
from expedition.reading.logs.masks import masked
from scripts.benchmarks.data import SYSTEM_LOGS, Lab
from scripts.benchmarks.speed import Rows, in_turns, seconds

TUNED_ON = 5  # of the logs


def scores(found: Any, true: Any) -> tuple[float, float]:
    """Grouping accuracy and group F1. A group is right if it holds exactly the lines of one true template."""
    lines = pd.DataFrame({"found": list(found), "true": list(true)})
    groups = lines.groupby("found")["true"].agg(["nunique", "size", "first"])
    true_sizes = lines["true"].value_counts()
    right = (groups["nunique"] == 1) & (groups["size"].to_numpy() == true_sizes[groups["first"]].to_numpy())
    return groups["size"][right].sum() / len(lines), 2 * right.sum() / (len(groups) + len(true_sizes))


def drained(messages: Iterable[str], threshold: float = 0.4) -> list[int]:
    from drain3.drain import Drain

    miner = Drain(sim_th=threshold)
    return [miner.add_log_message(message)[0].cluster_id for message in messages]


def drain_with_masks(lab: Lab) -> Rows:
    """It is given the messages as we mask them, so that only the merging differs."""
    truths = [pd.read_csv(lab.path(f"logs/{name}.csv"), keep_default_na=False) for name in SYSTEM_LOGS]
    yield ["Drain3 with our masks: its threshold", "grouping accuracy", "F1", "held out: grouping accuracy", "F1"]
    for threshold in 0.4, 0.5, 0.6, 0.7, 0.8, 0.9:
        found = np.array([scores(drained(masked(own["message"]), threshold), own["template"]) for own in truths])
        yield [str(threshold), *(f"{mean:.3f}" for mean in (*found.mean(axis=0), *found[TUNED_ON:].mean(axis=0)))]


def _figures(lab: Lab, name: str) -> dict[str, float]:
    truth = pd.read_csv(lab.path(f"logs/{name}.csv"), keep_default_na=False)
    path = lab.path(f"logs/{name}.log")
    ours = scores(expedition.forecast(truth, column="message", templates=True)["item"], truth["template"])
    theirs = scores(drained(truth["message"]), truth["template"])
    raw = expedition.forecast(path, templates=True, order_by="rows")  # as the true templates are
    with tempfile.TemporaryDirectory() as folder:
        lines = [f"{line}\n" for line in lab.lines(f"logs/{name}.log")]
        halves = []
        for end in (len(lines) // 2, len(lines)):
            Path(folder, "log").write_text("".join(lines[:end]), "utf-8")
            halves.append(expedition.forecast(Path(folder, "log"), templates=True, model=Path(folder, "model")))
    assert sum(map(len, halves)) == len(lines)
    return {
        "grouping accuracy, from the messages": ours[0],
        "the same for Drain3": theirs[0],
        "group F1, from the messages": ours[1],
        "Drain3's": theirs[1],
        "grouping accuracy, from the raw lines": scores(raw["item"], truth["template"])[0],
        "first guesses right, from the raw lines": raw.attrs["accuracy"],
        "the same in two halves, through a saved model": np.mean([half.attrs["accuracy"] for half in halves]),
        "the same on the true templates": expedition.forecast(truth, column="template").attrs["accuracy"],
        "the same with no templates": expedition.forecast(path).attrs["accuracy"],
    }


def grouping(lab: Lab) -> Rows:
    table = pd.DataFrame([_figures(lab, name) for name in SYSTEM_LOGS])
    yield ["", *SYSTEM_LOGS, "the last five", "all ten"]
    for measure, values in table.items():
        yield [str(measure), *(f"{value:.3f}" for value in (*values, values[TUNED_ON:].mean(), values.mean()))]


def template_time(lab: Lab) -> Rows:
    """The ten logs' messages, again and again with new numbers in them."""
    real = [each for name in SYSTEM_LOGS for each in pd.read_csv(lab.path(f"logs/{name}.csv"))["message"]]
    draw = random.Random(0)
    messages = [re.sub(r"\d{3,}", lambda _: str(draw.randrange(10**6)), each) for each in real * 50]

    def added(count: int) -> float:
        works = [
            lambda own=own: expedition.compare({"log": messages[:count]}, "ema", limit=10, templates=own)
            for own in (True, False)
        ]
        with_them, without = in_turns(list(works), 3)
        return with_them - without

    few = added(len(messages) // 10)
    many = added(len(messages))
    peer = seconds(lambda: drained(messages), 1)
    yield ["a million messages", "Drain3", "ratio", "over 100,000"]
    yield [f"{many:.1f} s", f"{peer:.1f} s", f"{many / peer:.2f}", f"{many / few:.1f}"]
