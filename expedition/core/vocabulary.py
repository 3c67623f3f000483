"""The concepts learned so far, and the trie that finds them in a line."""

from typing import NamedTuple

import numpy as np

from expedition.support.compiled import Array, helper, kernel
from expedition.support.compiled.hashing import place_of
from expedition.support.errors import FaultError
from expedition.support.text.characters import code_points

NONE = -1

CONCEPT = np.dtype(
    [
        ("count", np.int64),  # uses in final interpretations
        ("start", np.int64),  # of its characters in the pool
        ("episode", np.int32),  # in which it was made
        ("length", np.int32),
        ("left", np.int32),  # its parts, or NONE for a character and for a piece of a user's own rule
        ("right", np.int32),
    ]
)
# The trie is a hash table of edges, and a node is named by the place of the edge that leads to it.
# `split` is the length of the concept's left part, kept here so that a search never leaves the trie.
# `children` has the `child_bit` of each child, which spares most lookups that would fail.
NODE = np.dtype([("key", np.int64), ("children", np.int64), ("concept", np.int32), ("split", np.int32)])
ROOT = -1
SIZES = np.dtype([("concepts", np.int64), ("characters", np.int64), ("nodes", np.int64), ("longest", np.int64)])


class Lexicon(NamedTuple):
    """A vocabulary as compiled code sees it."""

    sizes: Array
    concepts: Array
    pool: Array
    trie: Array


class Vocabulary:
    """Owns a `Lexicon`, and makes room in it."""

    def __init__(self) -> None:
        self.lexicon = Lexicon(np.zeros(1, SIZES), np.zeros(0, CONCEPT), np.zeros(0, np.int32), np.zeros(0, NODE))

    @classmethod
    def restore(cls, texts: list[str], **columns: Array) -> "Vocabulary":
        """Rebuild from the concept table, which the caller has checked."""
        concepts = np.zeros(len(texts), CONCEPT)
        for name, values in columns.items():
            concepts[name] = values
        concepts["length"] = list(map(len, texts))
        concepts["start"] = np.cumsum(concepts["length"]) - concepts["length"]
        pool = code_points("".join(texts))
        vocabulary = cls()
        # A concept adds at most a node for each character past its left part. Rebuilding the trie counts them exactly.
        left = columns.get("left", np.zeros(0, np.int64))
        shared = concepts["length"][left[left >= 0]].sum()
        sizes = np.array([(len(texts), len(pool), len(pool) - shared, 0)], SIZES)
        vocabulary.lexicon = vocabulary.lexicon._replace(sizes=sizes, concepts=concepts, pool=pool)
        vocabulary.make_room(1)
        return vocabulary

    def __len__(self) -> int:
        return self.lexicon.sizes.item(0)[0]

    def make_room(self, line_length: int) -> None:
        """Grow whatever `has_room` finds too small."""
        sizes, concepts, pool, trie = self.lexicon
        used_concepts, used_characters, used_nodes, _ = sizes.item(0)
        extra = most_added(line_length)
        if used_concepts + extra > len(concepts):
            self.lexicon = self.lexicon._replace(concepts=np.resize(concepts, 2 * (used_concepts + extra)))
        if used_characters + extra > len(pool):
            self.lexicon = self.lexicon._replace(pool=np.resize(pool, 2 * (used_characters + extra)))
        if 3 * (used_nodes + extra) > len(trie):
            self.lexicon = self.lexicon._replace(trie=np.zeros(5 * (used_nodes + extra), NODE))
            _rebuild_trie(self.lexicon)

    def add(self, text: str, left: int, right: int, episode: int) -> None:
        """Make `text` a concept, unless it is one already."""
        self.make_room(len(text))
        _add(self.lexicon, code_points(text).copy(), left, right, episode)

    def forget_from(self, first: int) -> None:
        """Take back the concepts from this one on."""
        if first < len(self):
            sizes = self.lexicon.sizes
            sizes["characters"] = self.lexicon.concepts["start"][first]
            sizes["concepts"] = first
            sizes["longest"] = 0
            self.lexicon = self.lexicon._replace(trie=np.zeros(len(self.lexicon.trie), NODE))
            _rebuild_trie(self.lexicon)

    def texts_from(self, first: int) -> list[str]:
        return Snapshot(self.lexicon.concepts, self.lexicon.pool).texts(slice(first, len(self)))

    def snapshot(self) -> "Snapshot":
        # The pool is only ever added to, so a view of it is as good as a copy.
        used = self.lexicon.sizes[0]
        concepts = self.lexicon.concepts[: used["concepts"]].view(np.uint8).copy().view(CONCEPT)
        return Snapshot(concepts, self.lexicon.pool[: used["characters"]])


