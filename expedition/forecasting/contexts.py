"""The contexts of a case's history: their keys, their rows in memory, and what each keeps of what followed it."""

import numpy as np

from expedition.forecasting.constants import (
    BAG,
    BAGS,
    CASE,
    CONTEXTS,
    COUNTED,
    ORDERS,
    PERIOD,
    PHRASE,
    SET,
    SKIP,
    SLOTS,
    SLOW_RATE,
    WAITS_FOR,
    WINDOW,
    WORD,
    WORDS,
)
from expedition.forecasting.memory import NONE, Memory
from expedition.support.compiled import Array, Record, helper
from expedition.support.compiled.hashing import hash_on, home_slot, pair_key, place_of, prefetch
from expedition.support.compiled.lanes import first_lane, get, put, total
from expedition.support.compiled.randomness import mix

IDLE = -2  # In place of a row: the context is not in use. NONE is one that has not been seen yet.
_MOST = 2**30


@helper
def joined(key: int, value: int) -> int:
    """Like `hash_on`, but thorough enough for two hashes, or for a sum of results."""
    return np.int64(mix(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value) + np.uint64(1)))  # type: ignore[return-value]


@helper
def hash_contexts(memory: Memory, events: Array, spans: Array, lookups: Array, learning: bool) -> None:
    """Fill each event's lookup with its contexts' keys, and add the event to its case's history."""
    totals = memory.totals[0]
    for step in range(len(events)):
        item = events[step, 0]
        history = memory.histories[events[step, 1]]
        if history.serial == 0 and item != NONE:
            totals.cases_ever += learning
            history.serial = totals.cases_ever * learning
        key_contexts(lookups[step], history, totals.text != 0, spans[step], memory.forecast[0].hashes)
        if item != NONE:
            remember(history, memory.items[item], totals.clock + (step + 1) * learning)


@helper
def key_contexts(lookup: Record, history: Record, text: bool, spans: Array, hashes: Array) -> None:
    """Give each context in use a key that is not 0. `spans` are the lengths of the concepts' contexts."""
    keys = lookup.keys
    recent = history.recent
    lookup.last = recent[0]
    for i in range(WINDOW):
        hashes[i + 1] = hash_on(hashes[i], np.int64(recent[i]))
    for context in range(CONTEXTS):
        lookup.rows[context] = NONE
        keys[context] = hashes[ORDERS[context]] | 1 if context < len(ORDERS) else 0
    if text:
        words = hashes[1]
        for i in range(WORDS):
            keys[WORD + i] = words = joined(words, history.words[i])
        keys[SKIP] = joined(np.int64(1), np.int64(recent[1]))
    else:
        bag = np.int64(1)
        size = 0
        for i in range(len(BAGS)):
            while size < BAGS[i]:
                bag = bag + joined(np.int64(1), np.int64(recent[size]))
                size = size + 1
            keys[BAG + i] = joined(bag, hashes[1] * (i < len(BAGS) - 1))  # All but the largest know which came last.
        keys[SET] = joined(np.int64(1), history.members)
        keys[CASE] = joined(hashes[1], history.serial)
    for i in range(len(spans)):
        keys[PHRASE + i] = joined(hashes[spans[i]], np.int64(spans[0]))
    for context in range(CONTEXTS):
        if keys[context]:
            keys[context] = joined(keys[context], np.int64(context)) | 1


@helper
def fetch_ahead(memory: Memory, lookups: Array, events: Array, step: int) -> None:
    """Start the trips to memory of the next two events: the places for one, and the rows and pairs for the other."""
    last = len(lookups) - 1
    later = lookups[min(step + 2, last)].keys
    lookup = lookups[min(step + 1, last)]
    item = events[min(step + 1, last), 0]
    for context in range(CONTEXTS):
        if later[context]:
            prefetch(memory.places, home_slot(later[context], len(memory.places)))
    for context in range(CONTEXTS):
        row = lookup.rows[context] = look_up(memory, lookup, np.int64(context))
        if row >= 0:
            prefetch(memory.contexts, row)
            prefetch(memory.contexts[row].slow, 0)
            if context < COUNTED:
                prefetch(memory.pairs, home_slot(pair_key(row, item), len(memory.pairs)))


