"""Records with structure, as rows. A path such as `event.page` names a field, and a list gives a row for each entry."""

import functools
import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from expedition.reading.tables.cells import PREVIEWED, Chooser, Preview, Rows, cell_text
from expedition.support.errors import ExpeditionError, notes

Records = Iterator[tuple[int, dict[str, Any]]]  # each with its line
BARE = ""  # the column of values that are not records
SAMPLED, _DEEPEST, _MOST_PATHS = 1_000, 12, 2_000
_LISTS = (list, np.ndarray)
_Paths = tuple[tuple[int, str | None], ...]  # each chosen column's place, and what is left of its path


def is_nested(value: object) -> bool:
    return isinstance(value, (dict, *_LISTS))


def preview_records(records: Iterable[dict[Any, Any]]) -> Preview:
    """Every path to a plain value. The first record alone may lack one."""
    preview, parents = Preview(), set[str]()

    def visit(path: str, value: Any, depth: int) -> None:
        if isinstance(value, dict) and depth < _DEEPEST:
            parents.add(path)
            for key, inner in value.items() if len(preview) < _MOST_PATHS else ():
                visit(f"{path}.{key}", inner, depth + 1)
        elif isinstance(value, _LISTS) and len(value) and depth < _DEEPEST:
            for inner in value[:SAMPLED]:
                visit(path, inner, depth + 1)
        elif len(values := preview.setdefault(path, [])) < PREVIEWED and not (value is None or is_nested(value)):
            values.append(value)

    for record in records:
        for key, value in record.items():
            visit(str(key), value, 0)
    return {path: values for path, values in preview.items() if values or path not in parents}


def record_rows(name: str, records: Records, choose: Chooser, strict: bool = False) -> Rows:
    """If `strict`, a record must have the key with which the first column's path begins."""
    top = list(itertools.islice(records, SAMPLED))
    chosen = choose(preview_records(record for _, record in top)) if top else []
    kinds = {type(record.get(chosen[0] or BARE)) for _, record in top}
    if {list, str} <= kinds:
        notes.warning(f"{name}: {chosen[0]!r} is a list in only some records, and there each entry counts on its own.")
    for number, record in itertools.chain(top, records):
        if strict and not any(key in record for key, _ in _splits(chosen[0] or BARE)):
            wrong = "not a JSON object" if BARE in record else f"the object has no key {chosen[0]!r}"
            raise ExpeditionError(f"{name}, line {number}: {wrong}")
        for row in _rows_of(record, chosen, name, number):
            yield number, [cell_text(value, name, number) for value in row]


def plain_rows(records: Records, choose: Chooser, names: Sequence[str] = ()) -> Rows:
    """The same, more quickly, for records whose values are all text. `names` are their columns, if those are known."""
    top = list(itertools.islice(records, SAMPLED))
    preview = preview_records({name: own.get(name) for name in names or own} for _, own in top)
    chosen: list[Any] = choose(preview) if top else []
    for number, record in itertools.chain(top, records):
        yield number, list(map(record.get, chosen))


def flattened(name: str, columns: dict[str, list[Any]], chosen: Sequence[str | None], first: int) -> list[list[Any]]:
    """The chosen paths within nested columns, as plain ones; and last, each row's number, counted from `first`."""
    records = (dict(zip(columns, values, strict=True)) for values in zip(*columns.values(), strict=False))
    rows = [[*row, k] for k, record in enumerate(records, first) for row in _rows_of(record, chosen, name, k)]
    return [[row[place] for row in rows] for place in range(len(chosen) + 1)]


def holders(names: Iterable[str], chosen: Sequence[str | None]) -> list[str]:
    """The columns in which the chosen paths lie."""
    return [name for name in names if any(f"{path}.".startswith(f"{name}.") for path in chosen if path)]


def _rows_of(record: dict[str, Any], chosen: Sequence[str | None], name: str, number: int) -> list[list[Any]]:
    """The first column decides the rows. Another gives one value for them all, or one for each."""
    row = [None if path is None else record.get(path) for path in chosen]
    if chosen[0] in record and not any(map(is_nested, row)) and all(p in record or "." not in p for p in chosen if p):
        return [row]
    try:
        found = _follow(record, tuple((place, path) for place, path in enumerate(chosen) if path is not None))
    except (ExpeditionError, RecursionError) as error:
        raise ExpeditionError(f"{name}, line {number}: {error}") from None
    return [[cells.get(place) for place in range(len(chosen))] for cells in found]


def _follow(value: Any, paths: _Paths) -> list[dict[int, Any]]:
    if isinstance(value, _LISTS):
        return [cells for entry in value for cells in _follow(entry, paths)]
    if not isinstance(value, dict):
        return [{place: value for place, path in paths if path is None}]
    branches: dict[str, list[tuple[int, str | None]]] = {}
    for place, path in paths:
        if path is None:
            raise ExpeditionError("a cell holds an object; name one of its fields, as in event.page")
        key, rest = next((split for split in _splits(path) if split[0] in value), (path, None))
        branches.setdefault(key, []).append((place, rest))
    first, *others = (_follow(value.get(key), tuple(own)) for key, own in branches.items())
    for key, other in zip(list(branches)[1:], others, strict=True):
        if first and len(other) > 1 and len(other) != len(first):
            raise ExpeditionError(
                f"{key!r} holds {len(other):,} values for {len(first):,} item(s); name a plain column"
            )
        for cells, more in zip(first, itertools.cycle(other), strict=False):
            cells.update(more)
    return first


@functools.lru_cache(256)
def _splits(path: str) -> list[tuple[str, str | None]]:
    """A key may itself hold a dot, and the longest key comes first."""
    return [(path, None), *((path[:at], path[at + 1 :]) for at in range(len(path) - 1, -1, -1) if path[at] == ".")]
