"""Columns of CSV, JSON Lines and Parquet files, read as text: `NA`, `null` and `007` stay what they are."""

import csv
import itertools
import json
import re
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from expedition.errors import ExpeditionError, notes
from expedition.text.files import Member
from expedition.text.lines import cleaned, line_blocks, nfc

# Given a file's column names, say which to read (None for one that it lacks), or raise.
Chooser = Callable[[list[str]], list[str | None]]
Rows = Iterator[tuple[int, list[str | None]]]  # Each row's line number, and its chosen cells.

_SUFFIXES = {".csv": "csv", ".tsv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl"}
_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 20


def table_kind(member: Member, columns_named: bool) -> str | None:
    """`csv`, `jsonl` or `parquet`; None for plain text. Naming a column says that the file is a table."""
    head = member.head(64)
    if head.startswith(b"PAR1\x15") or member.suffix == ".parquet":
        return "parquet"
    if member.suffix in _SUFFIXES or not columns_named:
        return _SUFFIXES.get(member.suffix)
    return "jsonl" if head.lstrip(b"\xef\xbb\xbf\xff\xfe\0 \r\n").startswith(b"{") else "csv"


def match_column(names: list[str], wanted: str) -> str | None:
    """The column called `wanted`, allowing for spaces and capitals if none matches exactly."""
    loose = [name for name in names if name.strip().casefold() == nfc(wanted).strip().casefold()]
    return wanted if wanted in names else loose[0] if loose else None


def require_column(names: list[str], wanted: str | None, usual: str, option: str) -> str:
    """The column that was asked for; or else the `usual` one, or the only one."""
    found = match_column(names, usual if wanted is None else wanted)
    if found is None and wanted is None and len(names) == 1:
        return names[0]
    if found is None:
        listed = ", ".join(repr(name[:30]) for name in names[:12])
        raise ExpeditionError(f"no column {wanted or usual!r} among {listed}; name one with {option}")
    return found


def read_rows(member: Member, kind: str, encoding: str | None, choose: Chooser) -> Rows:
    """The chosen cells of each row. A missing value is None."""

    def choose_here(names: list[str]) -> list[str | None]:
        try:
            return choose(names)
        except ExpeditionError as error:
            raise ExpeditionError(f"{member.name}: {error}") from None

    if kind == "parquet":
        return _parquet_rows(member, choose_here)
    lines = itertools.chain.from_iterable(line_blocks(member, encoding))
    return (_csv_rows if kind == "csv" else _json_rows)(member.name, lines, choose_here)


def _csv_rows(name: str, lines: Iterator[str], choose: Chooser) -> Rows:
    csv.field_size_limit(2**31 - 1)
    top = list(itertools.islice(itertools.dropwhile(_is_blank, enumerate(lines, 1)), _HEADER_WITHIN))
    if not top:
        return
    start, delimiter, names = _find_header([line for _, line in top], choose)
    chosen = choose(names)
    if len(names) == 1 and names[0].strip().lower() not in ("text", "item"):
        notes.info(f"{name}: took {names[0][:40]!r} as the header of its one column.")
    if len(names) == 1:
        delimiter = "\x1f"  # No delimiter is known, so a comma in a cell may have been left unquoted.
    places = [None if column is None else names.index(column) for column in chosen]
    body = itertools.chain((line for _, line in top[start + 1 :]), lines)
    padded = len(names) > 1 and f"{delimiter} " in top[start][1]
    reader = csv.reader((line + "\n" for line in body), delimiter=delimiter, strict=True, skipinitialspace=padded)
    number = top[start][0] + 1
    try:
        for row in reader:
            if len(row) == 1 < len(names) and row[0].isspace():
                row = []
            if any(cell.strip() for cell in row[len(names) :]) or (any(row) and len(row) <= (places[0] or 0)):
                raise csv.Error(f"{len(row)} cells where the header has {len(names)}")
            if any(row):
                yield number, [None if at is None or at >= len(row) else row[at] or None for at in places]
            number = top[start][0] + reader.line_num + 1
    except csv.Error as error:
        raise ExpeditionError(f"{name}, line {number}: malformed CSV ({error}); check its delimiters") from None


def _is_blank(numbered: tuple[int, str]) -> bool:
    return not numbered[1].strip()


def _find_header(top: list[str], choose: Chooser) -> tuple[int, str, list[str]]:
    """The first line and delimiter that give the wanted columns. Spreadsheets put titles above it."""
    candidates = []
    for start, line in enumerate(top):
        splits = [(next(csv.reader([line], delimiter=d), []), d) for d in _DELIMITERS]
        names, delimiter = max(splits, key=lambda split: len(split[0]))
        if f"{delimiter} " in line:
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if any(names) and not re.fullmatch(r"sep=.", line):
            candidates.append((start, delimiter, names))
    widest = 0
    for candidate in candidates:
        width = sum(map(bool, candidate[2]))
        if width <= widest:
            continue  # A title is narrower than its table, so this is a row, whatever its cells say.
        widest = width
        try:
            choose([*candidate[2], ""])  # The extra name stops a title from passing as the only column.
        except ExpeditionError:
            continue
        return candidate
    return candidates[0] if candidates else (0, ",", [""])


def _json_rows(name: str, lines: Iterable[str], choose: Chooser) -> Rows:
    records = _json_objects(name, lines)
    top = list(itertools.islice(records, 100))  # The first object alone may lack a key.
    chosen = choose(list({key: None for _, record in top for key in record})) if top else []
    for number, record in itertools.chain(top, records):
        if chosen[0] not in record:
            raise ExpeditionError(f"{name}, line {number}: the object has no key {chosen[0]!r}")
        yield number, [_cell(record.get(column), name, number) for column in chosen]


def _json_objects(name: str, lines: Iterable[str]) -> Iterator[tuple[int, dict[Any, Any]]]:
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            record = json.loads(line, parse_int=str, parse_float=str, parse_constant=str)
        except (ValueError, RecursionError) as error:
            raise ExpeditionError(f"{name}, line {number}: not JSON ({error}); give one object a line") from None
        if not isinstance(record, dict):
            raise ExpeditionError(f"{name}, line {number}: not a JSON object; give one object a line")
        yield number, record


def _parquet_rows(member: Member, choose: Chooser) -> Rows:
    import pyarrow as pa
    import pyarrow.parquet as pq

    try:
        table = pq.ParquetFile(member.data)
        chosen, numbers = choose(table.schema_arrow.names), itertools.count(1)
        for batch in table.iter_batches(8192, columns=list({column for column in chosen if column})):
            columns = [batch[c].to_pylist() if c else [None] * len(batch) for c in chosen]
            for *row, number in zip(*columns, numbers, strict=False):
                yield number, [_cell(value, member.name, number) for value in row]
    except ExpeditionError:
        raise
    except (pa.ArrowException, OSError, ValueError, KeyError) as error:
        raise ExpeditionError(f"{member.name} is not a readable Parquet file ({error})") from None


def _cell(value: Any, name: str, number: int) -> str | None:
    if isinstance(value, list | dict):
        raise ExpeditionError(f"{name}, line {number}: a cell holds a list or an object; choose a plain column")
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return cleaned(value)
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
