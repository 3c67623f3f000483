"""Write sequences as a table, or in the author's format."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from expedition.core.sequence import ItemSequence
from expedition.support.showing.visible import visible
from expedition.support.writing.files import open_text, suffix_of, whole_file
from expedition.support.writing.tables import TABLE_SUFFIXES, write_table

SUFFIXES = (*TABLE_SUFFIXES, ".txt", ".txt.gz")
_ROWS_AT_ONCE = 200_000


def write_sequences(sequences: Iterable[ItemSequence], path: Path) -> None:
    """Write sequences from a run or from a generator, whose codes are their items."""
    if suffix_of(path.name) != ".txt":
        write_table(frames(sequences), path)
        return
    with whole_file(path) as unfinished, open_text(unfinished) as file:
        for number, sequence in enumerate(sequences):
            file.writelines(_author_lines(sequence, number))


def _author_lines(sequence: ItemSequence, number: int) -> Iterator[str]:
    spelled = sequence.name
    trial = ""
    if sequence.concept is not None:
        units = ".".join(" " if character == " " else visible(character) for character in sequence.name)
        spelled = f'"{units}"' if len(sequence.name) == 1 else f"({units})"
        number = sequence.concept
        trial = f", trial={sequence.trial}"
    yield f"# predictor='{spelled}, obs={len(sequence)}', cid={number}, seq_len={len(sequence)}{trial}\n"
    for start, distribution in sequence.truth:
        yield f"# truth from={start} {json.dumps(distribution)}\n"
    episodes = range(1, len(sequence) + 1) if sequence.episodes is None else sequence.episodes.tolist()
    yield "".join(f"{episode}:{item}," for episode, item in zip(episodes, sequence.codes.tolist(), strict=True))
    yield "\n\n"


def _columns(sequence: ItemSequence) -> dict[str, Any]:
    def same(value: object, dtype: type = object) -> Any:
        column: Any = np.empty(len(sequence), dtype)
        column.fill(value)  # `np.full` would pass text through a NumPy string, and lose a final NUL.
        return column

    if sequence.concept is None:
        truth = same(None)
        for start, distribution in sequence.truth:
            truth[start] = json.dumps(distribution)
        return {"sequence": same(sequence.name), "item": sequence.codes, "truth": truth}
    return {
        "trial": same(sequence.trial, np.int64),
        "concept": same(sequence.concept, np.int32),
        "concept_text": same(sequence.name),
        "episode": sequence.episodes,
        "item": sequence.codes,
        "text": np.array(sequence.texts(), object),
        **origin_columns(sequence),
    }


def origin_columns(sequence: ItemSequence) -> dict[str, Any]:
    """For a run's sequence: the `file` and `row` of each episode, if they were asked for, and its `time`."""
    columns = dict[str, Any]()
    if sequence.files and sequence.rows is not None:
        columns["file"] = np.array([file or None for file in sequence.files.values], object)[sequence.files.codes]
        columns["row"] = np.array([row or None for row in sequence.rows.tolist()], object)
    if sequence.times is not None:
        columns["time"] = sequence.times
    return columns


def with_origin_types(frame: pd.DataFrame) -> pd.DataFrame:
    """An origin may be unknown, and its column keeps its type all the same."""
    return frame.astype({"file": "string", "row": "Int64"}) if "row" in frame else frame


def frames(sequences: Iterable[ItemSequence]) -> Iterator[pd.DataFrame]:
    def joined(parts: list[dict[str, Any]]) -> pd.DataFrame:
        frame = pd.DataFrame({name: np.concatenate([part[name] for part in parts]) for name in parts[0]})
        return with_origin_types(frame)

    held = []
    rows = 0
    for sequence in sequences:
        held.append(_columns(sequence))
        rows += len(sequence)
        if rows >= _ROWS_AT_ONCE:
            yield joined(held)
            held = []
            rows = 0
    if held:
        yield joined(held)
