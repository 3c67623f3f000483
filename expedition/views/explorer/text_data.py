"""What the explorer shows of a run's text: true neighbours, real lines, and for dated documents their years."""

import functools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np

from expedition.analysis.concordance import Concordance
from expedition.analysis.counted import CountedText
from expedition.analysis.reading_record import is_dated
from expedition.compiled import Array
from expedition.showing.visible import printable, visible
from expedition.storage.trial import StoredTrial
from expedition.views.explorer.time_data import Calendar

NEIGHBOURS = 6
LINES = 3


def text_data(trial: StoredTrial, ids: Array, with_lines: bool) -> dict[str, Any]:
    """`counted` has an entry for each of `ids`, and each word that changed. A file is named without its folder."""
    concordance = Concordance(trial)
    text = CountedText(concordance.lines.whole, trial.events)
    calendar = Calendar(text, trial) if is_dated(trial) else None
    wanted = list(dict.fromkeys([*ids.tolist(), *(calendar.changed() if calendar else ())]))
    texts = [trial.symbols[id_] for id_ in wanted]
    found = {id_: own for id_, own in zip(wanted, text.places_of(texts), strict=True) if len(own.firsts)}

    def side(after: bool) -> Iterator[list[Any]]:
        each = list(found.values())
        for places, (neighbours, total) in zip(each, text.neighbours(each, after, NEIGHBOURS), strict=True):
            by_year = [calendar.pairs(places, after, [word for word, _, _ in neighbours])] if calendar else []
            yield [[label(form) for _, form, _ in neighbours], [count for _, _, count in neighbours], total, *by_year]

    @functools.cache
    def label(form: str) -> str:
        return visible(concordance.spelling.label(form), dotted=True)

    counted = {
        id_: {"places": len(places.firsts), "after": after, "before": before}
        | ({"years": calendar.uses(places)} if calendar else {})
        for (id_, places), after, before in zip(found.items(), side(True), side(False), strict=True)
    }
    files = (
        _add_lines(counted, {id_: text.spans(own, LINES) for id_, own in found.items()}, concordance)
        if with_lines
        else []
    )
    return {"counted": counted, "files": files, "hasLines": with_lines, "calendar": calendar and calendar.data()}


def _add_lines(counted: dict[int, Any], spans: dict[int, list[tuple[int, int]]], concordance: Concordance) -> list[str]:
    """Each line is its text before, at and after the match, its file's place in the list, its row and its time."""
    whole = concordance.lines.whole
    origins = whole.origins(np.array([start for own in spans.values() for start, _ in own], np.int64))
    files = {file: place for place, file in enumerate(dict.fromkeys(origins["file"]))}
    sources = zip(
        map(files.get, origins["file"]), *(origins[name] for name in ("row", "time") if name in origins), strict=True
    )
    for id_, own in spans.items():
        texts = (concordance.passage(whole.text, span) for span in own)
        counted[id_]["lines"] = [[*map(_readable, parts), *next(sources)] for parts in texts]
    return [file_name(file or "") for file in files]


def file_name(path: str) -> str:
    """Without its folder, on whichever system the run was made."""
    return printable(path.replace("\\", "/").rsplit("/", 1)[-1])


def _readable(text: str) -> str:
    is_plain = text.isprintable() and "  " not in text
    return text if is_plain else printable(re.sub(r"\s+", " ", text))
