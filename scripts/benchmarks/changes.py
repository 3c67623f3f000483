"""`changes` beside River's ADWIN."""

import itertools
from collections import defaultdict
from collections.abc import Callable, Iterable
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

import expedition
from expedition.core.sequence import ItemSequence, Period
from expedition.reproduce.lab import BY_CASE
from expedition.support.compiled import Array
from scripts.benchmarks.data import Lab
from scripts.benchmarks.speed import Rows, in_turns

DELTAS = (0.00002, 0.0002, 0.002, 0.02, 0.1, 0.5, 0.9)
DRIFT_DELTAS = (0.0000002, 0.00002, 0.002, 0.1, 0.5)
Alarms = list[tuple[int, int]]  # an item, and the step (from 0) at which it was raised
# The first case of each new process (Adams and others), and how near to it a moment must be.
DRIFTS, NEAR = {"ceravolo": [500], "ostovar": [1000, 2000], "bose": [1200, 2400, 3600, 4800]}, 200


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
    yield ["changes", "an event", "time over compare with DYAL", "the same with its jobs=1"]
    for data in ("expedition", "masquerade", "multi min_observations=50 sequences=50", "stationary sequences=50"):
        arrays = [sequence.codes.astype(int) for sequence in lab.sequences(data)]
        compares = (partial(expedition.compare, arrays, "dyal", jobs=jobs) for jobs in (None, 1))
        taken, *others = in_turns([partial(expedition.changes, arrays), *compares], 15)
        ratios = (taken / other for other in others)
        yield [data.split()[0], f"{taken / sum(map(len, arrays)) * 1e9:.0f} ns", *(f"{each:.2f}" for each in ratios)]


def moments(table: pd.DataFrame) -> pd.DataFrame:
    """Each moment's strongest row, the strongest moment first."""
    total = table.groupby("moment")["score"].transform("sum")
    return table.assign(total=total).sort_values(["total", "score"], ascending=False).drop_duplicates("moment")


def adwin_alarms(codes: Array, delta: float) -> Array:
    """The steps at which the window of some item finds a change."""
    every = [Period(0, dict.fromkeys(np.unique(codes).tolist(), 0.0))]
    sequence = ItemSequence("", codes, range(codes.max() + 1), truth=every)
    return np.array([step for _, step in adwins(delta, sequence)], int)


def adwin_steps(codes: Array, gap: int = 100) -> list[int]:
    """With its default delta."""
    return apart(adwin_alarms(codes, 0.002), gap)


def apart(alarms: Array, gap: int) -> list[int]:
    """Alarms under `gap` steps apart count as one."""
    steps = np.sort(alarms)
    return steps[np.diff(steps, prepend=-gap) >= gap].tolist()


def adwin_cases(log: pd.DataFrame) -> dict[tuple[str, float], Any]:
    """Its moments, for each input and delta. With order it sees what we do: also what follows each item in its case."""
    codes = pd.factorize(log["activity"])[0]
    before = pd.Series(codes).groupby(log["case"].to_numpy()).shift(fill_value=-1).to_numpy()
    followers = [np.flatnonzero(before == item) for item in np.unique(before)]
    gap = 100 * len(log) // log["case"].nunique()
    found = {}
    for delta in DRIFT_DELTAS:
        items = adwin_alarms(codes, delta)
        order = np.concatenate([steps[adwin_alarms(codes[steps], delta)] for steps in followers])
        for name, alarms in ("items", items), ("order", order), ("both", np.concatenate([items, order])):
            found[name, delta] = log["case"][apart(alarms, gap)]
    return found


def noisy(log: pd.DataFrame) -> pd.DataFrame:
    """One event in twenty is left out, or followed by a random one."""
    random = np.random.default_rng(0)
    log = log.loc[log.index.repeat(random.choice(3, len(log), p=[0.025, 0.95, 0.025]))].copy()
    log.loc[log.index.duplicated(), "activity"] = random.choice(log["activity"].unique(), log.index.duplicated().sum())
    return log


