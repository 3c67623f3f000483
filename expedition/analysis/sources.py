"""Whatever a user hands over as sequences (runs, files, frames, lists), as `ItemSequence`s."""

import itertools
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from expedition.analysis.lines import with_origins
from expedition.analysis.selection import (
    HoldsTrial,
    HoldsTrials,
    Selection,
    chosen_from,
    chosen_from_trial,
    filtered,
    trials_in,
)
from expedition.core.sequence import ItemSequence, Part
from expedition.reading.arrange.checking import checked, first_words
from expedition.reading.arrange.grouping import from_columns
from expedition.reading.arrange.joining import File, joined
from expedition.reading.corpus.in_memory import blocks_of
from expedition.reading.events import read_files, source_of
from expedition.reading.find.files import is_stream
from expedition.reading.find.folders import Paths, expand, is_run
from expedition.reading.frames import as_column, as_table, readable
from expedition.reading.logs.templates import Templates
from expedition.reading.options import COLUMN_OPTIONS, Reading, for_text, given, named_columns
from expedition.reading.texts import streamed_blocks
from expedition.runs.storage.manifest import refuse_sweep
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.characters import code_points

_LIKE_A_PATH = re.compile(
    r"./|\*.|\.(txt|csv|tsv|jsonl|parquet|json|arrow|feather|xes|xlsx|ods|db|sqlite|log|gz|bz2|xz|zst|zip)$"
)


def gather(
    source: Any, selection: Selection, reading: Reading, known: Templates | None = None, located: bool = False
) -> list[ItemSequence]:
    """The chosen sequences of `source`. There is at least one, and none is empty.

    If templates are asked for, the `known` ones are used and added to. `located` gives events their files and rows.
    """
    return gathered(source, selection, reading, known, located)[0]


def gathered(
    source: Any, selection: Selection, reading: Reading, known: Templates | None = None, located: bool = False
) -> tuple[list[ItemSequence], dict[ItemSequence, StoredTrial]]:
    """Also the trial of each sequence that came from one."""
    if reading.get("prose"):
        raise ExpeditionError("--prose applies to text, and not to events: leave it out")
    sources = _Sources(given(reading), located)
    trials = dict[ItemSequence, StoredTrial]()
    sources.add(source, "sequence")
    sources.refuse_idle_options()
    found = list[ItemSequence]()
    loose = sources.loose()
    if reading.get("templates"):
        loose = (known or Templates()).applied(loose)
    for trial in sources.trials:
        own = list(with_origins(trial, chosen_from_trial(trial, selection), False))
        own = first_words(own) if reading.get("first_word") else own
        own = [replace(each, parts=(Part(each.name, source_of(str(trial.folder)), len(each)),)) for each in own]
        found += own
        trials |= dict.fromkeys(own, trial)
    found += chosen_from(loose, selection) if loose else []
    kept = filtered(found, selection)
    cut = [each.head(selection.limit) for each in kept]
    return cut, {new: trials[old] for old, new in zip(kept, cut, strict=True) if old in trials}


def characters_of(corpus: Any, lines: Iterable[str] | None, reading: Reading) -> ItemSequence:
    """A corpus as one sequence. Lines are stripped, blank ones are dropped, and each line's end is a character."""
    options: Any = for_text(reading)
    if lines is not None and (corpus is not None or options):
        raise ExpeditionError("lines is the whole text: leave out the source and its options")
    sources = [] if corpus is None else corpus if isinstance(corpus, list | tuple) else [corpus]
    if not all(isinstance(each, str | os.PathLike) or is_stream(each) for each in sources):
        raise ExpeditionError("a text is made of paths and open files; pass text that is in memory as lines=")
    blocks = (
        blocks_of(lines) if lines is not None else (b for each in sources for b in streamed_blocks(each, **options))
    )
    points = code_points("".join(f"{line}\n" for block in blocks for line in map(str.strip, block) if line))
    name = ", ".join(str(getattr(each, "name", each)) for each in sources) or "the text"
    if not len(points):
        raise ExpeditionError(f"{name} is empty: give a file with some text in it")
    used = np.bincount(points) > 0
    codes = (np.cumsum(used, dtype=np.int32) - 1)[points]
    parts = (Part(name, source_of(name), len(points)),)
    return ItemSequence(name, codes, list(map(chr, np.flatnonzero(used))), parts=parts if sources else ())


