"""Turn a log's messages into templates, such as `Failed password for <*> from <*> port <*>`.

First, whatever looks like a value is masked: a word with a digit, a path, an address. Then messages that are the same
but for one word are merged, if that word seems to be a value too. A template never changes once it is made, and a
message always takes the oldest that fits it, so that tomorrow's lines get the same templates as today's.
"""

import functools
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import numpy as np

from expedition.errors import notes
from expedition.sequences.numbering import Coded, coded, end_to_end
from expedition.sequences.sequence import ItemSequence
from expedition.sources.tables.timestamps import MONTH, ZONE

MASK = "<*>"
# So many different words at one place are values: wherever it is; if most of them are rare; or after a cue.
MANY_VARIANTS, RARE_VARIANTS, CUED_VARIANTS = 30, 4, 2
RARE = 10  # messages
LEAST_FIXED = 2  # words that a merged template keeps
MOST_PIECES = 200  # A longer message is masked, and never merged.
MOST_TEMPLATES = 50_000  # Past this many, rare messages are masked, but neither merged nor kept.
ROUNDS = 3

Pieces = tuple[str, ...]  # words, with what stands between them at the odd places

_BETWEEN = re.compile(r"""([\s()\[\]{}"'=,;|]+|(?<=[^\W\d]):(?!//|:)[\s()\[\]{}"'=,;|]*|[.:]+(?:\s+|$)|\.\.+)""")
_VALUE = re.compile(
    r"""
      .*\d.*                    # anything with a digit
    | ~?\.{0,2}/.+ | [A-Z]:\\.* # a path
    | .+(?:://|@).+             # a URL, or an e-mail address
    | [\w$-]+(?:\.[\w$/-]+){2,} # a dotted name
    | (?i:true|false|null)
    | [a-f]{8,}                 # a hexadecimal id that happens to have no digit
    """,
    re.VERBOSE | re.DOTALL,
)
_DATE_WORDS = re.compile(rf"\b(?:(?:{MONTH}|Mon|Tue|Wed|Thu|Fri|Sat|Sun),? ){{1,2}}<\*>")
_UNIT = re.compile(rf"<\*> (?:[KMGT]i?B|B|{ZONE})\b")
_ROW_OF_MASKS = re.compile(r"<\*>(?:[ ,:]+<\*>)+")
_CUE = re.compile(r"""(?:(?<!msg)(?<!message)(?<!event)=["']?|\buser )$""")
_OPENS_MESSAGE = re.compile(r"[:|\]]")  # what stands between a raw line's head and its message
_DIGITS = re.compile(r"[0-9][0-9a-f]*")


def masked(messages: Iterable[str]) -> list[str]:
    """Each message with its values masked. Those that differ only in their digits are masked once for all."""
    shapes = [_DIGITS.sub("0", message) for message in messages]
    found = {shape: _masked(shape) for shape in set(shapes)}
    return [found[shape] for shape in shapes]


@functools.lru_cache(2**16)
def _masked_word(word: str) -> str:
    return MASK if _VALUE.fullmatch(word) else word


def _masked(message: str) -> str:
    pieces = _BETWEEN.split(" ".join(message.split()) or message)
    pieces[::2] = map(_masked_word, pieces[::2])
    text = _UNIT.sub(MASK, _DATE_WORDS.sub(MASK, "".join(pieces).replace(" ()", f" ({MASK})")))
    return _ROW_OF_MASKS.sub(MASK, text)


class Templates:
    """Those that are known, the oldest first."""

    def __init__(self, known: Iterable[str] = ()) -> None:
        self.known = list[str]()
        self._ages = dict[Pieces, int]()
        self._masked_places = defaultdict[tuple[int, str], set[tuple[int, ...]]](set)  # by size and first word
        for template in known:
            self._add(_pieces(template))

    def of(self, messages: Sequence[str], counts: Sequence[int]) -> list[str]:
        """The template of each of these different messages. New ones are made as needed."""
        shapes = masked(messages)
        totals = Counter[str]()
        for shape, count in zip(shapes, counts, strict=True):
            totals[shape] += count
        found = {shape: self._oldest_fitting(_pieces(shape)) for shape in totals} if self.known else {}
        unknown = [shape for shape, _ in totals.most_common() if not found.get(shape)]
        room = max(MOST_TEMPLATES - len(self.known), 0)
        if len(unknown) > room:
            notes.warning(f"The messages hardly repeat, even as templates: {len(unknown) - room:,} are only masked.")
        new = {_pieces(shape): totals[shape] for shape in unknown[:room]}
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
        parts = np.split(codes, np.cumsum(list(map(len, sequences)))[:-1])
        return [
            replace(each, codes=templates.codes[own], items=templates.values, labels=None, messages=Coded(own, values))
            for each, own in zip(sequences, parts, strict=True)
        ]

    def _add(self, template: Pieces) -> None:
        if template not in self._ages:
            self._ages[template] = len(self.known)
            self.known.append("".join(template))
            places = tuple(place for place, piece in enumerate(template) if piece == MASK)
            self._masked_places[len(template), template[0]].add(places)

    def _oldest_fitting(self, pieces: Pieces) -> str | None:
        ages = []
        for places in self._masked_places.get((len(pieces), pieces[0]), ()):
            covered = list(pieces)
            for place in places:
                covered[place] = MASK
            ages.append(self._ages.get(tuple(covered), len(self.known)))
        return self.known[min(ages)] if min(ages, default=len(self.known)) < len(self.known) else None


def _pieces(shape: str) -> Pieces:
    pieces = tuple(_BETWEEN.split(shape))
    return pieces if len(pieces) <= MOST_PIECES else (shape,)


def _merged(counts: dict[Pieces, int]) -> dict[Pieces, int]:
    for _ in range(ROUNDS):
        merged = dict[Pieces, Pieces]()
        for template, place, variants in sorted(_near_misses(counts), key=lambda group: -len(group[2])):
            variants = [each for each in variants if each not in merged]
            if _are_values(template, place, variants, counts):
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
