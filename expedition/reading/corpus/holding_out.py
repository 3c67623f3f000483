"""Set a share of a corpus's lines aside."""

import zlib

import numpy as np

from expedition.reading.corpus.corpus import Corpus
from expedition.support.errors import ExpeditionError


def parted(corpus: Corpus, share: float) -> tuple[Corpus, Corpus]:
    """The lines to learn from, and those set aside. A line's text decides, so its repeats stay with it."""
    hashes = [zlib.crc32(line) for chunk in corpus.chunks() for line in chunk.split(b"\n")[:-1]]
    aside = np.array(hashes, np.uint32) * np.uint32(2_654_435_761) < share * 2**32
    if aside.all() or not aside.any():
        raise ExpeditionError(f"the corpus has too few different lines to hold out {share:g} of them: give a file")
    return corpus.taken(np.flatnonzero(~aside)), corpus.taken(np.flatnonzero(aside))
