"""One stream of several files: of a rotated log's, or of any that the user joins."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from expedition.core.sequence import ItemSequence, Part
from expedition.reading.arrange.times import in_seconds
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes
from expedition.support.numbering import Coded, end_to_end
from expedition.support.showing import shell
from expedition.support.writing.files import without_packing

_DATE = r"(?P<date>(?:19|20)\d\d[-_.]?[01]\d(?:[-_.]?[0-3]\d(?:[-_T.]?\d\d(?:[-_:.]?\d\d){0,2})?)?|1\d{9})"
_OLDER = [
    re.compile(pattern)
    for pattern in (
        rf"(?P<stem>.+?)[-_.]{_DATE}(?:[-_.](?P<number>\d{{1,4}}|1\d{{9}}))?(?P<suffix>\.[a-z]\w*)?",
        r"(?P<stem>.+)\.(?:(?P<number>\d{1,4})|old)(?P<suffix>\.[a-z]\w*)?",
    )
]
_LIKE_A_LOG = re.compile(r"(.*[-_.]|sys|mail)?log(\.txt)?|.*\.(out|err|jsonl)|messages|secure|cron|.*history", re.I)
File = list[ItemSequence]  # all that one file, or one table or list in memory, gave
_YEAR = np.timedelta64(366, "D")


class Rotated(NamedTuple):
    live: str  # the name of the file that is being written
    age: tuple[int, str, int]  # The oldest sorts first.
    sure: bool  # that it was rotated, even if the live file is not there


def rotated(name: str) -> Rotated:
    folder, own = os.path.split(without_packing(name))
    if not (found := next(filter(None, (pattern.fullmatch(own) for pattern in _OLDER)), None)):
        return Rotated(os.path.join(folder, own), (2, "", 0), False)
    live, date, number = found["stem"] + (found["suffix"] or ""), found.groupdict().get("date"), found["number"]
    age = (1, re.sub(r"\D", "", date), int(number or 0)) if date else (0, "", -int(number or 0))
    # user.1.log and user.2.log may well be two users, and a day's tables need not be a log.
    sure = bool(_LIKE_A_LOG.fullmatch(live) and (not found["suffix"] or (date and found["suffix"] != ".jsonl")))
    return Rotated(os.path.join(folder, live), age, sure)


def rotated_logs(names: Iterable[str]) -> list[list[str]]:
    """Each log that has several of these files, with them oldest first."""
    logs = defaultdict[str, list[tuple[Rotated, str]]](list)
    for name in dict.fromkeys(names):
        own = rotated(name)
        logs[os.path.abspath(own.live)].append((own, name))
    found = []
    for files in logs.values():
        ages = {own.age for own, _ in files}
        if len(ages) > 1 and (max(ages)[0] == 2 or all(own.sure for own, _ in files)):
            found.append([name for _, name in sorted(files, key=lambda file: file[0].age)])
    return found


def joined(files: list[File], join: bool | None) -> list[ItemSequence]:
    """With `join` None, only rotated logs are joined."""
    logs = [] if join is False else rotated_logs(_name(file) for file in files if file[0].parts)
    places = {name: (number, place) for number, log in enumerate(logs) for place, name in enumerate(log)}
    together = defaultdict[object, list[File]](list)
    for number, file in enumerate(files):
        together[places[_name(file)][0] if file[0].parts and _name(file) in places else ("alone", number)].append(file)
    streams = [sorted(own, key=lambda file: places.get(_name(file), ())) for own in together.values()]
    if join and files:
        return _one_stream([file for own in streams for file in own], asked=True)
    found = [_one_stream(own, asked=False) if len(own) > 1 else own[0] for own in streams]
    if join is None and len(found) > 1:
        _refuse_spanning(found)
    return [sequence for own in found for sequence in own]


def _name(file: File) -> str:
    return file[0].parts[0].name if file[0].parts else file[0].name


def _one_stream(files: list[File], asked: bool) -> list[ItemSequence]:
    """Or with groups, one for each."""
    name = rotated(_name(files[0])).live
    if not (filled := _oldest_first(_distinct([own for file in files if (own := list(filter(len, file)))]))):
        return files[0]
    span = f"from {_name(filled[0])} to {_name(filled[-1])}"
    if not asked:
        notes.info(f"Joined the files of a rotated log, oldest first, {span}; --no-join keeps them apart.")
    elif len(filled) > 1:
        notes.info(f"Joined {len(filled):,} sources, {span}.")
        name = f"{_name(filled[0])} and {len(filled) - 1:,} more"
    else:
        name = _name(filled[0])
    streams = defaultdict[str, list[ItemSequence]](list)
    for sequence in (sequence for file in filled for sequence in file):
        streams[sequence.name if sequence.role == "group" else name].append(sequence)
    return [_end_to_end(name, own) for name, own in streams.items()]


def _distinct(files: list[File]) -> list[File]:
    """A file may be named twice, or lie beside its packed copy."""
    seen, kept = dict[str, File](), list[File]()
    for file in files:
        first = seen.setdefault(os.path.realpath(without_packing(_name(file))), file) if file[0].parts else file
        if first is file or [each.texts() for each in first] != [each.texts() for each in file]:
            kept.append(file)
        else:
            notes.info(f"Left out {_name(file)}: it is joined already, as {_name(first)}.")
    return kept


def _oldest_first(files: list[File]) -> list[File]:
    """By their times, if all have dates. Some loggers number their files the other way round."""
    starts = []
    for file in files:
        dated = [in_seconds(each.times) for each in file if each.times is not None and each.times.dtype.kind != "m"]
        firsts = [np.nanmin(own) for own in dated if own is not None and not np.isnan(own).all()]
        if len(firsts) < len(file):
            return files
        starts.append(min(firsts))
    return [files[place] for place in np.argsort(starts, kind="stable")]


def _end_to_end(name: str, pieces: list[ItemSequence]) -> ItemSequence:
    if len(pieces) == 1 and pieces[0].role != "row":
        return replace(pieces[0], name=name)
    if any(each.truth for each in pieces):
        raise ExpeditionError(f"{name} has true distributions, which cannot be joined: leave out --join")
    rows, cases = any(each.role == "row" for each in pieces), None
    if rows or any(each.cases for each in pieces):
        own = [each.cases or Coded(np.zeros(len(each), np.int32), [each.name if rows else None]) for each in pieces]
        cases = end_to_end(own)
    whole = ItemSequence(
        name, *end_to_end([Coded(each.codes, each.spelled) for each in pieces]), times=_times(pieces), cases=cases,
        role="rows" if rows else pieces[0].role, parts=_parts(pieces), time_column=pieces[0].time_column,
        yearless=pieces[0].yearless,
    )  # fmt: skip
    if any(each.files for each in pieces):
        located: Any = [each if each.files else each.from_file("") for each in pieces]
        files = end_to_end([each.files for each in located])
        whole = replace(whole, files=files, rows=np.concatenate([each.rows for each in located]))
    if whole.times is None or not (back := _steps_back(whole.times, pieces)):
        return whole
    if all(each.sorted for each in pieces):
        parts = (Part(name, whole.parts[0].source, len(whole)),) if whole.parts else ()
        return replace(whole.taken(np.argsort(whole.times, kind="stable")), parts=parts)
    if whole.times.dtype.kind != "m" and whole.time_column and (whole.times == whole.times).all():
        advice = f"--order-by {shell.quoted(whole.time_column)} sorts them together"
        notes.warning(f"{name}: time goes back at {back:,} of the joins. Each source follows the last whole; {advice}.")
    return whole


def _parts(pieces: list[ItemSequence]) -> tuple[Part, ...]:
    """A file's rows are one part. What came from memory has no source."""
    parts = list[Part]()
    for piece in pieces if any(each.parts for each in pieces) else ():
        own = piece.parts[0] if piece.parts else Part(piece.name, "", len(piece))
        parts.append(own._replace(size=parts.pop().size + own.size) if parts and parts[-1][:2] == own[:2] else own)
    return tuple(parts)


