"""Lines of text, with where they came from."""

from collections.abc import Sequence
from typing import NamedTuple


class Passage(NamedTuple):
    """Some lines of one file, with where they came from."""

    lines: list[str]
    file: str
    rows: Sequence[int]  # for each line: its number in an editor, or its row's in a spreadsheet
    times: list[str] | str | None = None  # for each line, if each row is a document; or of the whole file
    are_cells: bool = False  # Each row is a text of its own.
    breaks: list[list[int]] | None = None  # for a line that joins several: where each later one starts, and its row
