"""What a trial that looks for words or phrases should be told of its text, from a small sample of it."""

import numpy as np

from expedition.learners.phrases.cues import UNPUNCTUATED
from expedition.learners.phrases.tokens import CLAUSE_END, character_roles
from expedition.runs.corpora import GivenCorpus
from expedition.runs.storage.settings import Settings
from expedition.support.errors import notes
from expedition.support.text.characters import code_points

_BLOCKS = 8
_BLOCK_BYTES = 20_000
_FIRST_LINES = 60  # of each of the first files, where a book has its header
_LETTERS = 6  # of a word, with its space


def advise(given: GivenCorpus, settings: Settings) -> None:
    corpus = given.corpus
    if not settings.words or str(corpus.origins.files[0]).startswith("built in"):
        return
    from expedition.reading.prose.signs import cause_in

    size = min(int(_BLOCK_BYTES / corpus.bytes_per_line) + 1, len(corpus) // _BLOCKS + 1)
    firsts = np.linspace(0, len(corpus) - size, _BLOCKS).astype(np.int64)
    spans = {(first, first + size) for first in firsts.tolist()}
    spans |= {(first, min(first + _FIRST_LINES, len(corpus))) for first in corpus.origins.starts[:3].tolist()}
    blocks = [corpus.take(np.arange(*span)).decode().split("\n")[:-1] for span in sorted(spans)]
    if not given.reading.get("prose") and (cause := cause_in(blocks)):
        notes.warning(f"The text {cause}: --prose mends that.")
    text = "".join(line for block in blocks for line in block)
    marks = np.count_nonzero(character_roles(code_points(text)) == CLAUSE_END)
    if settings.phrases and len(text) > 1_000 and marks < UNPUNCTUATED * len(text) / _LETTERS:
        notes.warning("The text has hardly any punctuation, which shows where phrases can end, so they will be poor.")