def _times(pieces: list[ItemSequence]) -> Array | None:
    times = [each.times for each in pieces if each.times is not None]
    if len(times) < len(pieces) or len({own.dtype.kind if own.dtype.kind in "mM" else "" for own in times}) > 1:
        return None
    for place in range(1, len(times)) if times[0].dtype.kind == "m" else ():  # Each file counts from its own New Year.
        while times[place][0] < times[place - 1][-1] - _YEAR / 2:
            times[place] = times[place] + _YEAR
    return np.concatenate(times)


def _steps_back(times: Array, pieces: list[ItemSequence]) -> int:
    joins = np.cumsum([len(each) for each in pieces[:-1]], dtype=np.int64)
    return int(np.count_nonzero(times[joins] < times[joins - 1]))


def _refuse_spanning(files: list[File]) -> None:
    def owners(file: File) -> set[object]:
        groups = {each.name for each in file if each.role == "group" and each.concept is None and not each.truth}
        return {*groups, *(case for each in file if each.cases and not groups for case in each.cases.values)} - {None}

    distinct = {os.path.realpath(_name(file)): file for file in files if file[0].parts}
    counts = Counter(owner for file in distinct.values() for owner in owners(file))
    if shared := sorted(str(owner) for owner, count in counts.items() if count > 1):
        raise ExpeditionError(
            f"{len(shared):,} case(s) or group(s), such as {shared[0]!r}, are in several files: give --join if they go "
            "on from file to file, or --no-join if each file has its own"
        )
