"""Find the runs of words that a text repeats, and decide which of them are phrases."""

from typing import NamedTuple

import numpy as np

from expedition.learners.constants import UNIT
from expedition.learners.phrases.cues import COMMON, WordCues, word_cues
from expedition.learners.phrases.grouping import NO_PHRASE, new_book, phrases_in
from expedition.learners.phrases.tokens import HYPHEN, WORD, Tokens
from expedition.learners.words.numbering import Numbering
from expedition.support.compiled import Array
from expedition.support.pairs import pairs_of
from expedition.support.text.limits import MAX_PHRASE

LEAST_SIGHTINGS = 2
LEAST_GLUE = 2.0  # nats
LEAST_EDGE = 0.2  # A phrase's first word must open, and its last must close, this often beside the average word.
LEAST_COMMON_EDGE = 0.6  # the same for a common word, which is likelier to be a function word
LEAST_MERIT = -4.0

# The weights of a phrase's merit. The log of its uses has the weight 1.
CLOSES = 2.0
OPENS = 0.7
MOST_EDGE = 0.5
VARIETY = -1.3
FIRST_USES = -0.4
LENGTH = 2.0
MOST_LENGTH = 1.2
EACH_WORD = -0.7


class Candidates(NamedTuple):
    """An entry for each different run."""

    first: Array  # the place of its first token, at one of its sightings
    size: Array  # in tokens
    sightings: Array
    glue: Array  # the least pointwise mutual information of its two parts, over all ways to cut it


def candidates_in(words: Array, roles: Array) -> Candidates:
    """`words` has the number of the word at each place, and the last is a line break.

    A run is repeated only if the two shorter runs within it are, so each size looks at fewer places than the last.
    """
    inside = roles <= HYPHEN
    # For each size, how often the run at each place is seen. It is 0 where that is no candidate.
    seen = {1: np.bincount(words)[words] * inside}
    places = np.flatnonzero(inside)
    runs = words[places]
    found = []
    for size in range(2, MAX_PHRASE + 1):
        repeated = seen[size - 1] >= LEAST_SIGHTINGS
        kept = repeated[places] & repeated[places + 1]
        places = places[kept]
        longer = runs[kept] << 32 | words[places + size - 1]
        _, runs, counts = np.unique(longer, return_inverse=True, return_counts=True)
        seen[size] = np.zeros(len(words), np.int32)
        seen[size][places] = counts[runs]

        whole = _stands_alone(roles, places, size)
        sightings = np.bincount(runs[whole], minlength=len(counts))
        first = np.full(len(counts), len(words))
        np.minimum.at(first, runs[whole], places[whole])
        first = first[sightings >= LEAST_SIGHTINGS]
        sightings = sightings[sightings >= LEAST_SIGHTINGS]
        found.append(Candidates(first, np.full(len(first), size), sightings, _glue(seen, first, size)))
    return Candidates(*map(np.concatenate, zip(*found, strict=True)))


def _stands_alone(roles: Array, places: Array, size: int) -> Array:
    """Whether the run at each place starts and ends with a word that no hyphen ties to one outside it."""
    starts_well = (roles[places] == WORD) & (roles[places - 1] != HYPHEN)
    ends_well = (roles[places + size - 1] != HYPHEN) & (roles[places + size] != HYPHEN)
    return starts_well & ends_well


def _glue(seen: dict[int, Array], places: Array, size: int) -> Array:
    parts = [seen[cut][places].astype(np.float64) * seen[size - cut][places + cut] for cut in range(1, size)]
    return np.log(seen[size][places] * float(len(seen[1])) / np.max(parts, axis=0))


class Chosen(NamedTuple):
    """An entry for each phrase, the best first."""

    first: Array  # the place of its first token, at one of its sightings
    size: Array
    merit: Array  # above LEAST_MERIT, in 1/UNIT


def choose_phrases(tokens: Tokens, starts: Array) -> Chosen:
    """`starts` has each token's place in characters.

    A candidate is first judged by its sightings. The text is then grouped by those that pass, and each is judged
    again by its real uses, so that a run which is only ever part of a longer phrase drops out.
    """
    if not (tokens.roles == WORD).any():
        return Chosen(*np.zeros((3, 0), np.int64))
    words, cues = _words_and_cues(tokens)
    candidates = candidates_in(words, tokens.roles)
    shape = _merit_of_shape(candidates, words, tokens.roles, cues)

    merit = _merit(candidates.sightings, shape)
    hopeful = _passing(merit)
    book = new_book(tokens, candidates.first[hopeful], candidates.size[hopeful], merit[hopeful])
    found = phrases_in(book, tokens, starts)[0]
    uses = np.zeros(len(shape), np.int64)
    uses[hopeful] = np.bincount(found[found != NO_PHRASE], minlength=len(hopeful))

    merit = _merit(uses, shape)
    kept = _passing(merit)
    return Chosen(candidates.first[kept], candidates.size[kept], merit[kept])


def _words_and_cues(tokens: Tokens) -> tuple[Array, WordCues]:
    """Number the different words from 0, and describe each."""
    words = Numbering().numbers((tokens.keys + tokens.roles) * 2 + 1, True).astype(np.int64) - 1
    a_place = np.zeros(words.max() + 1, np.int64)
    a_place[words] = np.arange(len(words))
    each = Tokens(*(column[a_place] for column in tokens))
    return words, word_cues(each, np.bincount(words), pairs_of(words))


def _merit_of_shape(candidates: Candidates, words: Array, roles: Array, cues: WordCues) -> Array:
    """All of each candidate's merit but for its uses. It is -inf for one that cannot be a phrase."""
    end = candidates.first + candidates.size
    first = words[candidates.first]
    last = words[end - 1]
    hyphens_before = np.append(0, np.cumsum(roles == HYPHEN))
    word_count = candidates.size - (hyphens_before[end] - hyphens_before[candidates.first])

    merit = CLOSES * np.minimum(np.log(cues.closes[last]), MOST_EDGE)
    merit += OPENS * np.minimum(np.log(cues.opens[first]), MOST_EDGE)
    merit += VARIETY * np.log(cues.variety[first])
    merit += FIRST_USES * np.log(cues.uses[first])
    merit += LENGTH * (np.minimum(cues.length[last], MOST_LENGTH) - 1)
    merit += EACH_WORD * (word_count - 2)
    least = np.where(cues.uses > COMMON * len(words), LEAST_COMMON_EDGE, LEAST_EDGE)
    # There are so many long runs that some come twice by luck, so each gap needs its glue from a later sighting.
    holds = candidates.glue > LEAST_GLUE * np.maximum((word_count - 1) / (candidates.sightings - 1), 1)
    possible = holds & (cues.opens > least)[first] & (cues.closes > least)[last]
    return np.where(possible, merit, -np.inf)


def _merit(uses: Array, shape: Array) -> Array:
    """Whole numbers, so that a logarithm's last bit, which varies by machine, decides nothing."""
    above = np.log(np.maximum(uses, 1)) + shape - LEAST_MERIT
    return np.rint(UNIT * np.maximum(above, 0)).astype(np.int64) * (uses >= LEAST_SIGHTINGS)


def _passing(merit: Array) -> Array:
    """Which candidates have merit enough, the best first."""
    return np.argsort(-merit, kind="stable")[: np.count_nonzero(merit)]
