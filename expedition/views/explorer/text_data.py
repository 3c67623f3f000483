"""What the explorer shows of a run's text: true neighbours, real lines, and for dated documents their years."""

import functools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from expedition.analysis.concordance import Concordance, spread
from expedition.analysis.index import Places, query_of
from expedition.analysis.lines import is_dated
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.showing.visible import printable, visible
from expedition.views.explorer.time_data import Calendar

NEIGHBOURS = 6
LINES = 3
LINES_AROUND = 4  # the changes of a word, with at least one from each side


def text_data(trial: StoredTrial, ids: Array, with_lines: bool) -> tuple[dict[str, Any], dict[str, Any]]:
    """Counts and passages, for each of `ids` and each word that changed. A file is named without its folder."""
    concordance = Concordance(trial)
    index = concordance.whole
    calendar = Calendar(index, trial) if is_dated(trial) else None
    queries = {id_: query_of(trial.symbols[id_]) for id_ in ids.tolist()}
    queries |= {key: query_of(item) for item, key in calendar.keys.items()} if calendar else {}
    found = {id_: index.search(query) for id_, query in queries.items() if query.words}
    found = {id_: places for id_, places in found.items() if len(places.firsts)}
    label = functools.cache(functools.partial(visible, dotted=True))

    def side(after: bool) -> Iterator[list[Any]]:
        each = list(found.values())
        for places, own in zip(each, concordance.neighbours(index, each, after, NEIGHBOURS), strict=True):
            by_year = [calendar.pairs(places, after, [each.word for each in own])] if calendar else []
            yield [[label(each.text) for each in own], [each.times for each in own], len(places.firsts), *by_year]

    counted = {
        id_: {"places": len(places.firsts), "after": after, "before": before}
        | ({"years": calendar.uses(places), "middles": calendar.middles(places)} if calendar else {})
        for (id_, places), after, before in zip(found.items(), side(True), side(False), strict=True)
    }
    passages = _passages(found if with_lines else {}, concordance, calendar)
    return {"counted": counted, "calendar": calendar and calendar.data()}, passages


def _passages(found: dict[int, Places], concordance: Concordance, calendar: Calendar | None) -> dict[str, Any]:
    """Each line is its text before, at and after the match, its file's place in the list, its row and its time."""
    index = concordance.whole
    chosen = {id_: spread(places.firsts, LINES) for id_, places in found.items()}
    for key in found.keys() & calendar.keys.values() if calendar else ():
        if calendar and len(sides := calendar.around_changes(key, found[key])) > 1:
            chosen[key] = np.concatenate([spread(own, max(LINES_AROUND // len(sides), 1)) for own in sides])
    origins = index.origins(np.concatenate([np.zeros(0, np.int32), *chosen.values()]))
    files = {file: place for place, file in enumerate(dict.fromkeys(origins["file"]))}
    sources = zip(
        map(files.get, origins["file"]), *(origins[name] for name in ("row", "time") if name in origins), strict=True
    )
    lines = {}
    for id_, firsts in chosen.items():
        texts = (concordance.passage(index.text, span) for span in index.spans(firsts, found[id_].size))
        lines[id_] = [[*map(_readable, parts), *next(sources)] for parts in texts]
    return {"lines": lines, "files": [file_name(file or "") for file in files]}


def file_name(path: str) -> str:
    """Without its folder, on whichever system the run was made."""
    return printable(path.replace("\\", "/").rsplit("/", 1)[-1])


def _readable(text: str) -> str:
    is_plain = text.isprintable() and "  " not in text
    return text if is_plain else printable(re.sub(r"\s+", " ", text))
