"""Check a saved model's arrays for all that compiled code trusts."""

import numpy as np

from expedition.forecasting.constants import MOST_SCORE, SLOTS
from expedition.support.compiled import Array

_BLOCK = 1 << 12  # contexts, which then stay in the processor's cache for all their checks


def is_sound(item_count: int, case_count: int, arrays: dict[str, Array]) -> bool:
    totals, contexts, pairs, items, mixer = (arrays[name] for name in ("head", "contexts", "pairs", "items", "votes"))
    owners = (pairs["key"] >> 32) - 1
    owned = pairs["key"] & 0xFFFFFFFF
    if (len(totals), len(items), len(arrays["pasts"])) != (1, item_count, case_count):
        return False
    ranges = [
        (totals["clock"], 0, 2**62), (totals["commonest"], 0, item_count - 1), (totals["fast_rate"], 0, 1),
        (owners, 0, len(contexts) - 1), (owned, 1, item_count - 1), (pairs["count"], 1, 2**31),
        (items["count"][1:], 1, 2**62), (items["count"][:1], 0, 0),
        (mixer["score"], -MOST_SCORE, MOST_SCORE), (mixer["rate"], 0, 10), (totals["misses"], 0, 3),
    ]  # fmt: skip
    if not (all(_within(*each) for each in ranges) and (np.diff(pairs["key"]) > 0).all()):
        return False
    counted = np.bincount(owners, pairs["count"], len(contexts))
    blocks = (slice(first, first + _BLOCK) for first in range(0, len(contexts), _BLOCK))
    return bool(np.count_nonzero(owners == 0) == item_count - 1) and all(
        _are_sound(contexts[block], counted[block], item_count) for block in blocks
    )


def _are_sound(contexts: Array, counted: Array, item_count: int) -> bool:
    ranges = {
        "items": (0, item_count - 1), "last": (0, item_count - 1), "size": (0, SLOTS), "run": (0, 3),
        "seen": (1, 2**30), "slow": (0, 1.01), "fast": (0, 1.01),
    }  # fmt: skip
    within = all(_within(np.ascontiguousarray(contexts[name]), *limits) for name, limits in ranges.items())
    return bool(within and contexts["key"].all() and (contexts["counted"] == counted).all())


def _within(values: Array, low: float, high: float) -> bool:
    return not values.size or bool(low <= values.min() and values.max() <= high)
