"""`words`, as the list of interpreters knows it."""

from expedition.core.entry import Columns, Entry, Learned, Table
from expedition.core.segmenting import Cutter
from expedition.learners import recall
from expedition.learners.memory import Remembered, latest_text
from expedition.learners.words.learner import Words, lessons_of
from expedition.learners.words.splitting import Splitter
from expedition.learners.words.weights import nets_of
from expedition.support.compiled import Array


def latest_lines(learned: Learned) -> Array:
    return latest_text(learned.vocabulary.lexicon, Remembered(**learned.setup.table("memory")))


def final_splitter(learned: Learned) -> Splitter:
    """As a refresh after the last episode would make it."""
    return Splitter(lessons_of(learned.setup), learned.once(latest_lines))


def are_lines(columns: Columns, concepts: list[str]) -> bool:
    return all(text and "\n" not in text for text in columns["text"])


def _are_nets(columns: Columns, concepts: list[str]) -> bool:
    nets_of(columns)
    return True


def _are_examples(columns: Columns, concepts: list[str]) -> bool:
    return all(text.split() == [text] for text in columns["text"])


def _cutter(learned: Learned) -> Cutter:
    return learned.once(final_splitter).cut


_TABLES = {
    **recall.TABLES,
    "counted": Table({"text": "string"}, are_lines),
    "weights": Table({"net": "i4", "layer": "i4", "output": "i4", "weight": "f4"}, _are_nets, lesson=True),
    "examples": Table({"example": "i4", "text": "string"}, _are_examples, lesson=True),
}
WORDS = Entry("words", Words, _cutter, recall.OPTIONS, _TABLES, recall.EDGE_FLOOR, remembers=True, finds_words=True)
