"""Writing users' files: whole or not at all, never over something by accident, and never a formula."""

import codecs
import contextlib
import csv
import gzip
import json
import os
import re
import shutil
import time
from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, TypeVar

from expedition.errors import ExpeditionError
from expedition.text.files import CHUNK, suffix_of

if TYPE_CHECKING:
    import pandas as pd

Result = TypeVar("Result")

_PAUSES = [0.01 * 2**k for k in range(10)]  # ten seconds in all
TABLE_SUFFIXES = (".csv", ".csv.gz", ".jsonl", ".jsonl.gz", ".parquet")
_FORMULA = re.compile(r"'*(\s*[=+\-@]|[\t\r])")


def patiently(action: Callable[..., Result], *arguments: object) -> Result:
    """On Windows, a file cannot be replaced or removed while a reader or a virus scanner has it open."""
    for pause in _PAUSES:
        with contextlib.suppress(PermissionError):
            return action(*arguments)
        time.sleep(pause)
    return action(*arguments)


def output_path(out: str | os.PathLike[str], suffixes: Collection[str], force: bool) -> Path:
    """`out` as a path; or a refusal, before any work is done for it."""
    path = Path(out).expanduser()
    if not path.name.lower().endswith(tuple(suffixes)):
        raise ExpeditionError(f"cannot tell the format of {path}: end its name with {', '.join(suffixes)}")
    if path.is_dir():
        raise ExpeditionError(f"{path} is a folder: give --out the name of a file")
    if not force and path.exists() and path.stat().st_size:
        raise ExpeditionError(f"{path} already exists: choose another --out, or add --force to replace it")
    return path


@contextlib.contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A temporary path to write to, which becomes `path` only if the writing succeeds."""
    unfinished = path.with_name(f".{os.getpid()}.{path.name}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield unfinished
        patiently(unfinished.replace, path)
    except OSError as error:
        raise ExpeditionError(f"cannot write {path}: {error.strerror or error}") from None
    finally:
        with contextlib.suppress(OSError):
            unfinished.unlink()


def open_text(path: Path) -> IO[str]:
    if path.suffix.lower() == ".gz":
        return gzip.open(path, "wt", compresslevel=6, encoding="utf-8", newline="")
    return path.open("w", encoding="utf-8", newline="")


def guard_formula(text: str) -> str:
    """Put an apostrophe before whatever a spreadsheet would run. `unguard_formula` takes it off again."""
    return "'" + text if _FORMULA.match(text) else text


def unguard_formula(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def write_table(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    """Write one or more frames with the same columns as one CSV, JSON Lines or Parquet file."""
    writers = {".csv": _write_csv, ".jsonl": _write_json_lines, ".parquet": _write_parquet}
    with whole_file(path) as unfinished:
        writers[suffix_of(path.name)](frames, unfinished)


def _rows(frame: "pd.DataFrame") -> Iterator[tuple[object, ...]]:
    columns = (frame[name].astype(object).where(frame[name].notna(), None).tolist() for name in frame)
    return zip(*columns, strict=True)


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
        if all(chunk.isascii() for chunk in iter(lambda: file.read(CHUNK), b"")):
            return
    with whole_file(path) as marked, marked.open("wb") as target, path.open("rb") as file:
        target.write(codecs.BOM_UTF8)
        shutil.copyfileobj(file, target)


def _write_json_lines(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    with open_text(path) as file:
        for frame in frames:
            names = list(frame.columns)
            file.writelines(json.dumps(dict(zip(names, row, strict=True))) + "\n" for row in _rows(frame))


def _write_parquet(frames: Iterable["pd.DataFrame"], path: Path) -> None:
    import pyarrow as pa
    import pyarrow.parquet as pq

    with contextlib.ExitStack() as stack:
        writer, file = None, stack.enter_context(path.open("wb"))  # PyArrow would take a name with a colon for a URI.
        for frame in frames:
            table = pa.Table.from_pandas(frame, preserve_index=False)
            writer = writer or stack.enter_context(pq.ParquetWriter(file, table.schema, compression="zstd"))
            writer.write_table(table)
