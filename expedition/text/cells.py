"""What the readers of tables share: how columns are chosen, and cells made text."""

from collections.abc import Callable, Iterator
from typing import Any

from expedition.errors import ExpeditionError
from expedition.text.lines import cleaned, nfc

# Given a file's column names, say which to read (None for one that it lacks), or raise.
Chooser = Callable[[list[str]], list[str | None]]
Rows = Iterator[tuple[int, list[str | None]]]  # Each row's line number, and its chosen cells.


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


def cell_text(value: Any, name: str, number: int) -> str | None:
    if isinstance(value, list | dict):
        raise ExpeditionError(f"{name}, line {number}: a cell holds a list or an object; choose a plain column")
    if isinstance(value, bytes):
        value = value.decode("utf-8", "replace")
    if isinstance(value, str):
        return cleaned(value)
    return None if value is None else str(value).lower() if isinstance(value, bool) else str(value)
