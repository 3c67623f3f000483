"""Whatever a user hands over as sequences (runs, files, frames, lists), as `ItemSequence`s."""

import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expedition.api.runs import Run, Trials, load, runs_of
from expedition.api.selection import Selection, chosen_from, chosen_from_trial, filtered
from expedition.errors import ExpeditionError
from expedition.sequences.grouping import Reading, table_columns
from expedition.sequences.reading import read_sequences
from expedition.sequences.sequence import ItemSequence
from expedition.storage.manifest import is_run
from expedition.text.files import Paths, expand, is_stream

_LIKE_A_PATH = re.compile(r"./|\*.|\.(txt|csv|tsv|jsonl|parquet|gz|bz2|xz|zip)$")


def gather(source: Any, selection: Selection, reading: Reading) -> list[ItemSequence]:
    """The chosen sequences of `source`. There is at least one, and none is empty."""
    found, loose = list[ItemSequence](), list[ItemSequence]()
    for part in _parts(source, reading):
        if isinstance(part, Run):
            found += chosen_from_trial(part.stored, selection)
        else:
            loose.append(part)
    found += chosen_from(loose, selection) if loose else []
    return filtered(found, selection)


def opened(source: Any) -> Any:
    """A run folder's path as its `Run` or `Trials`; anything else as it is."""
    return load(source) if isinstance(source, str | os.PathLike) and is_run(Path(source).expanduser()) else source


def _parts(source: Any, reading: Reading, name: str = "sequence") -> Iterator[Run | ItemSequence]:
    source = opened(source)
    if isinstance(source, Run | Trials):
        yield from runs_of(source)
    elif isinstance(source, Paths):
        for path in source:
            yield from _parts(path, reading)
    elif isinstance(source, ItemSequence):
        yield source
    elif is_stream(source):
        yield from read_sequences(source, reading)
    elif isinstance(source, str | os.PathLike):
        yield from _from_path(source, reading)
    elif isinstance(source, pd.DataFrame):
        yield from _from_frame(source, reading, name)
    elif isinstance(source, Mapping):
        for key, items in source.items():
            if isinstance(items, pd.DataFrame):
                yield from _from_frame(items, reading, str(key))
            else:
                yield _from_items(str(key), items)
    elif isinstance(source, pd.Series) or (isinstance(source, np.ndarray) and source.ndim == 1):
        yield _from_items(name, source)
    elif isinstance(source, Iterable):
        yield from _from_list(list(source), reading, name)
    else:
        raise ExpeditionError(f"cannot read sequences from {type(source).__name__}: give a path, a run or lists")


def _from_path(source: str | os.PathLike[str], reading: Reading) -> Iterator[Run | ItemSequence]:
    """A folder or a glob may hold runs beside files, and a run's own files are not sequence files."""
    runs: list[Path] = []
    files = expand(source)
    for folder in [path.parent for path in files if path.name == "manifest.json" and is_run(path.parent)]:
        if not any(folder.is_relative_to(outer) for outer in runs):
            runs.append(folder)
            yield from runs_of(load(folder))
    for path in files:
        if not any(path.is_relative_to(folder) for folder in runs):
            yield from read_sequences(path, reading)


def _from_list(entries: list[Any], reading: Reading, name: str) -> Iterator[Run | ItemSequence]:
    """A list of sources or of sequences; or, if it holds plain items, one sequence."""

    def is_path(entry: str) -> bool:
        return os.path.exists(entry) or bool(_LIKE_A_PATH.search(entry))

    def is_source(entry: Any) -> bool:
        plain = isinstance(entry, str | bytes) or not isinstance(entry, Iterable)
        return not plain or isinstance(entry, os.PathLike | Run | ItemSequence)

    # Items repeat, and the names of files do not.
    names = all(isinstance(entry, str) for entry in entries) and len(set(entries)) == len(entries)
    paths = names and sum(map(is_path, entries)) * 2 >= len(entries)
    if entries and not paths and not any(map(is_source, entries)):
        yield _from_items(name, entries)
        return
    for number, entry in enumerate(entries, 1):
        if isinstance(entry, list | tuple | range) or (isinstance(entry, Iterator) and not hasattr(entry, "read")):
            yield _from_items(f"{name} {number}", entry)
        else:
            yield from _parts(entry, reading, f"{name} {number}")


def _from_items(name: str, items: Any) -> ItemSequence:
    if isinstance(items, pd.Series | np.ndarray):  # Every missing value is one item, though NaN != NaN.
        items = pd.Series(items, dtype=object).where(pd.notna(items), None).tolist()
    return ItemSequence.of(name, items)


def _from_frame(frame: pd.DataFrame, reading: Reading, name: str) -> Iterator[ItemSequence]:
    frame = frame.rename(columns=str)
    item, group, trial = table_columns(list(frame.columns), reading)[:3]
    keys = [key for key in (trial, group) if key]
    for key, rows in frame.groupby(keys, sort=False, dropna=False) if keys else [((name,), frame)]:
        sequence = _from_items("/".join(map(str, key)), rows[item])
        if {"episode", "item", "text"} <= set(rows) and item == "item":
            labels = rows.drop_duplicates("item")["text"].astype(str).tolist()
            sequence = ItemSequence(sequence.name, sequence.codes, sequence.items, labels, rows["episode"].to_numpy())
        yield sequence
