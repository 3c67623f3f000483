"""Lists of words with counts: Morfessor writes `12 word`, and subword-nmt `word 12`."""

import re

import numpy as np

from expedition.reading.corpus.corpus import Corpus
from expedition.reading.texts import numbered
from expedition.support.errors import notes

_ENTRIES = re.compile(r"(?m)^[0-9]+[ \t]+(\S+)$"), re.compile(r"(?m)^(\S+)[ \t]+[0-9]+$")
_COMMENT = re.compile(r"(?m)^# .*\n")


def without_counts(corpus: Corpus) -> Corpus | None:
    """The words alone, if every line is such an entry or a comment."""
    for entry in _ENTRIES:
        texts = (_COMMENT.sub("", chunk.decode()) for chunk in corpus.chunks())
        fits = all(len(entry.findall(text)) == text.count("\n") for text in texts)
        if fits and any(entry.search(chunk.decode()) for chunk in corpus.chunks()):
            notes.info("Read the corpus as a list of words with counts. Each word counts once.")
            blocks = (entry.findall(_COMMENT.sub("", chunk.decode())) for chunk in corpus.chunks())
            words = Corpus.of(numbered(blocks), "of words")
            comments = [line.startswith(b"# ") for chunk in corpus.chunks() for line in chunk.split(b"\n")[:-1]]
            words.origins = corpus.origins.taken(np.flatnonzero(np.logical_not(comments)))
            return words
    return None
