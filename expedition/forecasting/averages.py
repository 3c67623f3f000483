"""What each context keeps of the items that followed it: two moving averages and, if it is short, their counts."""

from expedition.forecasting.constants import CONTEXTS, COUNTED, PERIOD, SLOTS, SLOW_RATE
from expedition.forecasting.contexts import IDLE
from expedition.forecasting.memory import Memory
from expedition.support.compiled import Record, helper
from expedition.support.compiled.hashing import pair_key, place_of
from expedition.support.compiled.lanes import first_lane, get, put, total

_MOST = 2**30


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