@helper
def look_up(memory: Memory, lookup: Record, context: int) -> int:
    if lookup.keys[context] == 0 or (WAITS_FOR[context] and lookup.rows[WAITS_FOR[context]] < 0):
        return IDLE
    place = memory.places[place_of(memory.places, lookup.keys[context])]
    return place.row if place.key else NONE


@helper
def find_contexts(memory: Memory, lookup: Record) -> None:
    """One that was not found ahead of time may have been made since."""
    for context in range(CONTEXTS):
        if lookup.rows[context] < 0:
            lookup.rows[context] = look_up(memory, lookup, np.int64(context))
        memory.active[context].row = lookup.rows[context]


@helper
def remember(history: Record, item: Record, clock: int) -> None:
    recent = history.recent
    words = history.words
    for i in range(WINDOW - 1, 0, -1):
        recent[i] = recent[i - 1]
    recent[0] = item.serial
    history.seen_at = clock
    history.members |= 1 << (item.serial & 63)
    if not item.ends_word:
        words[0] = hash_on(words[0], np.int64(item.serial))
    elif words[0]:
        for i in range(WORDS - 1, 0, -1):
            words[i] = words[i - 1]
        words[0] = 0


@helper
def add_new_contexts(memory: Memory, keys: Array) -> None:
    totals = memory.totals[0]
    for context in range(CONTEXTS):
        active = memory.active[context]
        if active.row == NONE:
            place = memory.places[place_of(memory.places, keys[context])]
            active.row = place.row = totals.contexts
            place.key = memory.contexts[totals.contexts].key = keys[context]
            totals.contexts += 1


@helper
def update_averages(memory: Memory, item: int) -> None:
    totals = memory.totals[0]
    for context in range(CONTEXTS):
        row = memory.active[context].row
        if row != IDLE:
            memory.contexts[row].seen_at = totals.clock
            _update_emas(memory.contexts[row], item, totals.fast_rate)


@helper
def _update_emas(context: Record, item: int, fast_rate: float) -> None:
    """Harmonic EMA at two rates. In a full context, a new item takes the weakest one's slot."""
    context.run = min(context.run + 1, 3) * (context.last == item)
    context.seen = min(context.seen + 1, _MOST)
    context.last = item
    if first_lane(get(context.items) == item) == SLOTS:
        slot = context.size if context.size < SLOTS else _free_weakest(context)
        context.items[slot] = item
        context.size = max(context.size, slot + 1)
    # Not quite 0, which an average would approach through slow subnormal numbers.
    seen = (get(context.items) == item) + 1e-12 * (get(context.items) > 0)
    harmonic = 1.0 / context.seen
    slow = get(context.slow)
    fast = get(context.fast)
    put(context.slow, slow + max(harmonic, SLOW_RATE) * (seen - slow))
    put(context.fast, fast + max(harmonic, fast_rate) * (seen - fast))


@helper
def _free_weakest(context: Record) -> int:
    """The others take over its share."""
    weakest = 0
    least = 2.0
    for slot in range(SLOTS):
        strength = context.slow[slot] + 0.1 * context.fast[slot]
        weakest = slot if strength < least else weakest
        least = min(strength, least)
    kept = 1.0 - (get(context.items) == context.items[weakest])
    slow = get(context.slow) * kept
    fast = get(context.fast) * kept
    put(context.slow, slow * (1.0 / total(slow)))
    put(context.fast, fast * (1.0 / total(fast)))
    return weakest


@helper
def update_counts(memory: Memory, item: int) -> None:
    """A shorter context counts the item only if it was new to the longer one, as in Kneser-Ney smoothing."""
    totals = memory.totals[0]
    for context in range(COUNTED - 1, -1, -1):
        row = memory.active[context].row
        if row != IDLE:
            owner = memory.contexts[row]
            key = pair_key(row, item)
            pair = memory.pairs[place_of(memory.pairs, key)]
            known = pair.key != 0
            pair.key = key
            pair.period = totals.clock // PERIOD % _MOST
            if not known or owner.counted < _MOST:
                pair.count = pair.count + 1
                owner.counted = owner.counted + 1
            if known:
                break
            totals.pairs += 1
