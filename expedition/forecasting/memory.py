"""What the forecaster remembers, as plain arrays; how they grow; and what is forgotten when they are full."""

from typing import NamedTuple

import numpy as np

from expedition.compiled import Array
from expedition.compiled.hashing import add_records, new_table
from expedition.compiled.lanes import LANES
from expedition.forecasting.constants import (
    CONTEXTS,
    COUNTED,
    FAST_RATE,
    FOR_FAST,
    FOR_LENGTH,
    FOR_VARIETY,
    ORDERS,
    RATE,
    SHORTLIST,
    SLOTS,
    WINDOW,
    WORDS,
)

NONE = -1
_BLOCK = 1 << 14  # Rows are worked on so many at a time, since fresh memory is slow.
SLOW, FAST, LAST, COUNTS, NEW = range(5)  # Each context's voters, as lanes. Only the empty context has the last.
# A voter's score is the sum of a cell from each of five tables, which start at these places.
BY_SIGHTINGS, BY_RUN, BY_AGREEMENT, BY_LAST_ITEM, BY_FOLLOWER, VOTE_CELLS = 0, 32, 128, 144, 400, 656
TABLES = 5
SPARE = 0  # the past in which questions are asked, which belongs to no case

# `misses` has a bit for each of the last two guesses.
HEAD = np.dtype(
    [
        (name, "<i8")
        for name in ("clock", "text", "contexts", "pairs", "commonest", "misses", "items_ever", "cases_ever")
    ]
    + [("fast_rate", "<f8")]
)
# `last` is the item that followed last, and `run` is how often it had just before. `counted` is the sum of its pairs.
# Items are whole numbers held as floats, and a free slot has the item 0.
CONTEXT = np.dtype(
    [
        *[("key", "<i8"), ("seen_at", "<i8"), ("seen", "<i4"), ("counted", "<i4"), ("last", "<i4")],
        *[("size", "<i2"), ("run", "<i2"), ("items", "<f4", SLOTS), ("slow", "<f4", SLOTS), ("fast", "<f4", SLOTS)],
    ]
)
_PLACE = np.dtype([("key", np.int64), ("row", np.int64)])
PAIR = np.dtype([("key", "<i8"), ("count", "<i4"), ("period", "<i4")])  # The key is of a context's row and an item.
# An item's code is its place here, and changes as others are forgotten. Its `serial` does not.
ITEM = np.dtype([("count", "<i8"), ("seen_at", "<i8"), ("serial", "<i4"), ("ends_word", "<i4")])
# `recent` holds serials, the latest first, and `members` has a bit for each item that the case has had.
PAST = np.dtype(
    [("seen_at", "<i8"), ("serial", "<i8"), ("members", "<i8"), ("words", "<i8", WORDS), ("recent", "<i4", WINDOW)]
)
CELL = np.dtype([("score", "<f4", LANES), ("rate", "<f4", LANES)])
_MARK = np.dtype([("votes", np.float64), ("rank", np.int64)])  # `rank` is its place in the shortlist from 1, or 0
# What the past says before one event: each context's key (or 0) and row, and the serial of the last item.
SETTING = np.dtype([("keys", np.int64, CONTEXTS), ("rows", np.int32, CONTEXTS), ("last", np.int64)])
_PART = np.dtype([("row", np.int64), ("cells", np.uint64, TABLES), ("weights", np.float64, LANES)])  # of one context
_WORK = np.dtype(
    [
        *[("hashes", np.int64, WINDOW + 1), ("marked", np.uint32, CONTEXTS * SLOTS), ("scratch", np.float64, LANES)],
        *[("shortlist", np.int64, SHORTLIST), ("shares", np.float64, SHORTLIST), ("total", np.float64)],
        *[("marked_count", np.int64), ("listed", np.int64)],
    ]
)


class Memory(NamedTuple):
    head: Array
    contexts: Array
    places: Array  # hash table: a context's key to its row
    pairs: Array  # hash table
    items: Array
    pasts: Array
    votes: Array  # [context, cell]
    marks: Array  # [item]. This and the rest are working space.
    parts: Array
    work: Array


def new_memory(text: bool) -> Memory:
    head, votes = np.zeros(1, HEAD), np.zeros((CONTEXTS, VOTE_CELLS), CELL)
    votes["rate"] = RATE
    head["text"], head["fast_rate"] = text, FAST_RATE
    sightings, variety = np.divmod(np.arange(BY_RUN), 4)
    lengths = np.where(np.arange(CONTEXTS) < len(ORDERS), np.arange(CONTEXTS), 3)
    scores = FOR_LENGTH * lengths[:, None] + FOR_VARIETY * np.log1p(variety) / (1 + 0.3 * sightings)
    votes["score"][:, :BY_RUN, :COUNTS] = scores[..., None] + FOR_FAST * np.arange(COUNTS)
    empty = (np.zeros(0, kind) for kind in (CONTEXT, PAIR, ITEM))
    return restored(head, *empty, np.zeros(1, PAST), votes)  # type: ignore[call-arg]


def restored(head: Array, contexts: Array, pairs: Array, items: Array, pasts: Array, votes: Array) -> Memory:
    """From the rows that are in use. After those, `contexts` may have empty ones."""
    head["pairs"] = len(pairs)
    tables = _places(contexts[: head["contexts"][0]], len(contexts)), new_table(pairs)
    space = map(np.zeros, (len(items), CONTEXTS, 1), (_MARK, _PART, _WORK))
    return Memory(head, contexts, *tables, items, pasts, votes, *space)


def pairs_in(memory: Memory) -> Array:
    return as_bytes(memory.pairs)[memory.pairs["key"] != 0].view(PAIR)


