"""Tables as CSV, JSON Lines, Parquet, Markdown or LaTeX. A cell is never a formula."""

import codecs
import contextlib
import csv
import functools
import json
import re
import shutil
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

from expedition.support.writing.files import PathLike, open_text, output_path, suffix_of, whole_file
from expedition.support.writing.typeset import Layout, latex, markdown

if TYPE_CHECKING:
    import pandas as pd

TABLE_SUFFIXES = (".csv", ".csv.gz", ".jsonl", ".jsonl.gz", ".parquet", ".md", ".tex")
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def guard_formula(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would run. `unguard_formula` takes it off again."""
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_table(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    """Write one or more frames with the same columns as one table, in the format that the name says."""
    writers: dict[str, Any] = {".csv": _write_csv, ".jsonl": _write_json_lines, ".parquet": _write_parquet}
    writers |= {".md": functools.partial(_write_lines, markdown), ".tex": functools.partial(_write_lines, latex)}
    with whole_file(path) as unfinished:
        writers[suffix_of(path.name)](frames, unfinished)


def _rows(frame: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    columns = (frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in frame)
    return zip(*columns, strict=True)


def _write_lines(layout: Layout, frames: Iterable["pd.DataFrame"], path: Path) -> None:
    first, *others = frames
    are_numbers = [first[name].dtype.kind in "iuf" for name in first]
    rows = (row for frame in (first, *others) for row in _rows(frame))
    with open_text(path) as file:
        lines = layout(list(first.columns), are_numbers, rows, first.attrs.get("caption"))
        file.writelines(f"{line}\n" for line in lines)


def _write_csv(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    with open_text(path) as file:
        # Quotes keep " " in sight.
        writer = csv.writer(file, quoting=csv.QUOTE_NONNUMERIC, lineterminator="\n")
        for i, frame in enumerate(frames):
            if i == 0:
                file.write(",".join(frame.columns) + "\n")
            writer.writerows([guard_formula(c) if type(c) is str else c for c in row] for row in _rows(frame))
    if path.suffix.lower() == ".csv":
        _mark_as_utf8(path)


def _mark_as_utf8(path: Path) -> None:
    """Excel garbles what is not ASCII unless the file starts with a byte-order mark."""
    with path.open("rb") as file:
        if all(chunk.isascii() for chunk in iter(lambda: file.read(1 << 20), b"")):
            return
    with whole_file(path) as marked, marked.open("wb") as target, path.open("rb") as file:
        target.write(codecs.BOM_UTF8)
        shutil.copyfileobj(file, target)


def _write_json_lines(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    with open_text(path) as file:
        for frame in frames:
            names = list(frame.columns)
            file.writelines(json.dumps(dict(zip(names, row, strict=True)), default=_iso) + "\n" for row in _rows(frame))


def _iso(time: Any) -> str:
    return time.isoformat()


def _write_parquet(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with contextlib.ExitStack() as stack:
        writer = None
        file = stack.enter_context(path.open("wb"))  # PyArrow would take a name with a colon for a URI.
        for frame in frames:
            table = pa.Table.from_pandas(frame, preserve_index=False)
            writer = writer or stack.enter_context(pq.ParquetWriter(file, table.schema, compression="zstd"))
            writer.write_table(table)


def table_path(out: PathLike | None, force: bool) -> Path | None:
    """Where a table is to be saved, if anywhere; or a refusal, before any work is done for it."""
    return None if out is None else output_path(out, TABLE_SUFFIXES, force)


def data_frame(content: Any, columns: Sequence[str] | None = None) -> "pd.DataFrame":
    """pandas takes longer to load than a short trial does to run, so it waits for the first table."""
    import pandas as pd

    return pd.DataFrame(content, columns=columns)
