"""Documents and logs grow. What a run has read stays as it is, but is cited where it now lies."""

import functools
import itertools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.reading.corpus.origins import NO_ROW
from expedition.reading.find.folders import NoSuchFile, Paths
from expedition.reading.options import Reading
from expedition.runs.copies import copy_of, corpus_in, in_groups, sampled_rows, stored_copy, whole_copy
from expedition.runs.corpora import GivenCorpus, read_given, stamp_of
from expedition.runs.schedule import Schedule
from expedition.runs.storage.checkpoint import Checkpoint
from expedition.runs.storage.manifest import Manifest
from expedition.runs.storage.parquet import arrow_table
from expedition.runs.storage.settings import DATED
from expedition.support.errors import ExpeditionError, notes
from expedition.support.text.time_labels import times_of_labels

Line = dict[str, Any]  # a row of a copy
_NO_LETTER = re.compile(r"\W+")


def source_now(folder: Path, manifest: Manifest, corpus: Any, reading: Reading) -> GivenCorpus | None:
    """`corpus`, or else the run's own source if that has changed. It is read as before, but for `reading`."""
    use = manifest.corpora[-1]
    if corpus is None and (not use.paths or use.stamp == stamp_of(use.paths)):
        return None
    try:
        given = read_given(Paths(use.paths) if corpus is None else corpus, None, {**use.reading, **reading}, True)
    except ExpeditionError as error:
        if corpus is not None:
            raise
        why = "is gone" if isinstance(error.__context__, NoSuchFile) else f"cannot be read now ({error})"
        notes.warning(f"{', '.join(use.paths)} {why}. {folder} goes on with its own copy; --corpus names another.")
        return None
    if given.documents != manifest.settings.documents:
        raise ExpeditionError(f"the documents of {folder} are {manifest.settings.documents}, and these are not")
    return given


def grown(checkpoint: Checkpoint, source: GivenCorpus, is_own: bool) -> GivenCorpus | None:
    """The lines that the run has read, and then the rest of `source`. None if it is to go on with its copy."""
    use = checkpoint.manifest.corpora[-1]
    read, unread = _lines_of(checkpoint)
    now = _rows(whole_copy(copy_of(source.corpus)))
    new, gone = _matched(read, now)
    if is_own and len(gone) > use.carried:
        what = f"{len(gone):,} line(s) that {checkpoint.folder} read, such as {gone[0]['file']}:{gone[0]['row']},"
        if use.stamp:
            raise ExpeditionError(f"{what} have been edited or removed, or have another date: undo that, or run anew")
        notes.warning(f"{what} have changed, or this release reads them otherwise. It goes on with its own copy.")
        return None
    added = _matched(unread, new)[0] if use.whole else []
    if added:
        _check_times(read, added, source.documents == DATED)
        notes.info(f"Taking in {len(_documents(added)):,} document(s) that {checkpoint.folder} has not read.")
    table = _table_of(read, new)
    copy = functools.partial(in_groups, table)
    return source._replace(corpus=corpus_in([table]), copy=copy, carried=len(gone))


def _rows(table: pa.Table) -> list[Line]:
    return [{"breaks": [], "repeat": 0, **row} for row in table.to_pylist()]


def _lines_of(checkpoint: Checkpoint) -> tuple[list[Line], list[Line]]:
    """Those that the run has read, and those that it was to read next."""
    schedule = Schedule.of(checkpoint)
    read = list[Line]()
    for use in checkpoint.manifest.corpora:
        table = whole_copy(stored_copy(checkpoint, use))
        end = np.append(sampled_rows(table), len(table))[schedule.lines_read(use)]
        read += _rows(table.slice(0, end))
    return read, _rows(table.slice(end))


def _documents(lines: list[Line]) -> list[list[Line]]:
    return [list(own) for _, own in itertools.groupby(lines, lambda line: (line["document"], line["time"]))]


