"""The lines read lately, each with its latest interpretation. The priors count these, and nothing else.

When a line is sampled again, its earlier counts are subtracted first, so a small corpus is not learned by heart.
A line that is not sampled again is forgotten. Lines are told apart by their text and an *origin*, which is 0
except for events: there, two cases that run alike are two pieces of evidence.
"""

from typing import NamedTuple

import numpy as np

from expedition.core.episodes import Origins
from expedition.core.vocabulary import Lexicon
from expedition.learners.constants import COUNTED, MOST_EPISODES, MOST_PIECES
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.hashing import hash_on, pair_key, place_of
from expedition.support.text.characters import LINE_FEED
from expedition.support.text.limits import MAX_EPISODE

USAGE = np.dtype([("recent", np.int32), ("last", np.int32)])  # uses in memory; the episode last used or composed
_LINE = np.dtype([("episode", np.int64), ("start", np.int64), ("pieces", np.int64)])  # No pieces: subtracted.
_ENTRY = np.dtype([("key", np.int64), ("value", np.int64)])
_SIZES = np.dtype([(name, np.int64) for name in ("oldest", "lines", "written", "pieces", "pairs", "counted")])


class Memory(NamedTuple):
    sizes: Array
    lines: Array  # in the order read
    used: Array  # their concepts, end to end
    places: Array  # hash table: a line's text to its place in `lines`
    pairs: Array  # hash table: two neighbours to their count
    usage: Array  # [concept]


class Remembered(NamedTuple):
    """A memory as plain columns, with a row for each concept of each line."""

    episode: Array
    concept: Array


def remembered(memory: Memory) -> Remembered:
    sizes = memory.sizes[0]
    lines = memory.lines[sizes["oldest"] : sizes["lines"]]
    start = lines["start"][0] if len(lines) else sizes["written"]
    kept = np.repeat(lines["pieces"] > 0, np.diff(lines["start"], append=sizes["written"]))
    return Remembered(
        np.repeat(lines["episode"].astype(np.int32), lines["pieces"]), memory.used[start : sizes["written"]][kept]
    )


def new_memory(lexicon: Lexicon, past: Remembered, last: Array, line_length: int, origins: Origins) -> Memory:
    """A memory of `past` with room for as much again, and for a line of this length."""
    starts = np.flatnonzero(np.diff(past.episode, prepend=-1))
    lines = 2 * len(starts) + 16_384
    pieces = 2 * len(past.concept) + 2**18 + line_length
    tables = np.zeros(2 * lines, _ENTRY), np.zeros(pieces, _ENTRY)
    memory = Memory(
        np.zeros(1, _SIZES),
        np.zeros(lines, _LINE),
        np.zeros(pieces, np.int32),
        *tables,
        np.zeros(len(lexicon.concepts), USAGE),
    )
    _refill(memory, lexicon, past, np.append(starts, len(past.concept)), origins(past.episode[starts]))
    memory.usage["last"][: len(last)] = last
    return memory


def latest_text(lexicon: Lexicon, past: Remembered) -> Array:
    """The code points of the latest lines, the newest first, each with a line feed."""
    text = np.empty(COUNTED + MAX_EPISODE + 1, np.int32)
    return text[: _spell_latest(lexicon, *past, text)]


@kernel
def _spell_latest(lexicon: Lexicon, episodes: Array, used: Array, text: Array) -> int:
    written = 0
    end = len(used)
    while end and written < COUNTED:
        start = end - 1
        while start and episodes[start - 1] == episodes[start]:
            start -= 1
        for piece in range(start, end):
            concept = lexicon.concepts[used[piece]]
            for i in range(concept.length):
                text[written + i] = lexicon.pool[concept.start + i]
            written += concept.length
        text[written] = LINE_FEED
        written += 1
        end = start
    return written


@kernel
def _refill(memory: Memory, lexicon: Lexicon, past: Remembered, starts: Array, origins: Array) -> None:
    for i in range(len(starts) - 1):
        used = past.concept[starts[i] : starts[i + 1]]
        key = origins[i]
        for concept in used:
            start = lexicon.concepts[concept].start
            key = line_key(lexicon.pool[start : start + lexicon.concepts[concept].length], key)
        remember(memory, key, used, np.int64(past.episode[starts[i]]))


@helper
def can_remember(memory: Memory, line_length: int) -> bool:
    sizes = memory.sizes[0]
    return (
        sizes.lines < len(memory.lines)
        and sizes.written + line_length <= len(memory.used)
        and 10 * (sizes.pairs + line_length) <= 8 * len(memory.pairs)
    )


@helper
def line_key(text: Array, key: int) -> int:
    for i in range(len(text)):
        key = hash_on(key, np.int64(text[i]))
    return key


@helper
def pair_count(memory: Memory, left: int, right: int) -> int:
    return memory.pairs[place_of(memory.pairs, pair_key(left, right))].value


@helper
def horizon(episode: int) -> int:
    """`guided` forgets the episodes up to this one. It keeps the last two thirds, so early mistakes fade."""
    return max(episode // 3, episode - MOST_EPISODES)


@helper
def remember(memory: Memory, key: int, used: Array, episode: int) -> None:
    sizes = memory.sizes[0]
    line = memory.lines[sizes.lines]
    entry = memory.places[place_of(memory.places, key)]
    line.episode = episode
    line.start = sizes.written
    line.pieces = len(used)
    entry.key = key
    entry.value = sizes.lines
    for i in range(len(used)):
        memory.used[sizes.written + i] = used[i]
        memory.usage[used[i]].last = episode
    sizes.lines = sizes.lines + 1
    sizes.written = sizes.written + len(used)
    _count(memory, entry.value, np.int64(1))


@helper
def subtract_earlier(memory: Memory, key: int, forgotten: int) -> bool:
    """Forget the lines up to the episode `forgotten`, and the one with this key. True if that was remembered."""
    sizes = memory.sizes[0]
    while sizes.oldest < sizes.lines and (
        memory.lines[sizes.oldest].episode <= forgotten or sizes.pieces > MOST_PIECES
    ):
        _count(memory, sizes.oldest, np.int64(-1))
        sizes.oldest += 1
    entry = memory.places[place_of(memory.places, key)]
    known = entry.key != 0 and memory.lines[entry.value].pieces > 0
    if known:
        _count(memory, entry.value, np.int64(-1))
    return known


@helper
def _count(memory: Memory, place: int, step: int) -> None:
    sizes = memory.sizes[0]
    line = memory.lines[place]
    for i in range(line.start, line.start + line.pieces):
        memory.usage[memory.used[i]].recent += step
        if i > line.start:
            key = pair_key(memory.used[i - 1], memory.used[i])
            pair = memory.pairs[place_of(memory.pairs, key)]
            sizes.pairs += pair.key == 0
            pair.key = key
            pair.value = pair.value + step
    sizes.pieces += step * line.pieces
    sizes.counted += step * (line.pieces > 0)
    line.pieces *= step > 0
