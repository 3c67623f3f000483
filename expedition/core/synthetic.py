"""The paper's synthetic streams (`sec:syn_exps`, `fig:gen_code`), with their true distributions."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from expedition.core.sequence import ItemSequence, Period
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, choice, number, whole

KINDS = ("stationary", "oscillating", "uniform", "multi")
MAX_LENGTH = 10**8
MIN_PROBABILITY = 0.01  # P_min: the least that a salient item gets


@dataclass(frozen=True)
class Generator:
    """The binary kinds draw the items 0 and 1, and are cut at `length`. `multi` ends its last period."""

    kind: str
    length: int = 10_000
    probability: float = 0.1  # stationary
    low: float = 0.025  # oscillating
    high: float = 0.25
    min_observations: int = 10  # O_min
    min_period: int | None = None  # L_min; for `oscillating`, O_min / low unless given
    max_probability: float = 1.0  # P_max, for multi
    recycle: bool = False

    def __post_init__(self) -> None:
        choice("kind of stream", self.kind, KINDS)
        whole("length", self.length, 1, MAX_LENGTH)
        whole("min_observations", self.min_observations, 1, 100_000)
        whole("min_period", self.min_period or 0, 0, MAX_LENGTH)
        for name in ("probability", "low", "high"):
            number(name, getattr(self, name), 1e-6, 1)
        number("max_probability", self.max_probability, MIN_PROBABILITY, 1)
        if self.low > self.high:
            raise ExpeditionError(f"low ({self.low}) must not be above high ({self.high})")

    def sequences(self, count: int, seed: int = 0) -> Iterator[ItemSequence]:
        seed = whole("seed", seed, 0)
        for k in range(whole("sequences", count, 1, 10**6)):
            yield self.sequence(k, seed)

    def sequence(self, k: int, seed: int = 0) -> ItemSequence:
        random = np.random.default_rng([seed, k])
        return (self._multi if self.kind == "multi" else self._binary)(f"{self.kind}-{k + 1}", random)

    def _binary(self, name: str, random: np.random.Generator) -> ItemSequence:
        draws = random.random(self.length)
        truth = list[Period]()
        start = 0
        codes = np.empty(self.length, np.int32)
        min_period = self.min_period or 0
        first = int(random.integers(2))  # An oscillating stream starts low or high at random.
        if self.kind == "stationary":
            min_period = self.length
        elif self.kind == "oscillating" and self.min_period is None:
            min_period = round(self.min_observations / self.low)
        while start < self.length:
            if self.kind == "uniform":
                p = random.uniform(MIN_PROBABILITY, 1.0)
            else:
                p = self.probability if self.kind == "stationary" else (self.low, self.high)[(first + len(truth)) % 2]
            end = max(_after_hits(draws, start, p, self.min_observations), start + min_period)
            codes[start:end] = draws[start:end] < p
            truth.append(Period(start, {1: p, 0: 1.0 - p}))
            start = end
        return ItemSequence(name, codes, range(2), truth=truth)

    def _multi(self, name: str, random: np.random.Generator) -> ItemSequence:
        """GenSequence. Items are numbered from 1; each noise item gets a number of its own after them."""
        shuffler = random.spawn(1)[0]  # Apart, so that new and recycled items share their draws.
        parts = []
        truth = []
        start = 0
        used = 0
        while start < self.length:
            probabilities = self._distribution(random)
            drawn = self._subsequence(probabilities, random)
            count = len(probabilities)
            items = 1 + (shuffler.permutation(count) if self.recycle else used + np.arange(count))
            parts.append(np.append(items, 0)[drawn])
            truth.append(Period(start, dict(zip(items.tolist(), probabilities, strict=True))))
            start = start + len(drawn)
            used = max(used, int(items.max()))
        codes = np.concatenate(parts).astype(np.int32)
        noise = np.flatnonzero(codes == 0)
        codes[noise] = used + 1 + np.arange(len(noise))
        return ItemSequence(name, codes, range(used + 1 + len(noise)), truth=truth)

    def _distribution(self, random: np.random.Generator) -> list[float]:
        """GenSD."""
        probabilities = []
        left = 1.0
        while left > 2 * MIN_PROBABILITY:
            probabilities.append(random.uniform(MIN_PROBABILITY, min(left - MIN_PROBABILITY, self.max_probability)))
            left -= probabilities[-1]
        return probabilities

    def _subsequence(self, probabilities: list[float], random: np.random.Generator) -> Array:
        """GenSubSeq, as indices into `probabilities`; one past its end is noise."""
        min_period = self.min_period or 0
        drawn = np.zeros(0, np.int64)
        batch = max(min_period, math.ceil(2 * self.min_observations / min(probabilities)))
        while np.bincount(drawn, minlength=len(probabilities))[: len(probabilities)].min() < self.min_observations:
            drawn = np.append(drawn, np.searchsorted(np.cumsum(probabilities), random.random(batch)))
        ends = (np.flatnonzero(drawn == i)[self.min_observations - 1] + 1 for i in range(len(probabilities)))
        return drawn[: max(*ends, min_period)]


def _after_hits(draws: Array, start: int, p: float, hits: int) -> int:
    """The step after the one at which `hits` draws since `start` have fallen under `p`, or the end."""
    for doubling in itertools.count():
        end = start + (math.ceil(2 * hits / p) << doubling)
        found = np.flatnonzero(draws[start:end] < p)
        if len(found) >= hits or end >= len(draws):
            break
    return start + int(found[hits - 1]) + 1 if len(found) >= hits else len(draws)
