"""The lines of a run that kept no text of them, as far as its log, its memory and its samples can spell them."""

import itertools
from collections.abc import Iterator

import numpy as np

from expedition.analysis.reading_record import line_keys
from expedition.compiled import Array
from expedition.storage.trial import StoredTrial
from expedition.trials.schedule import Schedule


def rebuilt_lines(trial: StoredTrial, schedule: Schedule, wanted: Array) -> dict[int, str]:
    """Those that can be found, by their keys. `wanted` is sorted."""
    found = dict[int, str]()
    missing = np.ones(len(wanted), np.bool_)
    symbols = np.array(trial.symbols, object)
    for episodes, concepts in _interpretations(trial) if len(wanted) else ():
        starts = np.flatnonzero(np.diff(episodes, prepend=-1, append=-1))
        keys = line_keys(schedule, episodes[starts[:-1]])
        places = np.minimum(np.searchsorted(wanted, keys), len(wanted) - 1)
        new = np.flatnonzero((wanted[places] == keys) & missing[places])
        missing[places[new]] = False
        for key, start, end in zip(keys[new].tolist(), starts[new].tolist(), starts[new + 1].tolist(), strict=True):
            found[key] = "".join(symbols[concepts[start:end]])
    return found


def _interpretations(trial: StoredTrial) -> Iterator[tuple[Array, Array]]:
    """Whole lines, as a row for each piece: its episode and its concept."""
    for name in itertools.compress(("samples", "memory"), (True, trial.remembers)):
        table = trial.table(name)
        if len(table["episode"]):
            yield table["episode"], table["concept"]
    for episodes, concepts, items in trial.log() if trial.manifest.settings.tracks_all else ():
        if len(episodes):  # A line's last piece is only ever an item.
            ends = np.flatnonzero(np.diff(episodes, append=-1)) + 1
            yield np.insert(episodes, ends, episodes[ends - 1]), np.insert(concepts, ends, items[ends - 1])
