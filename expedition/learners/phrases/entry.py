"""`phrases`, as the list of interpreters knows it."""

import numpy as np

from expedition.core.entry import Columns, Learned, Table
from expedition.core.segmenting import Cutter
from expedition.learners.phrases.learner import Phrases, phrase_cutter
from expedition.learners.phrases.phrasebook import Phrasebook
from expedition.learners.words.entry import WORDS, are_lines, final_splitter
from expedition.support.text.limits import MAX_PHRASE


def _are_phrases(columns: Columns, concepts: list[str]) -> bool:
    steps = np.diff(columns["phrase"], prepend=-1)
    sizes = np.bincount(np.cumsum(steps != 0))[1:]
    words = all(text.strip() and "\n" not in text for text in columns["text"])
    return words and bool(np.isin(steps, (0, 1)).all() and ((sizes > 1) & (sizes <= MAX_PHRASE)).all())


def _cutter(learned: Learned) -> Cutter:
    return phrase_cutter(learned.once(final_splitter), Phrasebook.from_table(learned.setup.table("phrases")))


_TABLES = {
    **WORDS.tables,
    "preview": Table({"text": "string"}, are_lines, lesson=True),
    "phrases": Table({"phrase": "i4", "text": "string", "merit": "i4"}, _are_phrases),
    "word_gaps": Table({"bits": "i8"}, lambda columns, concepts: len(columns["bits"]) == len(concepts)),
}
PHRASES = WORDS._replace(name="phrases", make=Phrases, cutter=_cutter, tables=_TABLES, finds_phrases=True)
