"""Check changes against their items' true shares. `places` and `starts` are a stream's steps, grouped by item."""

from expedition.detection.placing import rank
from expedition.support.compiled import Array, helper, kernel

LEAST_RATIO = 1.3  # In a bursty stream, a share that moves less has not changed.


@kernel
def measure_shares(rows: Array, steps: Array, places: Array, starts: Array, least_ratio: float) -> None:
    """`rows` are by item, then in time. They count in the sequence's steps, of which the stream has `steps`."""
    for i in range(len(rows)):
        row = rows[i]
        earlier = rows[max(i - 1, 0)]
        later = rows[min(i + 1, len(rows) - 1)]
        begin = rank(steps, earlier.start) if i > 0 and earlier.item == row.item else 0
        end = rank(steps, later.start) if i + 1 < len(rows) and later.item == row.item else len(steps)
        sightings = places[starts[row.item] : starts[row.item + 1]]
        start = rank(steps, row.start)
        row.before, row.after = _share(sightings, begin, start), _share(sightings, start, end)
        ratio = _odds(row.after) / _odds(row.before)
        row.score *= (ratio if row.rose else 1 / ratio) > least_ratio


@kernel
def keep_borne_out(changes: Array, places: Array, starts: Array) -> int:
    """Move to the front those that the shares bore out when they were detected, and return how many."""
    kept = 0
    for change in changes:
        sightings = places[starts[change.item] : starts[change.item + 1]]
        before = _share(sightings, change.since, change.claimed)
        after = _share(sightings, change.claimed, change.detected + 1)
        if after > LEAST_RATIO * before if change.rose else before > LEAST_RATIO * after:
            changes[kept] = change
            kept = kept + 1
    return kept


@helper
def _share(sightings: Array, begin: int, end: int) -> float:
    return (rank(sightings, end) - rank(sightings, begin)) / max(end - begin, 1)


@helper
def _odds(share: float) -> float:
    share = min(max(share, 1e-9), 1 - 1e-9)
    return share / (1 - share)
