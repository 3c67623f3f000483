"""A run's documents as numbered words, all split by its final vocabulary, so that its growth leaves no mark."""

import functools
import itertools
import re
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from expedition.analysis.reading_record import Record
from expedition.analysis.text import indices, strings
from expedition.compiled import Array
from expedition.compiled.sorting import group
from expedition.concepts.phrases.tokens import LINE_BREAK, tokens_of
from expedition.concepts.words.numbering import Numbering
from expedition.corpus.origins import NEW_LINE, row_at
from expedition.sequences.numbering import coded
from expedition.storage.parquet import as_numpy
from expedition.storage.settings import DATED
from expedition.storage.trial import StoredTrial
from expedition.text.characters import code_points, lowered, split_at_spaces
from expedition.text.forms import APOSTROPHES, LIGATURES, plainly
from expedition.trials.reading import Reader

_AT_ONCE = 1 << 22  # bytes
_CUT_WORD_FIRST = re.compile(r"^\S{0,20}\s+")
_CUT_WORD_LAST = re.compile(r"\s+\S{0,20}$")
_BLANKS = "".join(filter(str.isspace, map(chr, range(0x3001)))) + "\u200b"
_OTHER_FORMS = [ord(each) for each in (*LIGATURES.values(), *APOSTROPHES[1:])]


