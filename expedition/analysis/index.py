"""The one index of a run's text: the word or sign at each place, and the places of any word or phrase.

The forms of a word share its number, whatever their case. A line's end is a word too, so no phrase runs across it.
"""

import functools
import itertools
import re
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from expedition.analysis.lines import RunLines
from expedition.reading.passages import NEW_LINE, TOUCHING
from expedition.runs.storage.parquet import as_numpy, indices, strings
from expedition.support.compiled import Array
from expedition.support.numbering import coded
from expedition.support.text.characters import UNSPACED, split_at_spaces
from expedition.support.text.normal import IRREGULAR, caseless

Item = tuple[int, ...]  # the numbers of its words
Split = Callable[[str], list[str]]  # from lines without spaces to pieces that join back to them; a line feed is one
NO_WORD, LINE_END = 0, 1  # as numbers

_IN_A_WORD = rf"[[\p{{L}}\p{{M}}\p{{N}}]--[ʼ{UNSPACED}]]"
_MARKS = ["\n", " ", ""]  # what stands before a line, by its joint
_AT_ONCE = 1 << 23  # characters


class Places(NamedTuple):
    firsts: Array
    size: int  # in words and signs

    def beside(self, after: bool) -> Array:
        """The place of each one's neighbour. That of the text's first word is -1, where its last line ends."""
        return self.firsts + (self.size if after else -1)


class Query(NamedTuple):
    words: list[str]  # caseless
    spaced: list[bool]  # whether a space comes before each
    stars: list[bool]  # whether its stars stand for any letters


def query_of(text: str, with_stars: bool = False) -> Query:
    r"""With stars, `\*` is the sign itself.

    >>> query_of("U.S. farm*", with_stars=True).words
    ['u', '.', 's', '.', 'farm*']
    """
    pattern = _pattern(rf"\\\*|(?>(?:{_IN_A_WORD}|\*)+)" if with_stars else f"{_IN_A_WORD}++")
    found = [(place == 0, word) for run in split_at_spaces(text) for place, word in enumerate(pattern.findall(run))]
    stars = [with_stars and "*" in word and word != r"\*" for _, word in found]
    return Query([caseless(word.replace(r"\*", "*")) for _, word in found], [first for first, _ in found], stars)


def plain_split(text: str) -> list[str]:
    """A word is a run of letters and digits. In a script without spaces, each character is one."""
    return _pattern(f"{_IN_A_WORD}++").findall(text, concurrent=False)


@functools.cache
def _pattern(word: str) -> Any:
    import regex

    return regex.compile(rf"{word}|[^\s\u200b]\p{{M}}*+|[\s\S]", regex.V1)