def _matched(old: list[Line], new: list[Line]) -> tuple[list[Line], list[Line]]:
    """The lines that only `new` has, and those that only `old` has. The other old ones are given their new origins.

    A text is known by its time and its letters, since hyphens and sentences' ends depend on the other documents.
    """
    for units in (_documents, lambda lines: [[line] for line in lines]):
        new_units = units(new)
        places = defaultdict[tuple[str, int], list[int]](list)
        for place in reversed(range(len(new_units))):
            places[_key(new_units[place])].append(place)
        gone = list[Line]()
        for unit in units(old):
            if found := places[_key(unit)]:
                _move(unit, new_units[found.pop()][0])
            else:
                gone += unit
        new = [line for place in sorted(itertools.chain(*places.values())) for line in new_units[place]]
        old = gone
    return new, old


def _key(lines: list[Line]) -> tuple[str, int]:
    return lines[0]["time"], hash(_NO_LETTER.sub("", "".join(line["text"] for line in lines)))


def _move(lines: list[Line], to: Line) -> None:
    shift = to["row"] - lines[0]["row"]
    for line in lines:
        breaks = [entry + shift * (place % 2) for place, entry in enumerate(line["breaks"])]
        line |= {"file": to["file"], "row": line["row"] + shift, "breaks": breaks}


def _check_times(read: list[Line], added: list[Line], dated: bool) -> None:
    if not (dated and read):
        return
    old = times_of_labels(sorted({line["time"] for line in read}))
    new = times_of_labels([own[0]["time"] for own in _documents(added)])
    if (old.dtype.kind == "M") != (new.dtype.kind == "M"):
        raise ExpeditionError(
            f"the run's times are like {read[0]['time']}, and the new ones like {added[0]['time']}: write them alike"
        )
    if earlier := np.count_nonzero(new < old.max()):
        notes.info(f"{earlier:,} new document(s) predate the latest one read. `changes` still puts each at its date.")


def _table_of(read: list[Line], new: list[Line]) -> pa.Table:
    """Documents are numbered anew. One that was begun goes on."""
    lines = [*read, *new]
    marks = [(line["file"], line["time"], line["document"]) for line in lines]
    columns = {name: [line[name] for line in lines] for name in lines[0]}
    columns["document"] = np.cumsum([False, *(one != other for one, other in itertools.pairwise(marks))]).tolist()
    columns = {name: own for name, own in columns.items() if name not in ("breaks", "repeat") or any(own)}
    size = 1 << 16
    parts = ({name: own[first : first + size] for name, own in columns.items()} for first in range(0, len(lines), size))
    return whole_copy(arrow_table("lines", part) for part in parts)


def moved_events(old: Iterable[pa.Table], new: Iterable[pa.Table]) -> list[Any]:
    """An earlier copy of a log that has grown, with its events' origins as they are now.

    A file's rows have stayed, or have all moved down. If neither fits, as after a rotation, they are no longer cited.
    """
    lines = whole_copy(old).to_pylist()
    now = {(file, row): item for line in whole_copy(new).to_pylist() for file, row, item in _events(line)}
    by_file = defaultdict[str, list[tuple[int, str]]](list)
    for file, row, item in itertools.chain.from_iterable(map(_events, lines)):
        by_file[file].append((row, item))
    sizes = Counter(file for file, _ in now)
    shifts = {}
    for file, events in by_file.items():
        for shift in (sizes[file] - len(dict(events)), 0):
            if all(now.get((file, row + shift)) == item for row, item in dict(events).items()):
                shifts[file] = shift
    for line in filter(_events, lines):
        rows = [row + shifts[file] if file in shifts else NO_ROW for file, row, _ in _events(line)]
        line |= {"row": rows[0], "event_rows": rows}
    return [{name: [line[name] for line in lines] for name in lines[0]}]


def _events(line: Line) -> list[tuple[str, int, str]]:
    return list(zip(line.get("event_files", ()), line.get("event_rows", ()), line["text"], strict=False))
