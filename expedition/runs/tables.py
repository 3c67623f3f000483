"""What a checkpoint writes of a trial, gathered block by block."""

from typing import Any

import numpy as np

from expedition.core.episodes import Episodes
from expedition.core.vocabulary import Snapshot
from expedition.runs.history import History, Samples
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.parquet import LOG, Observations
from expedition.runs.storage.settings import Settings
from expedition.support.compiled import Array
from expedition.support.text.routines import Spelling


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
