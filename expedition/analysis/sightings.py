"""Find many phrases at once in a text of numbered words."""

import numpy as np

from expedition.compiled import Array
from expedition.compiled.sorting import group
from expedition.concepts.words.numbering import Numbering

Item = tuple[int, ...]  # the numbers of its words, from 1


def sightings(words: Array, phrases: list[Item], least: int) -> dict[Item, Array]:
    """The places of those that have `least` or more. Each round follows the places where some phrase may go on."""
    found = dict[Item, Array]()
    begun = np.array([phrase[0] for phrase in phrases], np.int64)  # a number for each phrase's words so far
    places = np.flatnonzero(np.isin(words, begun, kind="table")).astype(np.int32)
    runs = words[places]
    size = 1
    while phrases:
        numbering = Numbering()
        begun = numbering.numbers(begun << 32 | [phrase[size] for phrase in phrases], True).astype(np.int64)
        runs = numbering.numbers(runs.astype(np.int64) << 32 | words.take(places + size, mode="clip"), False)
        places, runs = places[runs > 0], runs[runs > 0]
        size += 1
        order, bounds = group(np.append(runs, numbering.size))
        for phrase, number in zip(phrases, begun.tolist(), strict=True):
            if len(phrase) == size and bounds[number + 1] - bounds[number] >= least:
                found[phrase] = places[order[bounds[number] : bounds[number + 1]]]
        begun = begun[[len(phrase) > size for phrase in phrases]]
        phrases = [phrase for phrase in phrases if len(phrase) > size]
    return found
