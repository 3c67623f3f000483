"""Events as episodes: a case, a sitting, or a stretch of the stream, with one symbol for each item."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from expedition.reading.corpus.corpus import Corpus
from expedition.reading.corpus.origins import Origins
from expedition.reading.passages import NEW_LINE, TOUCHING
from expedition.reading.texts import numbered
from expedition.support.compiled import Array
from expedition.support.errors import notes
from expedition.support.numbering import group
from expedition.support.text.limits import MAX_EPISODE
from expedition.support.text.routines import MOST_SYMBOLS, symbols_of

PAUSE_SECONDS, PAUSE_GAPS = 1_800, 10  # A sitting ends at a pause of half an hour, and of ten typical gaps.
STRETCH = 100  # events. A stream is cut into episodes of this many, and so is a case that is too long for one.
OTHERS = "(other items)"


class Log(NamedTuple):
    """One sequence of events."""

    codes: Array
    names: Sequence[str]  # for each code
    cases: Array | None  # numbered as they first come
    seconds: Array | None
    files: Array | None = None  # These two say where each event came from, if that is known.
    rows: Array | None = None


def parts_of(log: Log) -> tuple[Array, Array]:
    """The events by case, or else by sitting; and where each of those starts, with the end last."""
    if log.cases is not None:
        return group(log.cases)
    pauses = np.zeros(0, np.int64)
    if log.seconds is not None and ((gaps := np.abs(np.diff(log.seconds))) > 0).any():
        pauses = np.flatnonzero(gaps > max(PAUSE_SECONDS, PAUSE_GAPS * np.median(gaps[gaps > 0]))) + 1
    return np.arange(len(log.codes)), np.r_[0, pauses, len(log.codes)]


class Alphabet:
    """A run's items, in the order of their first events. It only grows, so a symbol keeps its meaning."""

    def __init__(self, items: Iterable[str] = ()) -> None:
        self.places = dict(zip(items, itertools.count()))
        self.pooled = set[str]()

    def encoded(self, log: Log) -> Array:
        used, firsts = np.unique(log.codes, return_index=True)
        places = np.zeros(len(used), np.int64)
        for k in np.argsort(firsts).tolist():
            name = log.names[used[k]]
            if len(self.places) >= MOST_SYMBOLS - 1 and name not in self.places:
                self.pooled.add(name)
                name = OTHERS
            places[k] = self.places.setdefault(name, len(self.places))
        return places[np.searchsorted(used, log.codes)]


def corpus_of_events(logs: Iterable[Log], alphabet: Alphabet) -> Corpus:
    files = list[Array]()  # for each line, those of its events
    rows = list[Array]()
    joints = list[Array]()

    def blocks() -> Iterator[list[str]]:
        for log in logs:
            order, starts = parts_of(log)
            long = np.flatnonzero(np.diff(starts) > (STRETCH if log.cases is None else MAX_EPISODE))
            cuts = np.concatenate(
                [starts[1:-1], *(np.arange(starts[k] + STRETCH, starts[k + 1], STRETCH) for k in long)]
            )
            if len(long) and log.cases is not None:
                notes.info(f"Cut {len(long):,} case(s) of over {MAX_EPISODE:,} events into stretches of {STRETCH}.")
            cuts.sort()
            joints.append(np.where(np.isin([0, *cuts], starts), NEW_LINE, TOUCHING))
            files.extend(np.split(np.full(len(order), "", object) if log.files is None else log.files[order], cuts))
            rows.extend(np.split(order + 1 if log.rows is None else log.rows[order], cuts))
            yield symbols_of(np.insert(alphabet.encoded(log)[order], cuts, -1)).split("\n")

    corpus = Corpus.of(numbered(blocks()), "of events")
    corpus.origins = Origins.of_events(files, rows, np.concatenate(joints))
    if alphabet.pooled:
        notes.warning(
            f"A run tells {MOST_SYMBOLS - 1:,} items apart, so {len(alphabet.pooled):,} later ones count as {OTHERS!r}."
        )
    return corpus