def drift(lab: Lab) -> Rows:
    counts = defaultdict[tuple[str, Any], Array](lambda: np.zeros(3))  # right, reported and true
    for path in [*sorted(lab.path("drift").iterdir()), *sorted(lab.path("drift-noisy").iterdir())]:
        family, log = path.name.replace(".", "-").split("-")[0], pd.read_csv(path)
        log["case"] = (log["case"] != log["case"].shift()).cumsum() - 1  # bose starts its numbers again at each change
        found = {
            "order": moments(expedition.changes(path, **BY_CASE))["step"].map(log["case"].shift()),
            "noise": moments(expedition.changes(noisy(log), **BY_CASE))["case"],
            "items": moments(expedition.changes(path, column="activity"))["step"].map(log["case"].shift()),
        }
        for name, cases in [*found.items(), *adwin_cases(log).items()]:
            right = sum(any(abs(case - true) <= NEAR for case in cases) for true in DRIFTS[family])
            for key in (family, "all 41") if path.parent.name == "drift" else ("drift-noisy",):
                counts[key, name] += [right, len(cases), len(DRIFTS[family])]

    def best(family: str, names: Iterable[Any]) -> str:
        return f"{max(2 * counts[family, name][0] / counts[family, name][1:].sum() for name in names):.3f}"

    theirs = [list(itertools.product(inputs, DRIFT_DELTAS)) for inputs in (["items", "order", "both"], ["items"])]
    columns: list[Any] = [["order"], theirs[0], ["items"], theirs[1], ["noise"]]
    yield ["F1 of moments", "ours, with order", "ADWIN", "ours, items alone", "ADWIN", "ours, with order and noise"]
    for family in [*DRIFTS, "all 41", "drift-noisy"]:
        yield [family, *(best(family, names) for names in columns)]


def runs(random: np.random.Generator, size: int, length: float, weights: Array) -> Array:
    items = random.choice(len(weights), size, p=weights / weights.sum())
    return np.repeat(items, random.geometric(1 / length, size))[:size]


def chain(random: np.random.Generator, size: int) -> Array:
    """Of the second order, over 8 items, each of whose contexts has a few likely followers."""
    edges, items = random.dirichlet(np.full(8, 0.3), (8, 8)).cumsum(axis=2), [0, 1]
    for draw in random.random(size - 2).tolist():
        items.append(min(int(np.searchsorted(edges[items[-2], items[-1]], draw)), 7))
    return np.array(items)


def scripts(random: np.random.Generator, size: int) -> Array:
    """Of 200 commands by Zipf's law, one in a hundred starts one of five loops, of 20 commands on average."""
    commands, loops = runs(random, size, 1, 1 / np.arange(1, 201)), random.integers(200, 230, (5, 3))
    parts = [
        np.resize(loops[random.integers(5)], random.geometric(1 / 20)) if starts else [command]
        for command, starts in zip(commands, random.random(size) < 0.01, strict=True)
    ]
    return np.concatenate(parts)[:size]


