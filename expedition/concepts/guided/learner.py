"""The first half of a guided trial: read each line by its best path, remember that, and compose on evidence."""

import functools
import math
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from expedition.compiled import Array, helper, kernel
from expedition.compiled.hashing import new_table
from expedition.concepts.episodes import Episodes, Interpreter, Progress, Text, count_uses, goes_round
from expedition.concepts.guided.code_length import code_length
from expedition.concepts.guided.constants import (
    CHAIN_BELOW,
    COMPOSE_BELOW,
    COUNTED,
    EDGE_SMOOTHING,
    FIRST_REFRESH,
    MOST_BETWEEN_REFRESHES,
    PHRASE_MEETINGS,
    PHRASE_SHARE,
    ROUTINE_CUE,
    ROUTINE_LIFT,
    ROUTINE_MEETINGS,
    ROUTINE_SHARE,
    UNIT,
)
from expedition.concepts.guided.cues import (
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
from expedition.concepts.guided.grams import count_cues
from expedition.concepts.guided.memory import (
    Memory,
    Origins,
    Remembered,
    can_remember,
    horizon,
    line_key,
    new_memory,
    pair_count,
    remember,
    remembered,
    subtract_earlier,
)
from expedition.concepts.guided.paths import Guide, Space, best_path, new_guide, new_space, write_path
from expedition.concepts.guided.segmenting import cut_guided, usage_from
from expedition.concepts.matching import Lattice, match_all, matched
from expedition.concepts.segmenting import segment
from expedition.concepts.stages import examples, lines_of, no_stages, stages_of, with_stage
from expedition.concepts.steering import TRUSTED, new_steering, trusted
from expedition.concepts.vocabulary import NONE, Lexicon, Vocabulary, add, has_room
from expedition.text.characters import INSIDE, LINE_FEED, SPACE, cluster_kinds, spelled
from expedition.text.limits import MAX_CONCEPT, MAX_EPISODE

_ROOM = (MAX_CONCEPT + 3) // 3  # Each character may end a concept of the greatest length.
_SLICE = 16_000  # characters whose cues are found at a time

Tables = dict[str, dict[str, Array] | Array]


class Rules(NamedTuple):
    scale: float
    max_concepts: int  # 0 never composes
    events: bool


def records(columns: dict[str, Array], dtype: np.dtype) -> Array:
    table = np.zeros(len(next(iter(columns.values()))), dtype)
    for name, values in columns.items():
        table[name] = values
    return table


def stored_cues(grams: dict[str, Array], baseline: dict[str, Array]) -> Cues:
    return Cues(new_table(records(grams, STORED_GRAM).view(GRAM)), records(baseline, BASELINE))


class Guided(Interpreter):
    def __init__(self, rules: Rules, remove_spaces: bool, origins: Origins) -> None:
        super().__init__(remove_spaces)
        self._origins = origins
        self._rules, nothing = rules, np.zeros(0, np.int32)
        self._memory = new_memory(self.vocabulary.lexicon, Remembered(nothing, nothing), nothing, 1, origins)
        self._stages = no_stages()
        self._use_cues(*no_cues())
        self._use_edges(np.zeros(0, TRUSTED))

    def restore(self, vocabulary: Vocabulary, tables: dict[str, dict[str, Array]]) -> None:
        self.vocabulary, self._stages = vocabulary, tables["stages"]
        self._memory = new_memory(
            vocabulary.lexicon, Remembered(**tables["memory"]), tables["offers"]["last"], 1, self._origins
        )
        self._use_cues(records(tables["cues"], STORED_GRAM).view(GRAM), records(tables["baseline"], BASELINE))
        self._use_edges(records(tables["steering"], TRUSTED))

    def tables(self) -> Tables:
        return {
            "memory": remembered(self._memory)._asdict(),
            "offers": self._memory.usage[: len(self.vocabulary)].copy(),
            "cues": self._grams.view(STORED_GRAM),
            "baseline": self._cues.baseline,
            "steering": self._edges,
            "stages": self._stages,
        }

    def next_refresh(self, episode: int) -> int:
        step = min(FIRST_REFRESH << max((episode // FIRST_REFRESH).bit_length() - 1, 0), MOST_BETWEEN_REFRESHES)
        return (episode // step + 1) * step

    def recount(self, episode: int) -> None:
        """Count the cues on the latest lines in memory, the newest first."""
        text = np.empty(COUNTED + MAX_EPISODE + 1, np.int32)
        text = text[: _spell_latest(self.vocabulary.lexicon, *remembered(self._memory), text)]
        self._read_examples(episode, text)
        self._use_cues(*count_cues(text, cluster_kinds(text, MAX_CONCEPT), self._rules.scale, self._rules.events))

    def _read_examples(self, episode: int, latest: Array) -> None:
        """Record, without learning, how a few of the first lines would be split now."""
        lines = lines_of(stages_of(self._stages)) or examples(spelled(latest).split("\n")[:-1])
        guide = self._guide._replace(usage=usage_from(self._memory.usage["recent"]))
        cut = functools.partial(cut_guided, self.vocabulary.lexicon, guide, int(self._memory.sizes["pieces"][0]))
        self._stages = with_stage(self._stages, episode, segment(cut, lines))

    def steer(self, edges: Array) -> None:
        """The one place where prediction reaches interpretation."""
        self._use_edges(trusted(edges, self._memory.usage["recent"], EDGE_SMOOTHING))

    def _use_cues(self, grams: Array, baseline: Array) -> None:
        self._cues, self._grams = Cues(new_table(grams), baseline), grams

    def _use_edges(self, edges: Array) -> None:
        self._edges, self._guide = edges, new_guide(self._cues, new_steering(edges), self._memory.usage)

    def _fill(self, block: Episodes, text: Text) -> int:
        longest, kinds = int(block.characters.max()), cluster_kinds(text.codes, MAX_CONCEPT)
        lines, stream = _Lines(text, kinds, new_gaps(text.codes), self._origins(block.numbers)), new_stream(longest)
        space, lengths, progress = new_space(longest), np.zeros(longest, np.int64), (0, 0, 0)
        starts = np.cumsum(block.characters + 1) - block.characters - 1
        step = max(_SLICE * len(starts) // len(text.codes), 1)

        def with_cues(first: int) -> Episodes:
            sizes = block.characters[first : first + step]
            find_cues(self._cues, text.codes, kinds, starts[first], sizes, stream, lines.gaps)
            return block._replace(numbers=block.numbers[: first + step])

        with ThreadPoolExecutor(1) as ahead:  # Cues do not depend on what is learned meanwhile.
            for ready in ahead.map(with_cues, range(0, len(starts), step)):
                while progress[0] < len(ready.numbers):
                    self._make_room(longest)
                    guide = self._guide._replace(usage=self._memory.usage)
                    learner = _Learner(self.vocabulary.lexicon, self._memory, guide, self._rules)
                    progress = _run(learner, lines, space, lengths, ready, progress)
        return progress[2]

    def _make_room(self, line_length: int) -> None:
        self.vocabulary.make_room(_ROOM * line_length)
        lexicon, memory = self.vocabulary.lexicon, self._memory
        if not _can_remember(memory, line_length):
            self._memory = new_memory(lexicon, remembered(memory), memory.usage["last"], line_length, self._origins)
        elif len(memory.usage) < len(lexicon.concepts):
            more = np.zeros(len(lexicon.concepts) - len(memory.usage), memory.usage.dtype)
            self._memory = memory._replace(usage=np.concatenate([memory.usage, more]))


class _Lines(NamedTuple):
    text: Text
    kinds: Array
    gaps: Gaps
    origins: Array


class _Learner(NamedTuple):
    lexicon: Lexicon
    memory: Memory
    guide: Guide
    rules: Rules


_can_remember = kernel(can_remember)


@kernel
def _spell_latest(lexicon: Lexicon, episodes: Array, used: Array, text: Array) -> int:
    written, end = 0, len(used)
    while end and written < COUNTED:
        start = end - 1
        while start and episodes[start - 1] == episodes[start]:
            start -= 1
        for piece in range(start, end):
            concept = lexicon.concepts[used[piece]]
            for i in range(concept.length):
                text[written + i] = lexicon.pool[concept.start + i]
            written += concept.length
        text[written], written, end = LINE_FEED, written + 1, start
    return written


@kernel
def _run(
    learner: _Learner, lines: _Lines, space: Space, lengths: Array, block: Episodes, progress: Progress
) -> Progress:
    """Go on with the block, until it ends or a table needs room."""
    (i, read, written), (lexicon, memory, guide, _) = progress, learner
    while i < len(block.numbers):
        size, episode = block.characters[i], np.int64(block.numbers[i])
        if not (has_room(lexicon, _ROOM * size) and can_remember(memory, size)):
            break
        line, kinds = lines.text.codes[read : read + size], lines.kinds[read : read + size]
        gaps = gaps_from(lines.gaps, read)
        key = line_key(line, lines.origins[i])
        again, known = subtract_earlier(memory, key, episode), lexicon.sizes[0].concepts
        while not (match_all(lexicon, line, space.lattice, False) and _knows_clusters(space.lattice, kinds)):
            _add_clusters(lexicon, line, kinds, episode)
        last = best_path(guide, memory.sizes[0].pieces, horizon(episode), kinds, gaps, space)
        used = block.used[written : written + write_path(space.steps, last, block.used[written:], lengths)]
        block.bits[i] = code_length(memory, guide.steering, lexicon, used, known)
        remember(memory, key, used, episode)
        if episode > FIRST_REFRESH:
            _compose(learner, line, kinds, gaps, space.lattice, used, again, episode)
        block.bad_splits[i] = count_uses(lexicon, lines.text.within_word[read:], used)
        block.pieces[i], block.vocabulary[i] = len(used), lexicon.sizes[0].concepts
        i, read, written = i + 1, read + size + 1, written + len(used)
    return i, read, written


@helper
def _knows_clusters(lattice: Lattice, kinds: Array) -> bool:
    start, known = 0, True
    for position in range(len(kinds)):
        if kinds[position] != INSIDE:
            start = position
        else:
            known &= matched(lattice, start, position + 1 - start) != NONE
    return known


@helper(inline=False)
def _add_clusters(lexicon: Lexicon, line: Array, kinds: Array, episode: int) -> None:
    """Every character is a concept, and a cluster is composed from its characters at first sight."""
    start, cluster = 0, np.int64(NONE)
    for position in range(len(line)):
        character = add(lexicon, line, position, position + 1, np.int64(NONE), np.int64(NONE), episode)
        if kinds[position] == INSIDE:
            cluster = add(lexicon, line, np.int64(start), position + 1, cluster, character, episode)
        else:
            start, cluster = position, character


@helper(inline=False)
def _compose(
    learner: _Learner, line: Array, kinds: Array, gaps: Gaps, lattice: Lattice, used: Array, again: bool, episode: int
) -> None:
    """Join the neighbours that the evidence calls one word, or make their forgotten concept a candidate again."""
    lexicon, memory, _, rules = learner
    left, gap = np.int64(used[0]), np.int64(lexicon.concepts[used[0]].length)
    for piece in range(1, len(used)):
        before, right, cluster = np.int64(used[piece - 1]), np.int64(used[piece]), gap - 1
        start, end = gap - lexicon.concepts[left].length, gap + lexicon.concepts[right].length
        while kinds[cluster] == INSIDE:
            cluster -= 1
        met, cue = pair_count(memory, before, right), gaps.cues[gap]
        if rules.events:
            wanted, sure = cue < COMPOSE_BELOW * UNIT and _is_routine(memory, before, right, cue, rules.scale), False
            wanted &= not goes_round(line, start, end)
        elif is_border(kinds, cluster, gap):
            uses = math.sqrt(float(memory.usage[before].recent) * memory.usage[right].recent)
            wanted, sure = met >= PHRASE_MEETINGS and met * (rules.scale - 1) >= PHRASE_SHARE * uses, False
            # A phrase is made of whole words, and leaves a space to the word that it leads.
            wanted &= min(gaps.cues[start], gaps.cues[end]) >= CHAIN_BELOW * UNIT and kinds[end - 1] != SPACE
        else:
            wanted, sure = cue < COMPOSE_BELOW * UNIT and (again or met > 1), cue < CHAIN_BELOW * UNIT
        whole = np.int64(NONE)
        if wanted and end - start <= MAX_CONCEPT:
            whole = matched(lattice, start, end - start)
            if whole == NONE and lexicon.sizes[0].concepts < rules.max_concepts:
                whole = add(lexicon, line, start, end, left, right, episode)
        if whole != NONE:
            memory.usage[whole].last = episode
        left, gap = whole if sure and whole != NONE else right, end


@helper
def _is_routine(memory: Memory, left: int, right: int, cue: int, scale: float) -> bool:
    """Whether two neighbours belong together: mostly seen so, or far more often than by chance."""
    uses = float(memory.usage[left].recent) * memory.usage[right].recent
    met = pair_count(memory, left, right)
    weight, lift = met * max(scale, 1.0), 1.0 if cue < ROUTINE_CUE * UNIT else ROUTINE_LIFT
    close = weight >= ROUTINE_SHARE * math.sqrt(uses) or weight * memory.sizes[0].pieces >= lift * uses
    return close and met >= ROUTINE_MEETINGS
