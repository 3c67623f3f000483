"""Which rows lead a report or a picture, so that none tells again what another has told."""

import itertools
from collections import defaultdict
from typing import Any

Row = dict[str, Any]


def leading_uses(rows: list[Row], count: int) -> list[list[Row]]:
    """For each of `count` items with no word in common, its most telling rise and fall. Groups take turns."""
    by_item = defaultdict[tuple[Any, ...], dict[bool, Row]](dict)
    for row in rows:
        by_item[row.get("group"), row["words"]].setdefault(row["after"] > row["before"], row)
    by_group = defaultdict[Any, list[list[Row]]](list)
    for (group, _), own in by_item.items():
        by_group[group].append(list(own.values()))
    told = set[int]()
    chosen = list[list[Row]]()
    for item in filter(None, itertools.chain(*itertools.zip_longest(*by_group.values()))):
        if len(chosen) < count and told.isdisjoint(item[0]["words"]):
            told.update(item[0]["words"])
            chosen.append(item if "group" in item[0] else sorted(item, key=lambda row: row["time"]))
    return sorted(chosen, key=lambda item: item[0].get("group") or item[0]["time"])


def leading_companies(rows: list[Row], uses: list[list[Row]], count: int) -> list[Row]:
    """Left out is a word whose use is told, and one whose typical pair is that of an earlier row."""
    words = {word for item in uses for word in item[0]["words"]}
    pairs = set[tuple[int, ...]]()
    chosen = list[Row]()
    for row in rows:
        if len(chosen) < count and words.isdisjoint(row["words"]) and pairs.isdisjoint(row["pairs"]):
            pairs.update(row["pairs"])
            chosen.append(row)
    return sorted(chosen, key=lambda row: row.get("group") or row["time"])
