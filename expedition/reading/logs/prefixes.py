"""The time before each command that `history` prints. HISTTIMEFORMAT may be any format, so the commands show which."""

import re

from expedition.reading.tables.timestamps import DAY_NAMES, MONTH_NAMES, ZONE

_NAMES = sorted({name[:size] for name in " ".join([*MONTH_NAMES, DAY_NAMES]).split() for size in (3, None)})
_PIECES = {
    "number": r" ?\d+(?:st|nd|rd|th)?",
    "name": rf"(?=[A-Z])(?i:{'|'.join(_NAMES)})\b",
    "half": r"(?i:[ap]m)\b",
    "zone": rf"(?:[A-Z]{{2,4}}T|{ZONE}|Z)\b(?!=)",
    "link": r"(?:at|on)(?= +[\dA-Z])|[Thm_](?=\d)|[年月日時时分秒]",
    "space": r"\s+?(?= ?\d|\S)",
    "mark": r"[^\w\s]",
}
_SAMPLED, _MOST_PIECES = 1_000, 40


def without_times(texts: list[str]) -> list[tuple[str | None, str]]:
    """Each text's time, if it has one, and the rest."""
    if not (layout := _layout(texts[:: len(texts) // _SAMPLED + 1])):
        return [(None, text) for text in texts]
    found = map(layout.match, texts)
    return [
        (own["time"].strip("[( "), text[own.end() :]) if own else (None, text)
        for own, text in zip(found, texts, strict=True)
    ]


def _layout(texts: list[str]) -> re.Pattern[str] | None:
    """The pieces with which most of the texts begin, up to the last that can belong to a time."""
    patterns = {kind: re.compile(pattern) for kind, pattern in _PIECES.items()}
    places, kinds, end = dict.fromkeys(range(len(texts)), 0), list[str](), 0
    while len(kinds) < _MOST_PIECES:
        ends = {
            kind: {k: found.end() for k, at in places.items() if (found := pattern.match(texts[k], at))}
            for kind, pattern in patterns.items()
        }
        kind, places = max(ends.items(), key=lambda entry: len(entry[1]))
        if 2 * len(places) <= len(texts):
            break
        kinds.append(kind)
        end = end if kind in ("space", "mark") else len(kinds)
    time = "".join(f"(?:{_PIECES[kind]})" for kind in kinds[:end]) if kinds.count("number") > 1 else r"\[?\d{8,14}"
    # Marks after the time part it from the command, unless they begin the command, as in ./run.
    after = r"(?:[\])|:>,;]*+\s*+)" + r"(?:[^\w\s.]+\s+)?" * (kinds[end:].count("space") > 1)
    layout = re.compile(f"(?P<time>{time}){after}")
    return layout if 2 * sum(bool(layout.match(text)) for text in texts) > len(texts) else None
