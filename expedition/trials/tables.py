"""What a checkpoint writes of a trial, gathered block by block."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from expedition.compiled import Array
from expedition.concepts.episodes import Episodes
from expedition.concepts.vocabulary import Snapshot
from expedition.storage.checkpoint import Checkpoint
from expedition.storage.parquet import Observations, write_table
from expedition.storage.settings import Settings
from expedition.text.routines import place_of_symbol, routine_text
from expedition.trials.history import History, Samples


class Block(NamedTuple):
    episodes: Episodes
    observations: Observations
    vocabulary: Snapshot
    tables: dict[str, Any]  # the interpreter's own


class Tables:
    """Everything that a checkpoint writes but the log and the edges."""

    def __init__(self, settings: Settings, alphabet: list[str], checkpoint: Checkpoint | None = None) -> None:
        self.alphabet = alphabet
        self._events = settings.events
        self.history = History(settings.remembers, checkpoint.table("history") if checkpoint else None)
        self.samples = Samples(checkpoint.table("samples") if checkpoint else None)
        names = ["observations", *["starts", "ends"] * settings.events]
        self.counts = {name: checkpoint.concepts[name] if checkpoint else np.zeros(0, np.int64) for name in names}

    def add(self, block: Block, losses: Array, briers: Array) -> None:
        self.history.add(block.episodes, losses, briers)
        self.samples.add(block.episodes)
        ends = np.cumsum(block.episodes.pieces)
        used = block.episodes.used
        added = {
            "observations": block.observations[1],
            "starts": used[ends - block.episodes.pieces],
            "ends": used[ends - 1],
        }
        for name, before in self.counts.items():
            self.counts[name] = np.bincount(added[name], minlength=len(block.vocabulary.concepts))
            self.counts[name][: len(before)] += before

    def texts(self, symbols: list[str]) -> list[str]:
        return [routine_text(items) for items in self._items(symbols)] if self._events else symbols

    def _items(self, symbols: list[str]) -> list[list[str]]:
        return [[self.alphabet[place_of_symbol(symbol)] for symbol in each] for each in symbols]

    def write(self, folder: Path, vocabulary: Snapshot, edges: Array, more: dict[str, Any]) -> list[str]:
        concepts = {name: vocabulary.concepts[name] for name in ("count", "episode", "left", "right")}
        symbols = vocabulary.texts()
        own: dict[str, Any] = {"id": np.arange(len(symbols)), "text": self.texts(symbols), **self.counts}
        own |= {"items": self._items(symbols)} if self._events else {}
        return [
            write_table(folder, "concepts", {**concepts, **own}),
            write_table(folder, "edges", edges),
            write_table(folder, "history", self.history.table()),
            write_table(folder, "samples", self.samples.table),
            *(write_table(folder, name, columns) for name, columns in more.items()),
        ]
