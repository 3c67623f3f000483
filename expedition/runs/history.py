"""What a trial records about itself as it goes: its history, and some interpreted lines."""

import numpy as np

from expedition.core.episodes import Episodes
from expedition.runs.storage.summary import SAMPLE_LINES, TOTALS, WINDOW, ratios_of, totals_of
from expedition.support.compiled import Array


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
