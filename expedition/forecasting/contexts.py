"""The contexts of a case's past, and the two moving averages that each keeps of what followed it."""

import numpy as np

from expedition.compiled import Array, Record, helper
from expedition.compiled.hashing import hash_on, home_slot, pair_key, place_of, prefetch
from expedition.compiled.lanes import first_lane, get, put, total
from expedition.compiled.randomness import mix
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

IDLE = -2  # In place of a row: the context is not in use. NONE is one that has not been seen yet.
_MOST = 2**30


@helper
def joined(key: int, value: int) -> int:
    """Like `hash_on`, but thorough enough for two hashes, or for a sum of results."""
    return np.int64(mix(np.uint64(key) * np.uint64(0x9E3779B97F4A7C15) + np.uint64(value) + np.uint64(1)))  # type: ignore[return-value]


@helper
def name_contexts(setting: Record, past: Record, text: bool, spans: Array, hashes: Array) -> None:
    """Give each context in use a key that is not 0. `spans` are the lengths of the concepts' contexts."""
    keys, recent = setting.keys, past.recent
    setting.last = recent[0]
    for i in range(WINDOW):
        hashes[i + 1] = hash_on(hashes[i], np.int64(recent[i]))
    for context in range(CONTEXTS):
        setting.rows[context] = NONE
        keys[context] = hashes[ORDERS[context]] | 1 if context < len(ORDERS) else 0
    if text:
        words = hashes[1]
        for i in range(WORDS):
            keys[WORD + i] = words = joined(words, past.words[i])
        keys[SKIP] = joined(np.int64(1), np.int64(recent[1]))
    else:
        bag, size = np.int64(1), 0
        for i in range(len(BAGS)):
            while size < BAGS[i]:
                bag, size = bag + joined(np.int64(1), np.int64(recent[size])), size + 1
            keys[BAG + i] = joined(bag, hashes[1] * (i < len(BAGS) - 1))  # All but the largest know which came last.
        keys[SET], keys[CASE] = joined(np.int64(1), past.members), joined(hashes[1], past.serial)
    for i in range(len(spans)):
        keys[PHRASE + i] = joined(hashes[spans[i]], np.int64(spans[0]))
    for context in range(CONTEXTS):
        if keys[context]:
            keys[context] = joined(keys[context], np.int64(context)) | 1


@helper
def fetch_ahead(memory: Memory, settings: Array, events: Array, step: int) -> None:
    """Start the trips to memory of the next two events: the places for one, and the rows and pairs for the other."""
    last = len(settings) - 1
    later, setting, item = (
        settings[min(step + 2, last)].keys,
        settings[min(step + 1, last)],
        events[min(step + 1, last), 0],
    )
    for context in range(CONTEXTS):
        if later[context]:
            prefetch(memory.places, home_slot(later[context], len(memory.places)))
    for context in range(CONTEXTS):
        row = setting.rows[context] = look_up(memory, setting, np.int64(context))
        if row >= 0:
            prefetch(memory.contexts, row)
            prefetch(memory.contexts[row].slow, 0)
            if context < COUNTED:
                prefetch(memory.pairs, home_slot(pair_key(row, item), len(memory.pairs)))


@helper
def look_up(memory: Memory, setting: Record, context: int) -> int:
    if setting.keys[context] == 0 or (WAITS_FOR[context] and setting.rows[WAITS_FOR[context]] < 0):
        return IDLE
    place = memory.places[place_of(memory.places, setting.keys[context])]
    return place.row if place.key else NONE


@helper
def find_contexts(memory: Memory, setting: Record) -> None:
    """One that was not found ahead of time may have been made since."""
    for context in range(CONTEXTS):
        if setting.rows[context] < 0:
            setting.rows[context] = look_up(memory, setting, np.int64(context))
        memory.parts[context].row = setting.rows[context]


@helper
def remember(past: Record, item: Record, clock: int) -> None:
    recent, words = past.recent, past.words
    for i in range(WINDOW - 1, 0, -1):
        recent[i] = recent[i - 1]
    recent[0], past.seen_at = item.serial, clock
    past.members |= 1 << (item.serial & 63)
    if not item.ends_word:
        words[0] = hash_on(words[0], np.int64(item.serial))
    elif words[0]:
        for i in range(WORDS - 1, 0, -1):
            words[i] = words[i - 1]
        words[0] = 0


@helper
def update_contexts(memory: Memory, keys: Array, item: int) -> None:
    head = memory.head[0]
    for context in range(CONTEXTS):
        part = memory.parts[context]
        if part.row == NONE:
            place = memory.places[place_of(memory.places, keys[context])]
            part.row = place.row = head.contexts
            place.key = memory.contexts[head.contexts].key = keys[context]
            head.contexts += 1
        if part.row != IDLE:
            memory.contexts[part.row].seen_at = head.clock
            update_averages(memory.contexts[part.row], item, head.fast_rate)
    # A shorter context counts the item only if it was new to the longer one, as in Kneser-Ney smoothing.
    for context in range(COUNTED - 1, -1, -1):
        row = memory.parts[context].row
        if row != IDLE:
            owner, key = memory.contexts[row], pair_key(row, item)
            pair = memory.pairs[place_of(memory.pairs, key)]
            known, pair.key, pair.period = pair.key != 0, key, head.clock // PERIOD % _MOST
            if not known or owner.counted < _MOST:
                pair.count, owner.counted = pair.count + 1, owner.counted + 1
            if known:
                break
            head.pairs += 1


@helper
def update_averages(context: Record, item: int, fast_rate: float) -> None:
    """Harmonic EMA at two rates. In a full context, a new item takes the weakest one's slot."""
    context.run = min(context.run + 1, 3) * (context.last == item)
    context.seen, context.last = min(context.seen + 1, _MOST), item
    if first_lane(get(context.items) == item) == SLOTS:
        slot = context.size if context.size < SLOTS else free_weakest(context)
        context.items[slot], context.size = item, max(context.size, slot + 1)
    # Not quite 0, which an average would approach through slow subnormal numbers.
    seen, harmonic = (get(context.items) == item) + 1e-12 * (get(context.items) > 0), 1.0 / context.seen
    slow, fast = get(context.slow), get(context.fast)
    put(context.slow, slow + max(harmonic, SLOW_RATE) * (seen - slow))
    put(context.fast, fast + max(harmonic, fast_rate) * (seen - fast))


@helper
def free_weakest(context: Record) -> int:
    """The others take over its share."""
    weakest, least = 0, 2.0
    for slot in range(SLOTS):
        strength = context.slow[slot] + 0.1 * context.fast[slot]
        weakest, least = slot if strength < least else weakest, min(strength, least)
    kept = 1.0 - (get(context.items) == context.items[weakest])
    slow, fast = get(context.slow) * kept, get(context.fast) * kept
    put(context.slow, slow * (1.0 / total(slow)))
    put(context.fast, fast * (1.0 / total(fast)))
    return weakest