class Snapshot(NamedTuple):
    """The vocabulary at one moment, safe to read while the trial goes on."""

    concepts: Array
    pool: Array

    def texts(self, ids: Array | slice = slice(None)) -> list[str]:
        chosen = self.concepts[ids]
        if not len(chosen):
            return []
        first = int(chosen["start"].min())
        starts = chosen["start"] - first
        ends = starts + chosen["length"]
        pool = self.pool[first : first + ends.max()].tobytes().decode("utf-32-le")
        return [pool[start:end] for start, end in zip(starts.tolist(), ends.tolist(), strict=True)]


@helper
def most_added(line_length: int) -> int:
    """A line adds each of its characters at most once alone, and twice within a pair."""
    return 3 * line_length


@helper
def has_room(lexicon: Lexicon, line_length: int) -> bool:
    used = lexicon.sizes[0]
    extra = most_added(line_length)
    return (
        used.concepts + extra <= len(lexicon.concepts)
        and used.characters + extra <= len(lexicon.pool)
        and 3 * (used.nodes + extra) <= len(lexicon.trie)
    )


@helper
def edge_key(node: int, character: int) -> int:
    return (node + 2) << 21 | character


@helper
def child_bit(character: int) -> int:
    return 1 << (character & 63)


@helper
def _node_for(lexicon: Lexicon, text: Array, start: int, end: int) -> int:
    """The node that spells `text[start:end]`, made if need be."""
    node = np.int64(ROOT)
    for position in range(start, end):
        key = edge_key(node, np.int64(text[position]))
        if node != ROOT:
            lexicon.trie[node].children |= child_bit(np.int64(text[position]))
        node = place_of(lexicon.trie, key)
        if lexicon.trie[node].key == 0:
            lexicon.trie[node].key = key
            lexicon.trie[node].concept = NONE
            lexicon.sizes[0].nodes += 1
    return node  # type: ignore[return-value]


@helper
def find(lexicon: Lexicon, text: Array, start: int, end: int) -> int:
    """The concept `text[start:end]`, or NONE."""
    node = np.int64(ROOT)
    for position in range(start, end):
        node = place_of(lexicon.trie, edge_key(node, np.int64(text[position])))
        if lexicon.trie[node].key == 0:
            return np.int64(NONE)  # type: ignore[return-value]
    return np.int64(lexicon.trie[node].concept)  # type: ignore[return-value]


@helper
def _name_node(lexicon: Lexicon, node: int, concept: int) -> None:
    record = lexicon.concepts[concept]
    used = lexicon.sizes[0]
    lexicon.trie[node].concept = concept
    lexicon.trie[node].split = lexicon.concepts[record.left].length if record.left != NONE else 0
    used.longest = max(used.longest, record.length)


@helper
def add(lexicon: Lexicon, text: Array, start: int, end: int, left: int, right: int, episode: int) -> int:
    """Make `text[start:end]` a concept, unless it is one already, and return its id."""
    node = _node_for(lexicon, text, start, end)
    used = lexicon.sizes[0]
    if lexicon.trie[node].concept != NONE:
        return np.int64(lexicon.trie[node].concept)  # type: ignore[return-value]
    new = lexicon.concepts[used.concepts]
    new.count = 0
    new.start = used.characters
    new.length = end - start
    new.left = left
    new.right = right
    new.episode = episode
    for position in range(start, end):
        lexicon.pool[used.characters] = text[position]
        used.characters += 1
    _name_node(lexicon, node, used.concepts)
    used.concepts += 1
    return used.concepts - 1


@helper
def check_growth(lexicon: Lexicon, known: int) -> None:
    """A line that does not match has a new character. If adding its characters made none, a loop would never end."""
    if lexicon.sizes[0].concepts == known:
        raise FaultError("the vocabulary does not match a line whose characters it has")


@kernel
def _add(lexicon: Lexicon, text: Array, left: int, right: int, episode: int) -> None:
    add(lexicon, text, np.int64(0), len(text), left, right, episode)


@kernel
def _rebuild_trie(lexicon: Lexicon) -> None:
    lexicon.sizes[0].nodes = 0
    for concept in range(lexicon.sizes[0].concepts):
        record = lexicon.concepts[concept]
        _name_node(lexicon, _node_for(lexicon, lexicon.pool, record.start, record.start + record.length), concept)