class _Sources:
    def __init__(self, reading: Reading, located: bool) -> None:
        self._located = located
        self.trials = list[StoredTrial]()
        self._reading = reading
        self._files = list[File]()
        self._in_memory = list[File]()
        self._applied = {"first_word"}  # the options that some source could use

    def loose(self) -> list[ItemSequence]:
        """The sequences that are not a run's, in order."""
        if self._in_memory:
            done = iter(checked([each for own in self._in_memory for each in own], "The data", self._reading))
            for own in self._in_memory:
                own[:] = itertools.islice(done, len(own))
        return joined(self._files, self._reading.get("join"))

    def refuse_idle_options(self) -> None:
        for option in self._reading:
            asks_nothing = option in COLUMN_OPTIONS and not named_columns(self._reading, [option])
            if option not in self._applied and not asks_nothing:
                needs = "a table" if option in (*COLUMN_OPTIONS, "all_rows") else "a file"
                raise ExpeditionError(f"{option} applies only to {needs}, and the source is not one: leave it out")

    def add(self, source: Any, name: str) -> None:
        if isinstance(source, HoldsTrial):
            self.trials.append(source.stored)
        elif isinstance(source, str | os.PathLike) and is_run(folder := Path(source).expanduser()):
            refuse_sweep(folder)
            self.trials += trials_in(folder)
        elif isinstance(source, HoldsTrials) and source.conditions:
            refuse_sweep(source.path)
        elif isinstance(source, Paths):
            for each in source:
                self.add(each, name)
        elif isinstance(source, ItemSequence):
            self._keep([source])
        elif is_stream(source):
            self._add_file(source)
        elif isinstance(source, str | os.PathLike):
            for path in expand(source):  # A folder or a glob may hold runs beside files.
                self.add(path, name) if path.is_dir() else self._add_file(path)
        elif table := as_table(source, bool(named_columns(self._reading))):
            self._applied.update([*COLUMN_OPTIONS, "all_rows"])
            found = list(from_columns(name, *readable(name, table), self._reading, self._located))
            self._keep(found or [ItemSequence.of(name, [])])
        elif isinstance(source, Mapping):
            if "item" in source and len(source) > 1:
                notes.warning("Each entry of the dict is taken as a sequence. If they are columns, give column='item'.")
            for key, items in source.items():
                self.add(items, str(key)) if as_table(items, False) else self._add_items(str(key), items)
        elif (column := as_column(source)) is not None:
            self._add_items(name, column)
        elif isinstance(source, Iterable):
            self._add_list(list(source), name)
        else:
            raise ExpeditionError(f"cannot read sequences from {type(source).__name__}: give a path, a run or lists")

    def _add_file(self, source: Any) -> None:
        self._applied.update(self._reading)  # It refuses what it cannot use.
        self._files += read_files(source, self._reading, self._located)

    def _add_items(self, name: str, items: Any) -> None:
        column = as_column(items)
        self._keep([ItemSequence.of(name, items if column is None else column, role="row")])

    def _keep(self, sequences: list[ItemSequence]) -> None:
        self._applied.update(["join", "templates"])
        self._in_memory.append(sequences)
        self._files.append(sequences)

    def _add_list(self, entries: list[Any], name: str) -> None:
        """A list of records, of sources or of sequences; or, if it holds plain items, one sequence."""
        if as_table(entries, bool(named_columns(self._reading))):
            self.add(entries, name)
        elif entries and not _are_paths(entries) and not any(map(_is_source, set(map(type, entries)))):
            self._add_items(name, entries)
        else:
            for number, entry in enumerate(entries, 1):
                plain = isinstance(entry, list | tuple | range) or (
                    isinstance(entry, Iterator) and not is_stream(entry)
                )
                if plain and not as_table(entry, False):
                    self._add_items(f"{name} {number}", entry)
                else:
                    self.add(entry, f"{name} {number}")


def _is_source(kind: type) -> bool:
    plain = issubclass(kind, str | bytes) or not issubclass(kind, Iterable)
    return not plain or issubclass(kind, os.PathLike | HoldsTrial | ItemSequence) or hasattr(kind, "columns")


def _are_paths(entries: list[Any]) -> bool:
    """Items repeat, and the names of files do not."""
    if not all(isinstance(entry, str) for entry in entries) or len(set(entries)) < len(entries):
        return False
    return sum(os.path.exists(entry) or bool(_LIKE_A_PATH.search(entry)) for entry in entries) * 2 >= len(entries)