def with_room(memory: Memory, events: int, items: int, cases: int, expected: int = 0) -> Memory:
    """With room for so many more events, among so many items and cases in all.

    A table that must grow is made for the `expected` number of contexts, or else twice as long.
    """
    head = memory.head[0]
    rows, pairs = int(head["contexts"]) + events * CONTEXTS, int(head["pairs"]) + events * COUNTED
    if rows > len(memory.contexts):
        contexts = _longer(memory.contexts, expected if expected >= rows else 2 * rows)
        memory = memory._replace(contexts=contexts, places=_places(contexts[: head["contexts"]], len(contexts)))
    if 2 * pairs > len(memory.pairs):
        memory = memory._replace(pairs=new_table(pairs_in(memory), 4 * pairs // 3))
    if items > len(memory.items):
        memory = memory._replace(items=_longer(memory.items, 2 * items), marks=_longer(memory.marks, 2 * items))
    return memory._replace(pasts=_longer(memory.pasts, 3 * cases // 2)) if cases > len(memory.pasts) else memory


def new_rows(kind: np.dtype, size: int) -> Array:
    """They start where a cache line does, so that a context lies in two of them and not three."""
    plain = np.zeros(size * kind.itemsize + 64, np.uint8)
    return plain[-plain.ctypes.data % 64 :][: size * kind.itemsize].view(kind)


def _longer(rows: Array, size: int) -> Array:
    longer = new_rows(rows.dtype, size)
    as_bytes(longer)[: len(rows)] = as_bytes(rows)
    return longer


def as_bytes(rows: Array) -> Array:
    """NumPy copies records field by field, and plain bytes much faster."""
    return rows.view(f"V{rows.itemsize}")


def _places(contexts: Array, room: int) -> Array:
    return _refilled(new_table(np.zeros(0, _PLACE), max(room, len(contexts))), contexts)


def _refilled(places: Array, contexts: Array) -> Array:
    for first in range(0, len(contexts), _BLOCK):
        block = np.empty(len(keys := contexts["key"][first : first + _BLOCK]), _PLACE)
        block["key"], block["row"] = keys, np.arange(first, first + len(keys))
        add_records(places, block)
    return places


def later_half(times: Array, most: int) -> Array:
    """Which to keep: all, if there are at most `most`, and otherwise the latest, up to half that many."""
    if len(times) <= most:
        return np.ones(len(times), np.bool_)
    return times > np.partition(times, len(times) - most // 2 - 1)[len(times) - most // 2 - 1]


def compact(rows: Array, kept: Array) -> Array:
    """Move the kept rows to the front, in place. Returns each old row's new place, or NONE."""
    chosen, plain = np.flatnonzero(kept), as_bytes(rows)
    for first in range(0, len(chosen), _BLOCK):
        block = chosen[first : first + _BLOCK]
        plain[first : first + len(block)] = plain[block]
    rows[len(chosen) : len(kept)].view(np.uint8).fill(0)
    return np.where(kept, np.cumsum(kept) - 1, NONE)


def forget(memory: Memory, kept_items: Array, capacity: int) -> None:
    """Drop the other items; and if contexts or pairs are over the capacity, the half that was seen longest ago."""
    head, contexts = memory.head[0], memory.contexts[: memory.head["contexts"][0]]
    if kept_items.all() and max(head["contexts"], head["pairs"]) <= capacity:
        return
    memory.marks.view(np.uint8).fill(0)
    memory.work["marked_count"] = 0
    codes = compact(memory.items, kept_items)
    head["commonest"] = memory.items["count"].argmax()
    if not kept_items.all():
        _renumber(contexts, codes)
    # Most contexts never come again, so one that has is kept longer.
    kept = later_half(contexts["seen_at"] + capacity * (contexts["seen"] > 1), capacity) & (contexts["size"] > 0)
    kept[0] = True
    rows, pairs = compact(contexts, kept), pairs_in(memory)
    contexts = contexts[: np.count_nonzero(kept)]
    owners, items = rows[(pairs["key"] >> 32) - 1], codes[pairs["key"] & 0xFFFFFFFF]
    pairs["key"] = (owners + 1) << 32 | items
    # The empty context, which is row 0, keeps a pair for every item, so that none is ever impossible.
    kept = (owners != NONE) & (items != NONE) & (later_half(pairs["period"], capacity) | (owners == 0))
    pairs = as_bytes(pairs)[kept].view(PAIR)
    contexts["counted"] = np.bincount((pairs["key"] >> 32) - 1, pairs["count"], len(contexts))
    head["contexts"], head["pairs"] = len(contexts), len(pairs)
    for table in (memory.places, memory.pairs):
        table.view(np.uint8).fill(0)
    _refilled(memory.places, contexts)
    add_records(memory.pairs, pairs)


def _renumber(contexts: Array, codes: Array) -> None:
    for first in range(0, len(contexts), _BLOCK):
        block = contexts[first : first + _BLOCK]
        items = np.where(np.arange(SLOTS) < block["size"][:, None], codes[block["items"].astype(np.int64)], NONE)
        order = np.argsort(items == NONE, axis=1, kind="stable")
        for name, values in (("items", items), ("slow", block["slow"]), ("fast", block["fast"])):
            block[name] = np.take_along_axis(np.where(items == NONE, 0, values), order, axis=1)
        for name in ("slow", "fast"):
            block[name] /= np.maximum(block[name].sum(axis=1, keepdims=True), 1e-30)
        block["size"], block["last"] = (items != NONE).sum(axis=1), np.maximum(codes[block["last"]], 0)
