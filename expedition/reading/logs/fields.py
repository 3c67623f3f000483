"""The values that a template's masks hide, where a mask has only a few: a status, or an HTTP code."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.logs.masks import MASK, plain
from expedition.support.compiled import Array
from expedition.support.numbering import coded

FEW = 8  # values, which nearly all of a field's events have
NEARLY_ALL = 0.98
LEAST_EVENTS = 30  # of a template
MOST_SHOWN = 2  # fields of one template
_SAMPLED = 400  # events of a template
_IS_TIME = re.compile(r"\d:\d\d|\d[-/]\d\d?[-/]\d|^[A-Z][a-z]{2}$|^(19|20)\d\d$")  # It changes, and that is no news.
_APART = re.compile("[ ,]+")

Field = tuple[int, int]  # which mask, and which of the values in it, since a row of them has one mask


def with_telling_fields(sequence: ItemSequence, evidence: Callable[[ItemSequence], float]) -> ItemSequence:
    """With a template's mask filled in where that has few values, and there is `evidence` that they changed."""
    if not sequence.messages:
        return sequence
    items = list(sequence.items)
    codes = sequence.codes.copy()
    order = np.argsort(codes, kind="stable")
    for steps in np.split(order, np.flatnonzero(np.diff(codes[order])) + 1):
        template = items[codes[steps[0]]]
        if len(steps) >= LEAST_EVENTS and isinstance(template, str) and MASK in template:
            messages = [str(sequence.messages.values[code]) for code in sequence.messages.codes[steps].tolist()]
            scored = [(evidence(ItemSequence.of("", own)), field, own) for field, own in _fields(template, messages)]
            if shown := {field: own for score, field, own in sorted(scored, reverse=True)[:MOST_SHOWN] if score}:
                filled = coded(
                    _filled(template, dict(zip(shown, own, strict=True))) for own in zip(*shown.values(), strict=True)
                )
                codes[steps] = filled.codes + len(items)
                items += filled.values
    together = coded(items)
    renumbered: Array = together.codes[codes]
    return replace(sequence, codes=renumbered, items=together.values)


def _fields(template: str, messages: list[str]) -> Iterator[tuple[Field, list[str]]]:
    """Those with few values, each with its value in every message. A rare value stays masked."""
    fixed = template.split(MASK)
    sample = [_values(fixed, message) for message in messages[:: len(messages) // _SAMPLED + 1]]
    seen = defaultdict[Field, Counter[str]](Counter)
    for field, value in (pair for own in sample for pair in own.items()):
        seen[field][value] += 1
    few = [field for field, own in seen.items() if len(own) > 1 and _is_few(own, len(sample))]
    known = {message: _values(fixed, message) for message in set(messages)} if few else {}
    for field in few:
        values = [known[message].get(field, MASK) for message in messages]
        usual = dict(Counter(values).most_common(FEW))
        yield field, [value if value in usual else MASK for value in values]


def _is_few(values: Counter[str], total: int) -> bool:
    return sum(count for _, count in values.most_common(min(FEW, total // 15))) >= NEARLY_ALL * total


def _values(fixed: list[str], message: str) -> dict[Field, str]:
    """Up to where the message parts from the `fixed` texts that stand around its template's masks."""
    text = plain(message)
    found = dict[Field, str]()
    start = len(fixed[0])
    for mask, after in enumerate(fixed[1:] if text.startswith(fixed[0]) else ()):
        end = text.find(after, start + 1) if after else len(text)
        if end < 0:
            break
        values = _APART.split(text[start:end], FEW)
        found |= {(mask, place): value for place, value in enumerate(values) if not _IS_TIME.search(value)}
        start = end + len(after)
    return found


def _filled(template: str, values: dict[Field, str]) -> str:
    fixed = template.split(MASK)
    masks = [MASK] * (len(fixed) - 1)
    for mask in {mask for mask, _ in values}:
        last = max(place for own, place in values if own == mask)
        masks[mask] = " ".join(values.get((mask, place), MASK) for place in range(last + 1))
    return "".join(text + mask for text, mask in zip(fixed, [*masks, ""], strict=True))
