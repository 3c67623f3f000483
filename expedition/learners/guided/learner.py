"""The `guided` learner: split each line in the likeliest way, and join neighbours that keep meeting."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import Any, NamedTuple

import numpy as np

from expedition.core.entry import Entry, Learned, Table
from expedition.core.episodes import Episodes, Interpreter, Progress, Setup, Text, count_uses, goes_round
from expedition.core.matching import Lattice, match_all, matched
from expedition.core.segmenting import Cutter
from expedition.core.vocabulary import NONE, Lexicon, Vocabulary, add, check_growth, has_room
from expedition.learners import recall
from expedition.learners.coding import NEW_CHARACTER, code_length
from expedition.learners.constants import (
    EDGE_SMOOTHING,
    PHRASE_MEETINGS,
    PHRASE_SHARE,
    UNIT,
)
from expedition.learners.guided.constants import (
    CHAIN_BELOW,
    COMPOSE_BELOW,
    ENOUGH_EVENTS,
    FIRST_REFRESH,
    MOST_BETWEEN_REFRESHES,
    ROUTINE_CUE,
    ROUTINE_LIFT,
    ROUTINE_MEETINGS,
    ROUTINE_SHARE,
)
from expedition.learners.guided.cues import (
    BASELINE,
    GRAM,
    STORED_GRAM,
    Cues,
    Gaps,
    find_cues,
    gaps_from,
    is_border,
    new_gaps,
    new_stream,
    no_cues,
)
from expedition.learners.guided.grams import count_cues
from expedition.learners.guided.paths import Guide, Space, best_path, new_guide, new_space, write_path
from expedition.learners.guided.segmenting import cut_guided, usage_from
from expedition.learners.memory import (
    Memory,
    can_remember,
    horizon,
    line_key,
    pair_count,
    remember,
    subtract_earlier,
)
from expedition.learners.recall import ROOM, Recall, records
from expedition.learners.steering import new_steering, trusted
from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.hashing import new_table
from expedition.support.text.characters import INSIDE, LINE_FEED, SPACE, cluster_kinds
from expedition.support.text.limits import MAX_CONCEPT

_SLICE = 16_000  # characters whose cues are found at a time


class _Constants(NamedTuple):
    scale: float
    max_concepts: int  # 0 never composes
    events: bool
    still: int = 0  # the episode that it stays in, if it learns nothing
    first_composing: int = FIRST_REFRESH + 1  # episode


def stored_cues(grams: dict[str, Array], baseline: dict[str, Array]) -> Cues:
    return Cues(new_table(records(grams, STORED_GRAM).view(GRAM)), records(baseline, BASELINE))


class Guided(Interpreter):
    def __init__(self, setup: Setup) -> None:
        super().__init__(setup)
        self._constants = _Constants(setup.options["scale"], setup.max_concepts, setup.events)
        self._recall = Recall(self.vocabulary, setup.origins)
        self._use_cues(*no_cues())
        self._renew_guide()

    def restore(self, vocabulary: Vocabulary, tables: dict[str, dict[str, Array]]) -> None:
        super().restore(vocabulary, tables)
        self._recall.restore(tables)
        self._use_cues(records(tables["cues"], STORED_GRAM).view(GRAM), records(tables["baseline"], BASELINE))
        self._renew_guide()

    def tables(self) -> dict[str, Any]:
        return {**self._recall.tables(), "cues": self._grams.view(STORED_GRAM), "baseline": self._cues.baseline}

    def usage(self, episodes: int) -> tuple[Array, int]:
        return self._recall.usage()

    def stand_still(self, episode: int) -> None:
        super().stand_still(episode)
        self._constants = self._constants._replace(still=episode + 1)

    def next_refresh(self, episode: int) -> int:
        step = min(FIRST_REFRESH << max((episode // FIRST_REFRESH).bit_length() - 1, 0), MOST_BETWEEN_REFRESHES)
        return (episode // step + 1) * step

    def recount(self, episode: int) -> None:
        """Count the cues on the latest lines in memory."""
        text = self._recall.latest()
        guide = self._guide._replace(usage=usage_from(self._recall.memory.usage["recent"]))
        total = int(self._recall.memory.sizes["pieces"][0])
        self._recall.record_stage(episode, text, functools.partial(cut_guided, self.vocabulary.lexicon, guide, total))
        self._use_cues(
            *count_cues(text, cluster_kinds(text, MAX_CONCEPT), self._constants.scale, self._constants.events)
        )

    def _use_cues(self, grams: Array, baseline: Array) -> None:
        self._cues = Cues(new_table(grams), baseline)
        self._grams = grams

    def steer(self, edges: Array) -> None:
        self._recall.steer(edges)
        self._renew_guide()

    def _renew_guide(self) -> None:
        self._guide = new_guide(self._cues, self._recall.steering, self._recall.memory.usage)

    def _fill(self, block: Episodes, text: Text) -> int:
        if not (self.setup.events and block.numbers[0] <= FIRST_REFRESH):
            return self._run_block(block, text, self._constants)
        read = written = 0
        for i, size in enumerate(block.characters.tolist()):
            episode = Episodes._make([*(column[i : i + 1] for column in block[:-1]), block.used[written:]])
            written += self._run_early(episode, Text._make(column[read : read + size + 1] for column in text))
            read += size + 1
        return written

    def _run_early(self, episode: Episodes, text: Text) -> int:
        """A few episodes may hold many events. Once it has seen enough, the learner does not wait for a refresh.

        It counts its cues at once, and reads the line again for as long as that gives new routines.
        """
        written = self._run_block(episode, text, self._constants)
        latest = self._recall.latest()
        if np.count_nonzero(latest != LINE_FEED) < ENOUGH_EVENTS:
            return written
        bits = episode.bits[0]  # Only the first reading is a test.
        self._use_cues(*count_cues(latest, cluster_kinds(latest, MAX_CONCEPT), self._constants.scale, True))
        self._renew_guide()
        known = 0
        while known < len(self.vocabulary):
            known = len(self.vocabulary)
            np.subtract.at(self.vocabulary.lexicon.concepts["count"], episode.used[:written], 1)
            written = self._run_block(episode, text, self._constants._replace(first_composing=1))
        episode.bits[0] = bits
        return written

    def _run_block(self, block: Episodes, text: Text, constants: _Constants) -> int:
        longest = int(block.characters.max())
        kinds = cluster_kinds(text.codes, MAX_CONCEPT)
        lines = _Lines(text, kinds, new_gaps(text.codes), self.setup.origins(block.numbers))
        stream = new_stream(longest)
        space = new_space(longest)
        lengths = np.zeros(longest, np.int64)
        progress = (0, 0, 0)
        starts = np.cumsum(block.characters + 1) - block.characters - 1
        step = max(_SLICE * len(starts) // len(text.codes), 1)

        def with_cues(first: int) -> Episodes:
            sizes = block.characters[first : first + step]
            find_cues(self._cues, text.codes, kinds, starts[first], sizes, stream, lines.gaps)
            return block._replace(numbers=block.numbers[: first + step])

        with ThreadPoolExecutor(1) as ahead:  # Cues do not depend on what is learned meanwhile.
            firsts = range(0, len(starts), step)
            for ready in ahead.map(with_cues, firsts) if len(firsts) > 1 else [with_cues(0)]:
                while progress[0] < len(ready.numbers):
                    self._recall.make_room(longest)
                    guide = self._guide._replace(usage=self._recall.memory.usage)
                    learner = _Learner(self.vocabulary.lexicon, self._recall.memory, guide, constants)
                    progress = _run(learner, lines, space, lengths, ready, progress)
        return progress[2]


class _Lines(NamedTuple):
    text: Text
    kinds: Array
    gaps: Gaps
    origins: Array


class _Learner(NamedTuple):
    lexicon: Lexicon
    memory: Memory
    guide: Guide
    constants: _Constants


@kernel
def _run(
    learner: _Learner, lines: _Lines, space: Space, lengths: Array, block: Episodes, progress: Progress
) -> Progress:
    """Go on with the block, until it ends or a table needs room."""
    i, read, written = progress
    lexicon, memory, guide, constants = learner
    while i < len(block.numbers):
        size = block.characters[i]
        episode = constants.still or np.int64(block.numbers[i])
        if not (has_room(lexicon, ROOM * size) and can_remember(memory, size)):
            break
        line = lines.text.codes[read : read + size]
        kinds = lines.kinds[read : read + size]
        gaps = gaps_from(lines.gaps, read)
        key = line_key(line, lines.origins[i])
        again = not constants.still and subtract_earlier(memory, key, horizon(episode))
        known = lexicon.sizes[0].concepts
        while not (match_all(lexicon, line, space.lattice, False) and _knows_clusters(space.lattice, kinds)):
            before = lexicon.sizes[0].concepts
            _add_clusters(lexicon, line, kinds, episode)
            check_growth(lexicon, before)
        last = best_path(guide, memory.sizes[0].pieces, horizon(episode), kinds, gaps, space)
        used = block.used[written : written + write_path(space.steps, last, block.used[written:], lengths)]
        if not constants.still:
            block.bits[i] = code_length(memory, guide.steering, lexicon, used, known, NEW_CHARACTER, 0.0)
            remember(memory, key, used, episode)
            if episode >= constants.first_composing:
                _compose(learner, line, kinds, gaps, space.lattice, used, again, episode)
            block.bad_splits[i] = count_uses(lexicon, lines.text.within_word[read:], used)
        block.pieces[i] = len(used)
        block.vocabulary[i] = lexicon.sizes[0].concepts
        i += 1
        read += size + 1
        written += len(used)
    return i, read, written


@helper
def _knows_clusters(lattice: Lattice, kinds: Array) -> bool:
    start = 0
    known = True
    for position in range(len(kinds)):
        if kinds[position] != INSIDE:
            start = position
        else:
            known &= matched(lattice, start, position + 1 - start) != NONE
    return known


@helper
def _add_clusters(lexicon: Lexicon, line: Array, kinds: Array, episode: int) -> None:
    """Every character is a concept, and a cluster is composed from its characters at first sight."""
    start = 0
    cluster = np.int64(NONE)
    for position in range(len(line)):
        character = add(lexicon, line, position, position + 1, np.int64(NONE), np.int64(NONE), episode)
        if kinds[position] == INSIDE:
            cluster = add(lexicon, line, np.int64(start), position + 1, cluster, character, episode)
        else:
            start = position
            cluster = character


@helper
def _compose(
    learner: _Learner, line: Array, kinds: Array, gaps: Gaps, lattice: Lattice, used: Array, again: bool, episode: int
) -> None:
    """Join the neighbours that the evidence calls one word, or make their forgotten concept a candidate again."""
    lexicon, memory, _, constants = learner
    left = np.int64(used[0])
    gap = np.int64(lexicon.concepts[used[0]].length)
    for piece in range(1, len(used)):
        before = np.int64(used[piece - 1])
        right = np.int64(used[piece])
        cluster = gap - 1
        start, end = gap - lexicon.concepts[left].length, gap + lexicon.concepts[right].length
        while kinds[cluster] == INSIDE:
            cluster -= 1
        met = pair_count(memory, before, right)
        cue = gaps.cues[gap]
        if constants.events:
            wanted = cue < COMPOSE_BELOW * UNIT and _is_routine(memory, before, right, cue, constants.scale)
            sure = False
            wanted &= not goes_round(line, start, end)
        elif is_border(kinds, cluster, gap):
            uses = math.sqrt(float(memory.usage[before].recent) * memory.usage[right].recent)
            wanted = met >= PHRASE_MEETINGS and met * (constants.scale - 1) >= PHRASE_SHARE * uses
            sure = False
            # A phrase is made of whole words, and leaves a space to the word that it leads.
            wanted &= min(gaps.cues[start], gaps.cues[end]) >= CHAIN_BELOW * UNIT and kinds[end - 1] != SPACE
        else:
            wanted = cue < COMPOSE_BELOW * UNIT and (again or met > 1)
            sure = cue < CHAIN_BELOW * UNIT
        whole = np.int64(NONE)
        if wanted and end - start <= MAX_CONCEPT:
            whole = matched(lattice, start, end - start)
            if whole == NONE and lexicon.sizes[0].concepts < constants.max_concepts:
                whole = add(lexicon, line, start, end, left, right, episode)
        if whole != NONE:
            memory.usage[whole].last = episode
        left = whole if sure and whole != NONE else right
        gap = end


@helper
def _is_routine(memory: Memory, left: int, right: int, cue: int, scale: float) -> bool:
    """Whether two neighbours belong together: mostly seen so, or far more often than by chance."""
    uses = float(memory.usage[left].recent) * memory.usage[right].recent
    met = pair_count(memory, left, right)
    weight = met * max(scale, 1.0)
    lift = 1.0 if cue < ROUTINE_CUE * UNIT else ROUTINE_LIFT
    close = weight >= ROUTINE_SHARE * math.sqrt(uses) or weight * memory.sizes[0].pieces >= lift * uses
    return close and met >= ROUTINE_MEETINGS


def trusted_edges(learned: Learned) -> Array:
    return trusted(learned.edges(), learned.uses, EDGE_SMOOTHING)


def _cutter(learned: Learned) -> Cutter:
    cues = stored_cues(learned.setup.table("cues"), learned.setup.table("baseline"))
    guide = new_guide(cues, new_steering(learned.once(trusted_edges)), usage_from(learned.uses))
    return functools.partial(cut_guided, learned.vocabulary.lexicon, guide, int(learned.uses.sum()))


_TABLES = {
    **recall.TABLES,
    "cues": Table({"key": "i8", "before": "i4", "after": "i4", "short": "i4", "past": "i4", "surprisal": "i4"}),
    "baseline": Table({"cue": "i8", "surprisal": "i8"}, lambda columns, _: len(columns["cue"]) == 1),
}
GUIDED = Entry("guided", Guided, _cutter, recall.OPTIONS, _TABLES, recall.EDGE_FLOOR, remembers=True)
