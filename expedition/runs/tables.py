"""What a checkpoint writes of a trial, gathered block by block."""

from typing import Any

import numpy as np

from expedition.core.episodes import Episodes
from expedition.core.vocabulary import Snapshot
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.parquet import LOG, Observations
from expedition.runs.storage.settings import Settings
from expedition.runs.storage.summary import SAMPLE_LINES, TOTALS, WINDOW, ratios_of, totals_of
from expedition.support.compiled import Array
from expedition.support.text.routines import Spelling


class History:
    """Sums over fixed windows of episodes, added in episode order so that blocks leave no trace."""

    def __init__(self, with_bits: bool, table: dict[str, Array] | None = None) -> None:
        self._totals = totals_of(table or dict.fromkeys(TOTALS, np.zeros(0)), with_bits)

    def add(self, block: Episodes, log_losses: Array, briers: Array) -> None:
        rows = (block.numbers - 1) // WINDOW
        observations = block.pieces - 1
        owner = np.repeat(np.arange(len(rows)), observations)
        losses = [np.bincount(owner, values, len(rows)) for values in (log_losses, briers)]
        values = [
            block.numbers,
            block.vocabulary,
            observations,
            block.characters,
            block.bad_splits,
            *losses,
            block.bits,
        ]
        for name, each in zip(list(self._totals), values, strict=False):
            self._totals[name] = total = np.pad(self._totals[name], (0, rows[-1] + 1 - len(self._totals[name])))
            (np.maximum if name in ("episode", "concepts") else np.add).at(total, rows, each.astype(float))

    def table(self) -> dict[str, Array]:
        return {**self._totals, **ratios_of(self._totals, np.diff(self._totals["episode"], prepend=0))}


class Samples:
    """The interpretations of a few episodes at round numbers (two leading digits), and of the last few."""

    def __init__(self, table: dict[str, Array] | None = None) -> None:
        self.table = table or {"episode": np.zeros(0, np.int32), "concept": np.zeros(0, np.int32)}

    def add(self, block: Episodes) -> None:
        last = int(block.numbers[-1])
        old = self._kept(self.table["episode"], last)
        new = self._kept(block.numbers, last)
        added = np.repeat(block.numbers[new], block.pieces[new]), block.used[np.repeat(new, block.pieces)]
        self.table = {
            name: np.concatenate([self.table[name][old], values])
            for name, values in zip(("episode", "concept"), added, strict=True)
        }

    @staticmethod
    def _kept(episodes: Array, last: int) -> Array:
        step = 10 ** np.searchsorted(10 ** np.arange(2, 11), episodes, side="right")
        return (episodes % step < SAMPLE_LINES) | (episodes > last - SAMPLE_LINES)


class Tables:
    def __init__(self, settings: Settings, spelling: Spelling, checkpoint: Checkpoint | None = None) -> None:
        self._settings = settings
        self._spelling = spelling
        self._history = History(settings.remembers, checkpoint.table("history") if checkpoint else None)
        self._samples = Samples(checkpoint.table("samples") if checkpoint else None)
        names = ["observations", *["starts", "ends"] * settings.events]
        self._counts = {name: checkpoint.concepts[name] if checkpoint else np.zeros(0, np.int64) for name in names}
        self._tracked = np.zeros(0, np.bool_)

    def add(self, block: Episodes, observers: Array, losses: Array, briers: Array) -> None:
        self._history.add(block, losses, briers)
        self._samples.add(block)
        ends = np.cumsum(block.pieces)
        added = {"observations": observers, "starts": block.used[ends - block.pieces], "ends": block.used[ends - 1]}
        for name, before in self._counts.items():
            self._counts[name] = np.bincount(added[name], minlength=block.vocabulary[-1])
            self._counts[name][: len(before)] += before

    def logged(self, observations: Observations, vocabulary: Snapshot) -> dict[str, Array]:
        """The observations of the concepts that are tracked."""
        kept: Array | slice = slice(None)
        if not self._settings.tracks_all:
            known = len(self._tracked)
            new = self._settings.tracked(map(self._spelling.label, vocabulary.texts(slice(known, None))), known)
            self._tracked = np.concatenate([self._tracked, np.array(new, np.bool_)])
            kept = self._tracked[observations[1]]
        return {name: column[kept] for name, column in zip(LOG.names, observations, strict=True)}

    def columns(self, vocabulary: Snapshot, edges: Array) -> dict[str, Any]:
        """The tables that every run has, by name."""
        concepts: dict[str, Any] = {name: vocabulary.concepts[name] for name in ("count", "episode", "left", "right")}
        symbols = vocabulary.texts()
        concepts |= {"id": np.arange(len(symbols)), "text": symbols, **self._counts}
        if self._settings.events:
            concepts["text"] = list(map(self._spelling.label, symbols))
            concepts["items"] = [list(self._spelling.shown(each)) for each in symbols]
        return {"concepts": concepts, "edges": edges, "history": self._history.table(), "samples": self._samples.table}
