"""The likeliest items, in order. Only these are ranked, so an event costs the same among few items or many."""

import numpy as np

from expedition.forecasting.constants import COUNTED, SHORTLIST
from expedition.forecasting.memory import Memory
from expedition.forecasting.voting import voted_share
from expedition.support.compiled import Record, helper
from expedition.support.compiled.hashing import home_slot, pair_key, prefetch


@helper
def make_shortlist(memory: Memory, forecast: Record) -> None:
    """The items that the averages favour, ranked by their whole share of the vote."""
    shortlist = forecast.shortlist
    shares = forecast.shares
    listed = 0
    shortlist[0] = 0
    shares[0] = 0.0
    for i in range(forecast.candidate_count):
        votes = memory.tallies[forecast.candidates[i]].votes
        if listed < SHORTLIST or votes > shares[SHORTLIST - 1]:
            listed = min(listed + 1, SHORTLIST)
            _insert(forecast, listed - 1, np.int64(forecast.candidates[i]), votes)
    for place in range(listed):
        for context in range(1, COUNTED):
            key = pair_key(memory.active[context].row, shortlist[place])
            prefetch(memory.pairs, home_slot(key, len(memory.pairs)))
    for place in range(listed):
        _insert(forecast, np.int64(place), shortlist[place], voted_share(memory, forecast, shortlist[place]))
    for place in range(listed):
        memory.tallies[shortlist[place]].rank = place + 1
    forecast.listed = listed


@helper
def _insert(forecast: Record, place: int, item: int, share: float) -> None:
    """Into the shortlist, at this place or as far before it as its share earns."""
    while place and forecast.shares[place - 1] < share:
        forecast.shortlist[place] = forecast.shortlist[place - 1]
        forecast.shares[place] = forecast.shares[place - 1]
        place -= 1
    forecast.shortlist[place] = item
    forecast.shares[place] = share