class Index:
    def __init__(self, lines: RunLines, rows: Array, split: Split = plain_split, with_spaces: bool = True) -> None:
        """Of these rows of the run's lines, in this order. Episodes that were cut from one line are joined again."""
        self.lines = lines
        self.rows = rows
        self.text, self.line_starts = _joined(lines, rows, with_spaces)
        self._form_numbers = {"": NO_WORD, "\n": LINE_END}
        blocks = [self._numbered(start, end, split) for start, end in _blocks(self.text)]
        self.forms = np.concatenate([np.zeros(0, np.int32), *(forms for forms, _ in blocks)])  # [place]
        self._starts = np.concatenate([np.zeros(0, np.int64), *(starts for _, starts in blocks)])  # in `text`
        del blocks
        self.spellings = list(self._form_numbers)  # [form]
        self._lengths = np.array(list(map(len, self.spellings)))
        keys = coded(list(map(caseless, self.spellings)))
        self.numbers: dict[str, int] = {key: number for number, key in enumerate(keys.values)}
        self.word_of = keys.codes  # [form]
        self.words = self.word_of[self.forms]  # [place]
        self.uses = np.bincount(self.words, minlength=len(self.numbers))

    @classmethod
    def around(cls, lines: RunLines, query: Query) -> "Index":
        """Of those lines alone that may have it, which is much quicker than of all."""
        import pyarrow.compute as pc

        longest = max((part for word in query.words for part in re.split("['*]", word)), key=len)
        pattern = "(?i)" + "".join(rf"\x{{{ord(each):x}}}" for each in longest)
        may_have = as_numpy(pc.match_substring_regex(lines.table["text"], pattern).cast(pa.int8()))
        if len(others := np.flatnonzero(as_numpy(pc.string_is_ascii(lines.table["text"]).cast(pa.int8())) == 0)):
            texts = lines.table["text"].take(indices(others))
            may_have[others] |= as_numpy(pc.match_substring_regex(texts, IRREGULAR).cast(pa.int8()))
        joints = lines.column("joint")[lines.counted]
        wholes = np.cumsum(joints == NEW_LINE)
        wanted = np.bincount(wholes, may_have[lines.counted] | (joints == TOUCHING)) > 0
        return cls(lines, lines.counted[wanted[wholes]])

    def places_of(self, word: int) -> Array:
        return self._by_word[self._bounds[word] : self._bounds[word + 1]]

    def places_of_item(self, item: Item) -> Array:
        return self._places([[word] for word in item])

    def search(self, query: Query) -> Places:
        choices = list(map(self._words_like, query.words, query.stars))
        firsts = self._places(choices)
        for step, spaced in enumerate(query.spaced[1:], 1):
            firsts = firsts[(self._starts[firsts + step] > self._ends(firsts + step - 1)) == spaced]
        return Places(firsts, len(choices))

    def spans(self, firsts: Array, sizes: Array | int) -> list[tuple[int, int]]:
        """Where these words lie in `text`."""
        return list(zip(self._starts[firsts].tolist(), self._ends(firsts + sizes - 1).tolist(), strict=True))

    def lines_at(self, places: Array) -> Array:
        """The place of each one's line among `rows`."""
        return np.searchsorted(self.line_starts, self._starts[places], side="right") - 1

    def first_places(self, lines: Array) -> Array:
        """The reverse."""
        return np.searchsorted(self._starts, self.line_starts[lines])

    def origins(self, places: Array) -> dict[str, list[Any]]:
        lines = self.lines_at(places)
        return self.lines.origins(self.rows[lines], self._starts[places] - self.line_starts[lines])

    def _ends(self, places: Array) -> Array:
        return self._starts[places] + self._lengths[self.forms[places]]

    def _words_like(self, wanted: str, has_stars: bool) -> list[int]:
        if not has_stars:
            return [self.numbers.get(wanted, NO_WORD)]
        first, *middle, last = map(re.escape, wanted.split("*"))
        pattern = re.compile(rf"(?=[^\W_]){first}{''.join(f'(?>.*?{part})' for part in middle)}.*{last}")
        return [number for word, number in self.numbers.items() if pattern.fullmatch(word)] or [NO_WORD]

    def _places(self, choices: Sequence[Sequence[int]]) -> Array:
        """Where a word of each choice comes in turn. The rarest says where to look."""
        rarest = min(range(len(choices)), key=lambda step: self.uses[choices[step]].sum())
        found = list(map(self.places_of, choices[rarest]))
        firsts = (found[0] if len(found) == 1 else np.sort(np.concatenate(found))) - rarest
        for step, own in enumerate(choices):
            if step != rarest:
                words = self.words.take(firsts + step, mode="wrap")
                firsts = firsts[words == own[0] if len(own) == 1 else np.isin(words, own)]
        return firsts

    @functools.cached_property
    def _by_word(self) -> Array:
        keys = self.words.astype(np.int64) << 32
        keys |= np.arange(len(keys), dtype=np.int32)
        keys.sort()
        return keys.astype(np.int32)

    @functools.cached_property
    def _bounds(self) -> Array:
        return np.r_[0, np.cumsum(self.uses)]

    def _numbered(self, start: int, end: int, split: Split) -> tuple[Array, Array]:
        """The forms in a stretch of the text, and where each starts. Each run between spaces is split once."""
        import pyarrow.compute as pc

        runs = pc.split_pattern(strings([self.text[start:end].replace("\n", " \n ")]), " ").flatten()
        different = runs.dictionary_encode()
        of_run = as_numpy(pa.chunked_array([different.indices]))
        texts = different.dictionary.to_pylist()
        forms, offsets, counts = self._split(texts, split)
        steps = np.array([0 if text == "\n" else len(text) + 1 for text in texts], np.int32)[of_run]
        sizes = counts[of_run]
        tokens = np.repeat((np.cumsum(counts) - counts)[of_run] - np.cumsum(sizes) + sizes, sizes)
        tokens += np.arange(len(tokens))
        return forms[tokens], offsets[tokens] + np.repeat(start + np.cumsum(steps) - steps, sizes)

    def _split(self, runs: list[str], split: Split) -> tuple[Array, Array, Array]:
        """The forms in these runs, where each starts in its run, and how many each run has."""
        pieces = coded(split("".join(f"{run}\n" if run != "\n" else run for run in runs)))
        bare = [piece if piece == "\n" else piece.replace("\u200b", " ").strip() for piece in pieces.values]
        numbers = [self._form_numbers.setdefault(form, len(self._form_numbers)) for form in bare]
        forms = np.array(numbers, np.int32)[pieces.codes]
        lengths = np.array(list(map(len, pieces.values)))[pieces.codes]
        leads = np.array([piece.find(form[:1]) for piece, form in zip(pieces.values, bare, strict=True)])
        is_end = forms == LINE_END
        of_piece = np.cumsum(is_end) - is_end
        starts = np.cumsum(lengths) - lengths
        offsets = starts + leads[pieces.codes] - np.r_[0, starts[is_end] + 1][of_piece]
        kept = forms != NO_WORD
        kept[is_end] = [run == "\n" for run in runs]
        offsets[is_end] = -1  # A space was put before it.
        return forms[kept], offsets[kept], np.bincount(of_piece[kept], minlength=len(runs))


def _joined(lines: RunLines, rows: Array, with_spaces: bool) -> tuple[str, Array]:
    """One text whose lines end with line feeds, and where each row starts in it."""
    import pyarrow.compute as pc

    if not len(rows):
        return "", np.zeros(0, np.int64)
    following = np.append(lines.column("joint")[rows[1:]], NEW_LINE) % len(_MARKS)
    following[:-1][np.diff(rows) != 1] = NEW_LINE
    marks = strings(_MARKS).cast(pa.large_string())
    texts = lines.table["text"].take(indices(rows)).combine_chunks()
    joined = pc.binary_join_element_wise(texts, marks.take(indices(following)), marks[-1])
    if not with_spaces:
        joined = pc.replace_substring_regex(joined, r"[\p{Z}\t\x{200b}]", "")
    sizes = as_numpy(pa.chunked_array([pc.utf8_length(joined)]))
    size = np.frombuffer(joined.buffers()[1], np.int64)[len(joined)]
    return str(memoryview(joined.buffers()[2])[:size], "utf-8"), np.cumsum(sizes) - sizes


def _blocks(text: str) -> Iterator[tuple[int, int]]:
    ends = {text.find("\n", start) + 1 for start in range(_AT_ONCE, len(text), _AT_ONCE)}
    return itertools.pairwise(sorted({0, *ends, len(text)}))
