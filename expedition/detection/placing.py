"""In hindsight: where each change began, how sure that place is, and the probabilities before and after it."""

from typing import NamedTuple

from expedition.detection.evidence import evidence, weighed_evidence
from expedition.support.compiled import Array, Record, helper, kernel

NEAR = 0.1  # Changes belong together if they are nearer than this share of how long they last.
PLAUSIBLE = 4.0  # nats under the best place of a change


class _Span(NamedTuple):
    """The steps in which one change lies, and the item's sightings before each end."""

    begin: int
    end: int
    first: int
    last: int
    rose: int


@kernel
def place_changes(places: Array, starts: Array, changes: Array) -> None:
    """`changes` are by item, then in time. `places` are the steps by item, and `starts` bound the groups."""
    for measuring in (False, True):  # All are placed first, since each is measured up to its neighbours.
        for i in range(len(changes)):
            change = changes[i]
            before = changes[max(i - 1, 0)]
            after = changes[min(i + 1, len(changes) - 1)]
            sightings = places[starts[change.item] : starts[change.item + 1]]
            earlier = i > 0 and before.item == change.item
            later = i + 1 < len(changes) and after.item == change.item
            begin, end = before.start if earlier else 0, after.start if later else len(places)
            span = _Span(begin, end, rank(sightings, begin), rank(sightings, end), change.rose)
            if measuring:
                _measure(sightings, span, change)
                _bound_start(sightings, span, change)
            else:
                _move_to_best_start(sightings, span, before.detected + 1 if earlier else 0, change)


@helper
def _move_to_best_start(sightings: Array, span: _Span, watched_since: int, change: Record) -> None:
    """A rise starts at a sighting, and a fall just after one."""
    best = 0.0
    for k in range(rank(sightings, watched_since), rank(sightings, change.detected + 1)):
        start = sightings[k] + 1 - change.rose
        score = _score(span, start, k + 1 - change.rose) if span.begin < start <= change.detected else 0.0
        if score > best:
            best = score
            change.start = start


@helper
def _measure(sightings: Array, span: _Span, change: Record) -> None:
    middle = rank(sightings, change.start)
    before_steps = change.start - span.begin
    after_steps = span.end - change.start
    before, after = float(middle - span.first), float(span.last - middle)
    change.before, change.after = before / before_steps, after / after_steps
    change.score = weighed_evidence(before, float(before_steps), after, float(after_steps), change.inflation)
    change.slack = int(NEAR * min(before_steps, after_steps))


@helper
def _bound_start(sightings: Array, span: _Span, change: Record) -> None:
    """Find the earliest and the latest start that are nearly as likely, by strides that grow to a tenth of the way."""
    start = change.start
    least = _score(span, start, rank(sightings, start)) - PLAUSIBLE * change.inflation
    for way in range(-1, 2, 2):
        place = start
        while span.begin < place <= change.detected and _score(span, place, rank(sightings, place)) >= least:
            place += way + (place - start) // 10
        change.earliest = place if way < 0 else change.earliest
        change.latest = place


@helper
def _score(span: _Span, start: int, sightings: int) -> float:
    """The unweighed evidence for a change at `start`, after so many sightings; or 0, if it would go the other way."""
    before, after = float(sightings - span.first), float(span.last - sightings)
    agrees = (after / (span.end - start) > before / (start - span.begin)) == span.rose
    return evidence(before, float(start - span.begin), after, float(span.end - start)) * agrees


@helper
def rank(sightings: Array, step: int) -> int:
    """How many came before this step."""
    low, high = 0, len(sightings)
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if sightings[middle] < step else (low, middle)
    return low
