"""Turn a log's messages into templates, such as `Failed password for <*> from <*> port <*>`.

First, whatever looks like a value is masked. Then messages that are the same
but for one word are merged, if that word seems to be a value too. A template never changes once it is made, and a
message always takes the oldest that fits it, so that tomorrow's lines get the same templates as today's.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from expedition.core.sequence import ItemSequence
from expedition.reading.logs.masks import MASK, Pieces, masked, pieces_of
from expedition.support.errors import notes
from expedition.support.numbering import Coded, coded, end_to_end

# So many different words at one place are values: wherever it is; if most of them are rare; or after a cue.
MANY_VARIANTS, RARE_VARIANTS, CUED_VARIANTS = 30, 4, 2
RARE = 10  # messages
LEAST_FIXED = 2  # words that a merged template keeps
MOST_TEMPLATES = 50_000  # Past this many, rare messages are masked, but neither merged nor kept.
ROUNDS = 3

_CUE = re.compile(r"""(?:(?<!msg)(?<!message)(?<!event)=["']?|\buser )$""")
_OPENS_MESSAGE = re.compile(r"[:|\]]")  # what stands between a raw line's head and its message
ONE_TEMPLATE = 0.98  # of the events, from which a note says that they share one
HARDLY_REPEATS = 0.25  # of the events, from which a note says that each has its own
_AGE = 0  # keys of a node of the tree, beside the pieces: its oldest template's age, and that of one which ends there
_END = 1


class Templates:
    """Those that are known, the oldest first."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.known = list[str]()
        self._trees = defaultdict[int, dict[Any, Any]](dict)  # by size, with a level for each piece
        for template in known:
            self._add(pieces_of(template))

    def of(self, messages: Sequence[str], counts: Sequence[int]) -> list[str]:
        """The template of each of these different messages. New ones are made as needed."""
        shapes = masked(messages)
        totals = Counter[str]()
        for shape, count in zip(shapes, counts, strict=True):
            totals[shape] += count
        found = {shape: self._oldest_fitting(pieces_of(shape)) for shape in totals} if self.known else {}
        unknown = [shape for shape, _ in totals.most_common() if not found.get(shape)]
        room = max(MOST_TEMPLATES - len(self.known), 0)
        if len(unknown) > room:
            notes.warning(f"The messages hardly repeat, even as templates: {len(unknown) - room:,} are only masked.")
        new = {pieces_of(shape): totals[shape] for shape in unknown[:room]}
        for template in sorted(_merged(new), key=lambda pieces: pieces.count(MASK)):
            self._add(template)
        found |= {"".join(pieces): self._oldest_fitting(pieces) for pieces in new}
        return [found.get(shape) or shape for shape in shapes]

    def applied(self, sequences: list[ItemSequence]) -> list[ItemSequence]:
        """With each text replaced by its template. The texts stay, as the sequences' `messages`."""
        if not sequences:
            return []
        codes, values = end_to_end([Coded(each.codes, each.spelled) for each in sequences])
        counts = np.bincount(codes, minlength=len(values)).tolist()
        texts = [code for code, value in enumerate(values) if counts[code] and isinstance(value, str)]
        items = list(values)
        found = self.of([values[code] for code in texts], [counts[code] for code in texts])
        for code, template in zip(texts, found, strict=True):
            items[code] = template
        templates = coded(items)
        _note_extremes(templates, counts)
        parts = np.split(codes, np.cumsum(list(map(len, sequences)))[:-1])
        return [
            replace(each, codes=templates.codes[own], items=templates.values, labels=None, messages=Coded(own, values))
            for each, own in zip(sequences, parts, strict=True)
        ]

    def _add(self, template: Pieces) -> None:
        node = self._trees[len(template)]
        for piece in template:
            node = node.setdefault(piece, {_AGE: len(self.known)})
        if _END not in node:
            node[_END] = len(self.known)
            self.known.append("".join(template))

    def _oldest_fitting(self, pieces: Pieces) -> str | None:
        """Only a branch that holds an older one than the best so far is followed."""
        best = len(self.known)
        waiting = [(self._trees[len(pieces)], 0)]
        while waiting:
            node, place = waiting.pop()
            if place == len(pieces):
                best = min(best, node[_END])
            elif node.get(_AGE, -1) < best:
                ways = {pieces[place], MASK} if place and not place % 2 else {pieces[place]}
                branches = sorted((node[way] for way in ways if way in node), key=lambda own: -own[_AGE])
                waiting += [(branch, place + 1) for branch in branches]
        return self.known[best] if best < len(self.known) else None


def _note_extremes(templates: Coded, counts: list[int]) -> None:
    """`counts` are of the different messages."""
    uses = np.bincount(templates.codes, counts)
    total = sum(counts)
    if len(counts) >= 50 and uses.max() > ONE_TEMPLATE * total:
        notes.warning(f"Nearly all the messages have one template, {str(templates.values[int(uses.argmax())])[:80]!r}.")
    elif (single := np.count_nonzero(uses == 1)) > max(HARDLY_REPEATS * total, 50):
        notes.warning(
            f"The messages hardly repeat, even as templates: {single:,} of {total:,} have one of their own. "
            "A value of several words, such as a title, is not masked."
        )


def _merged(counts: dict[Pieces, int]) -> dict[Pieces, int]:
    """A template is kept as text, so it must read back as it is."""
    for _ in range(ROUNDS):
        merged = dict[Pieces, Pieces]()
        for template, place, variants in sorted(_near_misses(counts), key=lambda group: -len(group[2])):
            variants = [each for each in variants if each not in merged]
            if _are_values(template, place, variants, counts) and pieces_of("".join(template)) == template:
                merged |= dict.fromkeys(variants, template)
        if not merged:
            break
        totals = Counter[Pieces]()
        for pieces, count in counts.items():
            totals[merged.get(pieces, pieces)] += count
        counts = totals
    return counts


def _near_misses(messages: Iterable[Pieces]) -> Iterator[tuple[Pieces, int, list[Pieces]]]:
    """Each template that several messages fit by one word, but for their first: with its place, and those messages."""
    alike = defaultdict[tuple[int, str], list[Pieces]](list)
    for pieces in messages:
        alike[len(pieces), pieces[0]].append(pieces)
    for (size, _), group in alike.items():
        for place in range(2, size if len(group) > 1 else 0, 2):
            variants = defaultdict[Pieces, list[Pieces]](list)
            for pieces in group:
                if pieces[place]:
                    variants[(*pieces[:place], MASK, *pieces[place + 1 :])].append(pieces)
            yield from ((template, place, own) for template, own in variants.items() if len(own) > 1)


def _are_values(template: Pieces, place: int, variants: list[Pieces], counts: dict[Pieces, int]) -> bool:
    """Whether the words in which these messages differ are values, such as names, and not the program's own words."""
    if sum(word not in ("", MASK) for word in template[::2]) < LEAST_FIXED:
        return False
    if template in variants or _CUE.search(template[place - 2] + template[place - 1]):
        return len(variants) >= CUED_VARIANTS
    mostly_rare = 2 * sum(counts[each] <= RARE for each in variants) > len(variants)
    if mostly_rare and not _OPENS_MESSAGE.search(template[place - 1]):
        return len(variants) >= RARE_VARIANTS
    return len(variants) >= MANY_VARIANTS
