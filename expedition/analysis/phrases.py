"""The phrases of a `phrases` trial, and the words that they are made of."""

import itertools
from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np

from expedition.analysis.folding import Folded, word_key
from expedition.learners.constants import UNIT
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes

NO_PHRASES = "none so far: no run of words has come again in other lines, and looked like a phrase"


class Birth(NamedTuple):
    text: str
    episode: int
    follower: int  # the phrase's right part, which used to follow its left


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
    table = trial.table("phrases")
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


def births_after(trial: StoredTrial, id_: int) -> list[Birth]:
    """Of the phrases whose left part is this concept, the most used first."""
    own = np.flatnonzero((trial.concepts["left"] == id_) & (trial.word_gaps != 0))
    own = own[np.argsort(-trial.concepts["count"][own], kind="stable")]
    episodes = trial.concepts["episode"]
    rights = trial.concepts["right"]
    return [Birth(trial.texts[each], int(episodes[each]), int(rights[each])) for each in own.tolist()]


def asked_phrases(trial: StoredTrial) -> dict[int, float]:
    """`best_phrases`, for a user who asked for them and must hear why there are none."""
    if not trial.phrases:
        made_by = trial.manifest.settings.interpreter
        raise ExpeditionError(f"{trial.folder} is a run of {made_by}: for phrases, run with --interpreter phrases")
    if not (merits := best_phrases(trial)):
        notes.warning(f"Phrases: {NO_PHRASES}.")
    return merits


def phrase_table(trial: StoredTrial) -> dict[str, Any]:
    """The columns of `Run.phrases`."""
    merits = asked_phrases(trial)
    ids = np.array(list(merits), np.int64)
    return {
        "id": ids,
        "text": np.array([trial.texts[id_] for id_ in merits], object),
        "merit": list(merits.values()),
        "count": trial.concepts["count"][ids],
        "recent": trial.uses[ids],
        "episode": trial.concepts["episode"][ids],
    }
