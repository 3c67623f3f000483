"""Results go to standard output, and progress to standard error."""

import contextlib
import functools
import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, Any

from expedition.support.errors import ExpeditionError, notes
from expedition.support.showing.visible import printable, telling_width

if TYPE_CHECKING:
    import pandas as pd
    from rich.console import Console


def print_json(value: object) -> None:
    print(json.dumps(value, allow_nan=False))


def records(frame: "pd.DataFrame") -> list[dict[Any, Any]]:
    """Rows for JSON, in which a missing value is null."""
    return frame.astype(object).where(frame.notna(), None).to_dict("records")


def print_table(rows: Iterable[Sequence[str]], align: str, indent: str = "") -> None:
    """`align` has < or > for each column. Nothing is wrapped or cut, and nothing is read as markup."""
    from rich.cells import cell_len

    table = list(rows)
    widths = [max(map(cell_len, column)) for column in zip(*table, strict=True)]
    for row in table:
        gaps = (" " * (width - cell_len(cell)) for cell, width in zip(row, widths, strict=True))
        cells = (cell + gap if side == "<" else gap + cell for cell, gap, side in zip(row, gaps, align, strict=False))
        print((indent + "  ".join(cells)).rstrip(" "))


@contextlib.contextmanager
def progress_bar(unit: str = "episodes") -> Iterator[Callable[[int, int], None] | None]:
    """A bar, if a person is there to watch it."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich import progress

    columns = unit, progress.BarColumn(), progress.MofNCompleteColumn(), progress.TimeRemainingColumn()
    with progress.Progress(*columns, console=_console(), transient=True) as bar:
        task = bar.add_task("", total=None)
        yield lambda done, planned: bar.update(task, completed=done, total=planned)


def spinner(text: str) -> contextlib.AbstractContextManager[object]:
    """Likewise. It stands under any bar."""
    return _console().status(text) if sys.stderr.isatty() else contextlib.nullcontext()


@functools.cache
def _console() -> "Console":
    from rich.console import Console

    return Console(stderr=True, soft_wrap=True)


def brief(item: object, most: int = 40) -> str:
    """An item or a name on one short line, with its middle left out if need be."""
    text = str(item)
    return printable(text if len(text) <= most else f"{text[: most // 2 - 1]}…{text[-(most // 2) :]}")


def briefly(items: Iterable[object], least: int = 40) -> Callable[[object], str]:
    """`brief`, at a width that tells these items apart."""
    width = telling_width(items, least, brief)
    return lambda item: brief(item, width)


def one_concept(text: str | None, id_: int | None) -> str | int | None:
    if text is not None and id_ is not None:
        raise ExpeditionError("name the concept by its text or by --id, not both")
    return id_ if text is None else text


def wrote(written: dict[str, Any], as_json: bool) -> None:
    """`written` has `out`, and counts of what it holds."""
    details = ", ".join(f"{name.replace('_', ' ')} {count:,}" for name, count in written.items() if name != "out")
    notes.info(f"Wrote {written['out']}{details and ': '}{details}.")
    if as_json:
        print_json(written)
