"""What the forecaster remembers, as plain arrays; how they grow; and what is forgotten when they are full."""

from typing import NamedTuple

import numpy as np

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
from expedition.support.compiled import Array
from expedition.support.compiled.hashing import add_records, new_table
from expedition.support.compiled.lanes import LANES

NONE = -1
_BLOCK = 1 << 14  # Rows are worked on so many at a time, since fresh memory is slow.
SLOW, FAST, LAST, COUNTS, NEW = range(5)  # Each context's voters, as lanes. Only the empty context has the last.
# The mixer has five tables of weights, which start at these places. A voter's score is the sum of one from each.
BY_SIGHTINGS, BY_RUN, BY_AGREEMENT, BY_LAST_ITEM, BY_FOLLOWER, SITUATIONS = 0, 32, 128, 144, 400, 656
TABLES = 5
SPARE = 0  # the history in which questions are asked, which belongs to no case

# `misses` has a bit for each of the last two guesses.
TOTALS = np.dtype(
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
HISTORY = np.dtype(
    [("seen_at", "<i8"), ("serial", "<i8"), ("members", "<i8"), ("words", "<i8", WORDS), ("recent", "<i4", WINDOW)]
)
MIXER_WEIGHT = np.dtype([("score", "<f4", LANES), ("rate", "<f4", LANES)])
_TALLY = np.dtype([("votes", np.float64), ("rank", np.int64)])  # `rank` is its place in the shortlist from 1, or 0
# What the history says before one event: each context's key (or 0) and row, and the serial of the last item.
LOOKUP = np.dtype([("keys", np.int64, CONTEXTS), ("rows", np.int32, CONTEXTS), ("last", np.int64)])
_ACTIVE = np.dtype([("row", np.int64), ("situations", np.uint64, TABLES), ("weights", np.float64, LANES)])
_FORECAST = np.dtype(
    [
        *[("candidates", np.uint32, CONTEXTS * SLOTS), ("candidate_count", np.int64), ("total", np.float64)],
        *[("shortlist", np.int64, SHORTLIST), ("shares", np.float64, SHORTLIST), ("listed", np.int64)],
        *[("hashes", np.int64, WINDOW + 1), ("scratch", np.float64, LANES)],
    ]
)


class Memory(NamedTuple):
    totals: Array
    contexts: Array
    places: Array  # hash table: a context's key to its row
    pairs: Array  # hash table
    items: Array
    histories: Array
    mixer: Array  # [context, situation]
    tallies: Array  # [item]. This and the rest are working space.
    active: Array  # [context]: its row and its voters' weights at this event
    forecast: Array


def new_memory(text: bool) -> Memory:
    totals = np.zeros(1, TOTALS)
    mixer = np.zeros((CONTEXTS, SITUATIONS), MIXER_WEIGHT)
    mixer["rate"] = RATE
    totals["text"] = text
    totals["fast_rate"] = FAST_RATE
    sightings, variety = np.divmod(np.arange(BY_RUN), 4)
    lengths = np.where(np.arange(CONTEXTS) < len(ORDERS), np.arange(CONTEXTS), 3)
    scores = FOR_LENGTH * lengths[:, None] + FOR_VARIETY * np.log1p(variety) / (1 + 0.3 * sightings)
    mixer["score"][:, :BY_RUN, :COUNTS] = scores[..., None] + FOR_FAST * np.arange(COUNTS)
    empty = (np.zeros(0, kind) for kind in (CONTEXT, PAIR, ITEM))
    return restored(totals, *empty, np.zeros(1, HISTORY), mixer)  # type: ignore[call-arg]


def restored(totals: Array, contexts: Array, pairs: Array, items: Array, histories: Array, mixer: Array) -> Memory:
    """From the rows that are in use. After those, `contexts` may have empty ones."""
    totals["pairs"] = len(pairs)
    places = _places(contexts[: totals["contexts"][0]], len(contexts))
    return Memory(totals, contexts, places, new_table(pairs), items, histories, mixer, **working_space(len(items)))


def working_space(items: int) -> dict[str, Array]:
    return {
        "tallies": np.zeros(items, _TALLY),
        "active": np.zeros(CONTEXTS, _ACTIVE),
        "forecast": np.zeros(1, _FORECAST),
    }


def pairs_in(memory: Memory) -> Array:
    return as_bytes(memory.pairs)[memory.pairs["key"] != 0].view(PAIR)


def with_room(memory: Memory, events: int, items: int, cases: int, expected: int = 0) -> Memory:
    """With room for so many more events, among so many items and cases in all.

    A table that must grow is made for the `expected` number of contexts, or else twice as long.
    """
    totals = memory.totals[0]
    rows = int(totals["contexts"]) + events * CONTEXTS
    pairs = int(totals["pairs"]) + events * COUNTED
    if rows > len(memory.contexts):
        contexts = _longer(memory.contexts, expected if expected >= rows else 2 * rows)
        memory = memory._replace(contexts=contexts, places=_places(contexts[: totals["contexts"]], len(contexts)))
    if 2 * pairs > len(memory.pairs):
        memory = memory._replace(pairs=new_table(pairs_in(memory), 4 * pairs // 3))
    if items > len(memory.items):
        memory = memory._replace(items=_longer(memory.items, 2 * items), tallies=_longer(memory.tallies, 2 * items))
    if cases > len(memory.histories):
        memory = memory._replace(histories=_longer(memory.histories, 3 * cases // 2))
    return memory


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
        block["key"] = keys
        block["row"] = np.arange(first, first + len(keys))
        add_records(places, block)
    return places


def later_half(times: Array, most: int) -> Array:
    """Which to keep: all, if there are at most `most`, and otherwise the latest, up to half that many."""
    if len(times) <= most:
        return np.ones(len(times), np.bool_)
    return times > np.partition(times, len(times) - most // 2 - 1)[len(times) - most // 2 - 1]


def compact(rows: Array, kept: Array) -> Array:
    """Move the kept rows to the front, in place. Returns each old row's new place, or NONE."""
    chosen = np.flatnonzero(kept)
    plain = as_bytes(rows)
    for first in range(0, len(chosen), _BLOCK):
        block = chosen[first : first + _BLOCK]
        plain[first : first + len(block)] = plain[block]
    rows[len(chosen) : len(kept)].view(np.uint8).fill(0)
    return np.where(kept, np.cumsum(kept) - 1, NONE)


def forget(memory: Memory, kept_items: Array, capacity: int) -> None:
    """Drop the other items; and if contexts or pairs are over the capacity, the half that was seen longest ago."""
    totals = memory.totals[0]
    contexts = memory.contexts[: memory.totals["contexts"][0]]
    if kept_items.all() and max(totals["contexts"], totals["pairs"]) <= capacity:
        return
    memory.tallies.view(np.uint8).fill(0)
    memory.forecast["candidate_count"] = 0
    codes = compact(memory.items, kept_items)
    totals["commonest"] = memory.items["count"].argmax()
    if not kept_items.all():
        _renumber(contexts, codes)
    # Most contexts never come again, so one that has is kept longer.
    kept = later_half(contexts["seen_at"] + capacity * (contexts["seen"] > 1), capacity) & (contexts["size"] > 0)
    kept[0] = True
    rows = compact(contexts, kept)
    pairs = pairs_in(memory)
    contexts = contexts[: np.count_nonzero(kept)]
    owners = rows[(pairs["key"] >> 32) - 1]
    items = codes[pairs["key"] & 0xFFFFFFFF]
    pairs["key"] = (owners + 1) << 32 | items
    # The empty context, which is row 0, keeps a pair for every item, so that none is ever impossible.
    kept = (owners != NONE) & (items != NONE) & (later_half(pairs["period"], capacity) | (owners == 0))
    pairs = as_bytes(pairs)[kept].view(PAIR)
    contexts["counted"] = np.bincount((pairs["key"] >> 32) - 1, pairs["count"], len(contexts))
    totals["contexts"] = len(contexts)
    totals["pairs"] = len(pairs)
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
        block["size"] = (items != NONE).sum(axis=1)
        block["last"] = np.maximum(codes[block["last"]], 0)
