"""The copy of a corpus, as far as a run folder of format 1 to 6 can give it. See `upgrade.py`."""

import itertools
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from expedition.reading.corpus.origins import NO_ROW, short_names
from expedition.reading.passages import NEW_LINE
from expedition.runs.schedule import GIVEN, Schedule
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import CorpusUse, damaged
from expedition.runs.storage.parquet import SCHEMAS, arrow_table, numpy_columns
from expedition.runs.storage.stores import OnDisk
from expedition.support.compiled import Array

_UNKNOWN = {"file": "", "row": NO_ROW, "joint": NEW_LINE, "text": "", "document": -1, "time": ""}  # or else no entries


def old_copy(checkpoint: Checkpoint, use: CorpusUse) -> pa.Table:
    store = checkpoint.store
    assert isinstance(store, OnDisk)
    place = [own.first_episode for own in checkpoint.manifest.corpora].index(use.first_episode)
    former = checkpoint.manifest.former[place]
    schedule = Schedule.of(checkpoint)
    if former["origins"]:
        columns = numpy_columns(pa.concat_tables(store.groups(former["origins"])))
    else:
        columns = _lines_read(checkpoint, schedule, place)
    if former["text"]:
        columns["text"] = np.array(store.content(former["text"]).decode(errors="replace").split("\n")[:-1], object)
    else:
        _spell_missing(columns["text"], checkpoint, schedule, place)
    if {len(column) for column in columns.values()} != {use.lines}:
        raise damaged(checkpoint.folder, "its copy of the corpus does not have a row for each line")
    return arrow_table("lines", _with_short_names(columns))


def _lines_read(checkpoint: Checkpoint, schedule: Schedule, place: int) -> dict[str, Array]:
    """What format 6 kept of each line when it first read it."""
    size = checkpoint.manifest.corpora[place].lines
    columns = {name: _unknown(name, size) for name in SCHEMAS["lines"].names}
    for part in checkpoint.manifest.parts("lines"):
        for group in map(numpy_columns, checkpoint.store.groups(part)):
            episodes = group.pop("episode")
            own = schedule.uses_of(episodes) == place
            for name, values in group.items() if own.any() else ():
                if name not in columns:
                    columns[name] = _unknown(name, size)
                columns[name][schedule.lines_of(episodes[own])] = values[own]
    return columns


def _unknown(name: str, size: int) -> Array:
    column = np.empty(size, object)
    column.fill(_UNKNOWN.get(name, []))
    return column


def _spell_missing(texts: Array, checkpoint: Checkpoint, schedule: Schedule, place: int) -> None:
    """The lines that were read and not kept can be spelled from their concepts."""
    missing = schedule.seen(checkpoint.manifest.corpora[place], 1, checkpoint.manifest.episodes) & (texts == "")
    symbols = np.array(checkpoint.symbols, object)
    for episodes, concepts in _interpretations(checkpoint) if missing.any() else ():
        starts = np.flatnonzero(np.diff(episodes, prepend=-1, append=-1))
        lines = schedule.lines_of(episodes[starts[:-1]])
        own = np.flatnonzero((schedule.uses_of(episodes[starts[:-1]]) == place) & (lines != GIVEN))
        for k in own[missing[lines[own]]].tolist():
            texts[lines[k]] = "".join(symbols[concepts[starts[k] : starts[k + 1]]])
        missing[lines[own]] = False


def _interpretations(checkpoint: Checkpoint) -> Iterator[tuple[Array, Array]]:
    """Whole lines, as a row for each piece: its episode and its concept."""
    settings = checkpoint.manifest.settings
    for name in itertools.compress(("samples", "memory"), (True, settings.remembers)):
        table = checkpoint.table(name)
        if len(table["episode"]):
            yield table["episode"], table["concept"]
    for episodes, concepts, items in checkpoint.log() if settings.tracks_all else ():
        if len(episodes):  # A line's last piece is only ever an item.
            ends = np.flatnonzero(np.diff(episodes, append=-1)) + 1
            yield np.insert(episodes, ends, episodes[ends - 1]), np.insert(concepts, ends, items[ends - 1])


def _with_short_names(columns: dict[str, Array]) -> dict[str, object]:
    names = short_names(set(columns["file"]).union(*columns.get("event_files", ())))
    short: dict[str, object] = {"file": [names[file] for file in columns["file"]]}
    if "event_files" in columns:
        short["event_files"] = [[names[file] for file in own] for own in columns["event_files"]]
    return columns | short
