"""The phrases of a `phrases` trial, and the words that they are made of."""

import itertools
from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from expedition.analysis.folding import Folded, phrase_key, word_key
from expedition.learners.constants import UNIT
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes

NO_PHRASES = "none so far: no run of words has come again in other lines, and looked like a phrase"


class Phrase(NamedTuple):
    id: int | None  # None if it has not come again since it was chosen, and so is no concept yet
    text: str
    merit: float
    count: int  # type: ignore[assignment]
    recent: int
    episode: int


def words_of_phrases(trial: StoredTrial) -> dict[int, list[str]]:
    """The words of each concept that is in use as a phrase. Any other trial has none."""
    raw = trial.raw if isinstance(trial, Folded) else trial
    gaps = raw.word_gaps
    words = {}
    for id_ in np.flatnonzero((gaps != 0) & trial.in_use).tolist():
        text = raw.texts[id_]
        bits = int(gaps[id_])
        bounds = [0, *(gap for gap in range(1, len(text)) if bits >> (gap - 1) & 1), len(text)]
        words[id_] = [text[start:end] for start, end in itertools.pairwise(bounds)]
    return words


def phrasebook(trial: StoredTrial) -> dict[tuple[str, ...], int]:
    """The merit of each phrase that the latest review chose, by its folded words. The best come first."""
    table = trial.phrasebook
    words = defaultdict[int, list[str]](list)
    for phrase, word in zip(table["phrase"].tolist(), table["text"].tolist(), strict=True):
        words[phrase].append(word_key(word))
    merits = dict(zip(table["phrase"].tolist(), table["merit"].tolist(), strict=True))
    return {tuple(own): merits[phrase] for phrase, own in words.items()}


def best_phrases(trial: StoredTrial) -> dict[int, float]:
    """The merits of the concepts that are in use as chosen phrases, by id. The best come first."""
    if not trial.phrases:
        return {}
    chosen = phrasebook(trial)
    merits = {id_: chosen.get(tuple(map(word_key, words)), 0) for id_, words in words_of_phrases(trial).items()}
    ranked = sorted(merits, key=lambda id_: (-merits[id_], -trial.uses[id_], id_))
    return {id_: merits[id_] / UNIT for id_ in ranked if merits[id_]}


def all_phrases(trial: StoredTrial) -> list[Phrase]:
    """The best first."""
    counts, episodes = trial.concepts["count"], trial.concepts["episode"]
    found = [
        Phrase(id_, trial.texts[id_], merit, int(counts[id_]), int(trial.uses[id_]), int(episodes[id_]))
        for id_, merit in best_phrases(trial).items()
    ]
    return sorted(
        [*found, *_late_phrases(trial, {phrase_key(each.text) for each in found})], key=lambda each: -each.merit
    )


def _late_phrases(trial: StoredTrial, known: set[str]) -> Iterator[Phrase]:
    table = trial.phrasebook
    if "uses" not in table:
        return
    bounds = np.flatnonzero(np.diff(table["phrase"], prepend=-1, append=-1))
    for start, end in itertools.pairwise(bounds):
        text = "".join(table["text"][start:end])
        if (uses := int(table["uses"][start])) > 1 and phrase_key(text) not in known:
            yield Phrase(None, text, int(table["merit"][start]) / UNIT, uses, uses, trial.manifest.episodes)


def asked_phrases(trial: StoredTrial) -> list[Phrase]:
    """For a user who asked for them, and must hear why there are none."""
    if not trial.phrases:
        made_by = trial.manifest.settings.interpreter
        raise ExpeditionError(f"{trial.folder} is a run of {made_by}: for phrases, run with --interpreter phrases")
    if not (found := all_phrases(trial)):
        notes.warning(f"Phrases: {NO_PHRASES}.")
    return found
