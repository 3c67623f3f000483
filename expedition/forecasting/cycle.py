"""The forecaster's one compiled loop: forecast an event, record how that went, and learn from it."""

import numpy as np

from expedition.compiled import Array, Record, helper, kernel
from expedition.compiled.hashing import home_slot, pair_key, prefetch
from expedition.forecasting.constants import COUNTED, SHORTLIST
from expedition.forecasting.contexts import fetch_ahead, find_contexts, name_contexts, remember, update_contexts
from expedition.forecasting.memory import NONE, Memory
from expedition.forecasting.voting import add_averages, choose_cells, learn_vote, voted_share, weigh_voters

# `guess` is 0 if there is none. `rank` counts from 1, and is 0 for an item off the shortlist.
# The last two say whether a simpler guess would have been right.
OUTCOME = np.dtype(
    [
        *[("probability", np.float64), ("confidence", np.float32), ("guess", np.int32), ("rank", np.int8)],
        *[("new", np.bool_), ("commonest", np.bool_), ("followed_last", np.bool_)],
    ]
)


@kernel
def cycle(
    memory: Memory, events: Array, spans: Array, settings: Array, learning: bool, outcomes: Array, everything: Array
) -> None:
    """`events` are rows of an item and a past. Each row of `everything` gets the probabilities of so many items.

    The item NONE only asks, and leaves the forecast in the working space.
    """
    head, work = memory.head[0], memory.work[0]
    for step in range(len(events)):  # A pass of its own, so that the next one knows what to fetch.
        item, past = events[step, 0], memory.pasts[events[step, 1]]
        if past.serial == 0 and item != NONE:
            head.cases_ever += learning
            past.serial = head.cases_ever * learning
        name_contexts(settings[step], past, head.text != 0, spans[step], work.hashes)
        if item != NONE:
            remember(past, memory.items[item], head.clock + (step + 1) * learning)
    for step in range(len(events)):
        item, setting = events[step, 0], settings[step]
        fetch_ahead(memory, settings, events, step)
        find_contexts(memory, setting)
        choose_cells(memory, setting.last)
        weigh_voters(memory)
        add_averages(memory, work)
        make_shortlist(memory, work)
        for other in range(1, everything.shape[1]):
            known = memory.items[other].count > 0
            everything[step, other] = min(voted_share(memory, work, np.int64(other)), work.shares[0]) * known
        if item != NONE:
            share = voted_share(memory, work, item)
            record_outcome(memory, work, item, share, outcomes[step])
            if learning:
                learn(memory, work, setting, item, share)


@helper
def make_shortlist(memory: Memory, work: Record) -> None:
    """The items that the averages favour, ranked by their whole share of the vote."""
    shortlist, shares, listed = work.shortlist, work.shares, 0
    shortlist[0], shares[0] = 0, 0.0
    for i in range(work.marked_count):
        votes = memory.marks[work.marked[i]].votes
        if listed < SHORTLIST or votes > shares[SHORTLIST - 1]:
            listed = min(listed + 1, SHORTLIST)
            insert(work, listed - 1, np.int64(work.marked[i]), votes)
    for place in range(listed):
        for context in range(1, COUNTED):
            key = pair_key(memory.parts[context].row, shortlist[place])
            prefetch(memory.pairs, home_slot(key, len(memory.pairs)))
    for place in range(listed):
        insert(work, np.int64(place), shortlist[place], voted_share(memory, work, shortlist[place]))
    for place in range(listed):
        memory.marks[shortlist[place]].rank = place + 1
    work.listed = listed


@helper
def insert(work: Record, place: int, item: int, share: float) -> None:
    """Into the shortlist, at this place or as far before it as its share earns."""
    while place and work.shares[place - 1] < share:
        work.shortlist[place], work.shares[place] = work.shortlist[place - 1], work.shares[place - 1]
        place -= 1
    work.shortlist[place], work.shares[place] = item, share


@helper
def record_outcome(memory: Memory, work: Record, item: int, share: float, outcome: Record) -> None:
    """A known item off the shortlist gets no more than the guess, which is thus always the likeliest."""
    after_last, outcome.new = memory.parts[1].row, memory.items[item].count == 0
    outcome.probability = share if outcome.new else min(share, work.shares[0])
    outcome.guess, outcome.confidence, outcome.rank = work.shortlist[0], work.shares[0], memory.marks[item].rank
    outcome.commonest = memory.head[0].commonest == item
    outcome.followed_last = after_last >= 0 and memory.contexts[after_last].last == item


@helper
def learn(memory: Memory, work: Record, setting: Record, item: int, share: float) -> None:
    head, own = memory.head[0], memory.items[item]
    head.clock, head.misses = head.clock + 1, (2 * head.misses + (work.shortlist[0] != item)) & 3
    learn_vote(memory, work, item, share)
    update_contexts(memory, setting.keys, item)
    own.count, own.seen_at = own.count + 1, head.clock
    if own.count > memory.items[head.commonest].count:
        head.commonest = item
