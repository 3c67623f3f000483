"""A trial's history, for drawing."""

from collections.abc import Mapping

import numpy as np

from expedition.support.compiled import Array

METRICS = {
    "corpus_bits": "bits a character",
    "concepts": "concepts",
    "log_loss": "bounded log-loss",
    "bad_split_ratio": "share of splits that are bad",
    "characters_per_concept": "characters a concept",
    "brier": "Brier loss",
    "bits_per_character": "bits a character, as read",
}


def thinned(history: Mapping[str, Array], most: int = 300) -> dict[str, Array]:
    """With neighbouring rows pooled, so that a long trial draws as a line and not as a smear."""
    rows = len(history["episode"])
    pools = np.arange(rows) // max(-(-rows // most), 1)
    lasts = np.flatnonzero(np.diff(pools, append=-1))
    found = {name: history[name][lasts] for name in ("episode", "concepts")}
    for name in (METRICS.keys() & history.keys()) - found.keys():
        known = ~np.isnan(history[name])
        with np.errstate(invalid="ignore"):
            found[name] = np.bincount(pools, np.where(known, history[name], 0)) / np.bincount(pools, known)
    return found