def sittings(random: np.random.Generator, size: int) -> Array:
    """Each of about 50 commands, with its own favourites among 40."""
    lengths = random.geometric(1 / 50, size // 10)
    return np.concatenate([random.choice(40, length, p=random.dirichlet(np.full(40, 0.1))) for length in lengths])[
        :size
    ]


STEADY: dict[str, Callable[..., Array]] = {
    **{f"runs of mean length {length}": partial(runs, length=length, weights=np.ones(8)) for length in (2, 8, 30)},
    "runs of 8 among 200 Zipf items": partial(runs, length=8, weights=1 / np.arange(1, 201)),
    "a random second-order chain": chain,
    "scripts": scripts,
    "sittings": sittings,
}


def bursts(lab: Lab) -> Rows:
    random = np.random.default_rng(2)
    yield ["false moments in 100,000 steady steps, mean of 10", "ours", "in ten streams of 10,000", "ADWIN"]
    for name, make in STEADY.items():
        long, short = ([make(random, size) for _ in range(1_000_000 // size)] for size in (100_000, 10_000))
        ours = (expedition.changes(streams)["moment"].nunique() / 10 for streams in (long, short))
        yield [name, *(f"{count:.1f}" for count in ours), f"{len(adwin_steps(long[0]))}"]


def outages(lab: Lab) -> Rows:
    """100 to 400 events become three that the stream never had. The 1st, 3rd... users chose the constants."""
    random = np.random.default_rng(7)
    users = [user.codes.astype(int) for user in lab.sequences("masquerade")]
    kinds = {
        "Unix users, the tuning half": users[::2] * 16,
        "Unix users, the other half": users[1::2] * 16,
        "the bursty streams": [make(random, 5_000) for make in STEADY.values() for _ in range(15)],
    }

    def found(codes: Array, share: float) -> list[bool]:
        length = int(random.integers(100, 401))
        start = int(random.integers(500, len(codes) - 500 - length))
        replaced = start + np.flatnonzero(random.random(length) < share)
        codes = codes.copy()
        codes[replaced] = codes.max() + 1 + random.integers(3, size=len(replaced))
        steps = moments(expedition.changes(codes).query("score > 0"))["step"] - 1
        return [bool((abs(steps - step) <= 30).any()) for step in (start, start + length)]

    yield ["outages with a moment within 30 steps", "start", "end", "as half of the events: start", "end"]
    for name, streams in kinds.items():
        shares = [np.mean([found(codes, share) for codes in streams], axis=0) for share in (1, 0.5)]
        yield [name, *(f"{each:.0%}" for each in np.concatenate(shares))]


def several_outages(lab: Lab) -> Rows:
    """Each is 100 to 300 events of one to three errors. In every other stream, the same errors return."""
    random = np.random.default_rng(8)
    kinds = {
        "Unix users": [user.codes.astype(int) for user in lab.sequences("masquerade")],
        "the bursty streams": [make(random, 10_000) for make in STEADY.values() for _ in range(8)],
    }

    def found(codes: Array, count: int, returning: bool) -> float:
        room = len(codes) // count
        starts = np.arange(count) * room + random.integers(100, room - 500, count)
        errors = codes.max() + 1 + np.arange(random.integers(1, 4))
        codes = codes.copy()
        for number, start in enumerate(starts):
            length = random.integers(100, 301)
            codes[start : start + length] = random.choice(errors + 3 * number * (not returning), length)
        steps = expedition.changes(codes).query("score > 0 and after > before")["step"] - 1
        return float(np.mean([(abs(steps - start) <= 30).any() for start in starts]))

    yield ["starts found within 30 steps, of so many outages", *"12345"]
    for name, streams in kinds.items():
        shares = ([found(codes, count, k % 2 == 1) for k, codes in enumerate(streams)] for count in range(1, 6))
        yield [name, *(f"{np.mean(own):.0%}" for own in shares)]


def power(lab: Lab) -> Rows:
    random, rarer = np.random.default_rng(3), np.r_[0.2 / 8, np.full(7, (1 - 0.2 / 8) / 7)]
    yield ["found", "ours", "ADWIN"]
    streams = [np.r_[runs(random, 10_000, 8, np.ones(8)), runs(random, 10_000, 8, rarer)] for _ in range(200)]
    found = [
        expedition.changes(each).query("item == 0 and after < before and 9000 <= step <= 11000") for each in streams
    ]
    yield [
        "runs of 8, where one item becomes a fifth as likely: within 1,000 steps",
        f"{np.mean([len(each) > 0 for each in found]):.0%}",
        "",
    ]
    users, right, theirs = [user.texts() for user in lab.sequences("masquerade")], [], []
    for one, other in zip(users, [*users[1:], users[0]], strict=True):
        joined = one[:2_500] + other[:2_500]
        right.append(any(abs(moments(expedition.changes([joined]))["step"][:1] - 2_501) <= 100))
        theirs.append(any(abs(step - 2_500) <= 100 for step in adwin_steps(pd.factorize(pd.Series(joined))[0])))
    yield [
        "two Unix users joined: the strongest moment (for ADWIN, any) is within 100",
        f"{np.mean(right):.0%}",
        f"{np.mean(theirs):.0%}",
    ]
    table = expedition.changes(users)
    yield [
        "moments, and rows, for an average Unix user",
        f"{table['moment'].nunique() / 50:.1f}, {len(table) / 50:.1f}",
        "",
    ]