class DatedWords:
    """Documents are in the order of their dates, or by group. The forms of a word share its number."""

    def __init__(self, trial: StoredTrial) -> None:
        self.trial = trial
        self.record = Record(trial)
        self.dated = trial.manifest.settings.documents == DATED
        self._reader = Reader(trial)
        self._numbering = Numbering()
        self._spellings = [""]  # as each word first came
        self._capitals = np.zeros(1, np.int64)  # its uses with a first capital
        self.roles = np.full(1, LINE_BREAK, np.int8)  # [word]
        self._lines = self.record.table["text"].cast(pa.large_string()).combine_chunks()
        self.record.table = self.record.table.drop_columns("text")
        pa.default_memory_pool().release_unused()
        self._order_lines()
        blocks = zip(*map(self._numbered, self._blocks()), strict=True)
        self.words, self._offsets, sizes = map(np.concatenate, blocks)  # The first two are by place.
        pa.default_memory_pool().release_unused()
        self._line_starts = np.r_[0, np.cumsum(sizes)]
        self.starts = self._line_starts[self._first_lines]  # [document], and then the text's end
        self._places, self._bounds = group(self.words)
        self.uses = np.diff(self._bounds)

    def spelling(self, word: int) -> str:
        """As it is mostly written."""
        text = self._spellings[word]
        if 2 * self._capitals[word] > self.uses[word]:
            return text[:1].upper() + text[1:] if len(text[:1].upper()) == 1 else text
        return chr(lowered(code_points(text[0]))[0]) + text[1:]

    def numbers_of(self, text: str) -> list[int]:
        """The words of a user's text. 0 stands for one that the documents lack."""
        runs = self._as_read([text])[0].split()
        return self.numbers_of_words([word for pieces in self._reader.words_of(runs) for word in pieces])

    def numbers_of_words(self, words: list[str]) -> list[int]:
        """Those of texts that are each taken as one word, and are not blank. 0 stands for one that is lacking."""
        return self._numbering.numbers(_keys_of(words) | 1, False).tolist()

    def documents_at(self, places: Array | int) -> Any:
        return np.searchsorted(self.starts, places, side="right") - 1

    def places_of(self, word: int) -> Array:
        return self._places[self._bounds[word] : self._bounds[word + 1]]

    def passages(self, places: Array, width: int = 0, sizes: Array | int = 1) -> list[str]:
        """The `sizes` words at each place as the text has them, with those that fit in `width` on each side."""
        lines = np.searchsorted(self._line_starts, places, side="right") - 1
        lasts = np.minimum(places + sizes, self._line_starts[lines + 1]) - 1
        found = []
        for text, start, last in zip(self._texts(lines), self._offsets[places].tolist(), lasts.tolist(), strict=True):
            end = int(self._offsets[last]) + len(self._spellings[self.words[last]])
            left = _CUT_WORD_FIRST.sub("", text[start - width : start]) if start > width else text[:start]
            right = _CUT_WORD_LAST.sub("", text[end : end + width]) if end + width < len(text) else text[end:]
            found.append(f"{left}{text[start:end]}{right}")
        return found

    def origins(self, places: Array) -> list[tuple[str, int]]:
        """The file and the row of each."""
        rows = indices(self._rows[np.searchsorted(self._line_starts, places, side="right") - 1])
        lines = self.record.table.take(rows).to_pylist()
        found = zip(self._offsets[places].tolist(), lines, strict=True)
        return [(line["file"], row_at(offset, line["row"], line.get("breaks"))) for offset, line in found]

    @functools.cached_property
    def lengths(self) -> Array:
        return np.array(list(map(len, self._spellings)))

    def _order_lines(self) -> None:
        record = self.record
        labels = coded(record.column("time"))
        ranks = np.unique(record.times, return_inverse=True)[1] if self.dated else labels.codes
        self._rows = np.argsort(ranks, kind="stable")
        documents = (record.keys >> 32 << 32 | record.column("document"))[self._rows]
        self._first_lines = np.flatnonzero(np.diff(documents, prepend=-1, append=-1))
        self._ends_line = np.append(record.column("joint")[self._rows[1:]] == NEW_LINE, True)
        self._ends_line[self._first_lines[1:] - 1] = True
        firsts = self._rows[self._first_lines[:-1]]
        self.ranks = ranks[firsts]  # [document]: equal for one date or group
        self.times = record.times[firsts] if self.dated else np.array(labels.values, object)[self.ranks]

    def _blocks(self) -> Iterator[Array]:
        import pyarrow.compute as pc

        sizes = as_numpy(pa.chunked_array([pc.binary_length(self._lines)]))[self._rows]
        bounds = np.flatnonzero(np.diff(np.cumsum(sizes) // _AT_ONCE, prepend=-1, append=-1))
        return itertools.starmap(np.arange, itertools.pairwise(bounds))

    def _texts(self, lines: Array) -> list[str]:
        return self._as_read(self._lines.take(indices(self._rows[lines])).to_pylist())

    def _as_read(self, lines: list[str]) -> list[str]:
        if self.trial.manifest.settings.remove_spaces:
            return ["".join(split_at_spaces(line)) for line in lines]
        return lines

    def _numbered(self, lines: Array) -> tuple[Array, Array, Array]:
        """The words of these lines, where each starts in its line, and how many each line has.

        Each different run of characters between spaces is split once. A line feed is a word, unless a cut made it.
        """
        import pyarrow.compute as pc

        feeds = np.where(self._ends_line[lines], " \n", "").tolist()
        runs = pc.split_pattern(strings(list(map(str.__add__, self._texts(lines), feeds))), " ")
        different = runs.flatten().dictionary_encode()
        of_run = as_numpy(pa.chunked_array([different.indices]))
        texts = different.dictionary.to_pylist()
        words, offsets, counts = self._split(texts, np.bincount(of_run))

        run_starts = np.r_[0, np.cumsum(np.array(list(map(len, texts)))[of_run] + 1)]
        first_runs = as_numpy(pa.chunked_array([runs.offsets]))
        in_line = run_starts[:-1] - np.repeat(run_starts[first_runs[:-1]], np.diff(first_runs))
        sizes = counts[of_run]
        before = np.r_[0, np.cumsum(sizes)]
        tokens = np.repeat((np.cumsum(counts) - counts)[of_run] - before[:-1], sizes) + np.arange(before[-1])
        offsets = (offsets[tokens] + np.repeat(in_line, sizes)).astype(np.int16)
        return words[tokens], offsets, np.diff(before[first_runs])

    def _split(self, runs: list[str], sightings: Array) -> tuple[Array, Array, Array]:
        """The words of different runs, where each starts in its run, and how many each run has."""
        plain = [run.removeprefix("\n") for run in runs]
        text = "\n".join(plain) + "\n"
        codes = code_points(text)
        starts = self._reader.word_starts(plain)
        tokens = tokens_of(codes, starts)
        firsts = np.append(starts[1:], len(codes)) - tokens.lengths
        is_feed = codes[starts] == ord("\n")
        kept = ~np.isin(codes[firsts], code_points(_BLANKS))
        kept[is_feed] = [run == "\n" for run in runs]
        own_run = (np.cumsum(is_feed) - is_feed)[kept]
        firsts = firsts[kept]
        keys = tokens.keys[kept]
        lengths = tokens.lengths[kept]
        odd = np.flatnonzero(np.logical_or.reduceat(np.isin(codes, _OTHER_FORMS), starts)[kept])
        keys[odd] = _keys_of([text[firsts[token] : firsts[token] + lengths[token]] for token in odd])
        words = self._numbering.numbers(keys | 1, True)
        self._add_new(words, tokens.roles[kept], text, firsts, lengths)
        is_capital = lowered(codes[firsts]) != codes[firsts]
        np.add.at(self._capitals, words[is_capital], sightings[own_run[is_capital]])
        return words, firsts - np.r_[0, starts[is_feed] + 1][own_run], np.bincount(own_run, minlength=len(runs))

    def _add_new(self, words: Array, roles: Array, text: str, firsts: Array, lengths: Array) -> None:
        new = np.flatnonzero(words >= len(self.roles))
        new = new[np.unique(words[new], return_index=True)[1]]
        spans = zip(firsts[new].tolist(), lengths[new].tolist(), strict=True)
        self._spellings += [text[first : first + length] for first, length in spans]
        self.roles = np.append(self.roles, roles[new])
        self._capitals = np.pad(self._capitals, (0, len(new)))


def _keys_of(words: list[str]) -> Array:
    plain = list(map(plainly, words))
    return tokens_of(code_points("".join([*plain, "\n"])), np.cumsum([0, *map(len, plain)])).keys[:-1]
