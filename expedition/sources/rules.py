"""How each release read a corpus.

An old run reads its corpus as it always did, faults and all, so that resuming gives the same result. Each way of
reading has the number of the run folder format that brought it. Events are read in the latest way, unless they
are to fit the templates of an earlier release.
"""

import csv
import re
from collections.abc import Callable
from typing import Any, NamedTuple

LATEST_RULES = 6
FIRST_EDITION, LATEST_EDITION = 1, 2  # of the masks that make a log's templates


class Rules(NamedTuple):
    version: int
    # From version 2:
    recognises_content: bool  # CSV, JSON and Git LFS pointers are known by their text
    leaves_out_paperwork: bool  # and folders are walked in the same order on every system
    mends_joined_files: bool  # at a byte-order mark or a repeated header
    checks_text: bool  # for quotes that are text, and for lines past the limit
    # From version 3:
    finds_table_edges: bool  # among titles, comments and totals
    checks_packing: bool  # for several streams, repeated names, hard links, and data that swells
    leaves_out_pictures: bool
    # From version 4:
    mends_ragged_tables: bool  # a cut last row, or a column with no name
    follows_applications: bool  # SQLite's order and journals, and a sheet's column numbers
    knows_logs: bool  # programs' logs, and proxies in those of web servers
    # From version 5:
    keeps_every_line: bool  # of a log
    counts_repeated_names: bool  # among a table's columns
    reads_dictionaries: bool  # of Parquet, without unpacking them
    # From version 6:
    doubts_fields: bool  # of a log: a host that is named like a zone, or a message that begins before a bar

    @classmethod
    def of(cls, version: int) -> "Rules":
        since = 2, 2, 2, 2, 3, 3, 3, 4, 4, 4, 5, 5, 5, 6
        return cls(version, *(version >= first for first in since))


LATEST = Rules.of(LATEST_RULES)
# Before version 5, a log's times had only these names.
ENGLISH_MONTH = "(?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]{0,6}"
COMMON_ZONE = "(?:UTC|GMT|[CEW]ES?T|[ECMP][SD]T|[BIJK]ST|MSK)"


def plain_visitor(text: str) -> dict[str, Any] | None:
    """Who made a web request, before version 4."""
    *host, client, _, user = text.split(" ")
    return {"host": "".join(host), "client": client, "user": user} if len(host) < 2 else None


def first_fitting_header(
    top: list[str], delimiters: str, fits: Callable[[list[str]], bool]
) -> tuple[int, str, list[str]]:
    """The first line and delimiter that give the wanted columns, with their names, before version 3."""
    candidates = []
    for start, line in enumerate(top):
        splits = [(next(csv.reader([line], delimiter=d), []), d) for d in delimiters]
        names, delimiter = max(splits, key=lambda split: len(split[0]))
        if f"{delimiter} " in line:
            names = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if any(names) and not re.fullmatch(r"sep=.", line):
            candidates.append((start, delimiter, names))
    widest = 0
    for candidate in candidates:
        width = sum(map(bool, candidate[2]))
        if width > widest and fits(candidate[2]):  # A title is narrower than its table, so a narrow line is a row.
            return candidate
        widest = max(width, widest)
    return candidates[0] if candidates else (0, ",", [""])
