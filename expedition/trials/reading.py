"""Read new text with what a stored trial learned, without learning."""

import functools
from collections import Counter
from typing import Any

import numpy as np

from expedition.concepts import coding
from expedition.concepts.guided.grams import SPACED
from expedition.concepts.guided.learner import records, stored_cues
from expedition.concepts.guided.memory import OFFER
from expedition.concepts.guided.paths import DOUBT, new_guide
from expedition.concepts.guided.segmenting import cut_guided
from expedition.concepts.segmenting import Cutter, cut_fewest, segment
from expedition.concepts.steering import new_steering, trusted
from expedition.concepts.vocabulary import Vocabulary
from expedition.corpus.reading import Corpus
from expedition.errors import notes
from expedition.evaluation.words import word_counts, word_scores
from expedition.storage.trial import StoredTrial


class Reader:
    def __init__(self, trial: StoredTrial) -> None:
        self._trial = trial
        self._vocabulary = Vocabulary.restore(trial.texts, left=trial.concepts["left"])

    def segment(self, lines: list[str]) -> list[list[str]]:
        return segment(self._cut, lines)

    def evaluate(self, corpus: Corpus, remove_spaces: bool | None) -> dict[str, Any]:
        """A line's end is charged for, and counts as a character."""
        remove = self._learned_without_spaces() if remove_spaces is None else remove_spaces
        counts, bits, characters = Counter[str](), 0.0, 0
        for chunk in corpus.chunks():
            gold = chunk.decode().split("\n")[:-1]
            lines = ["".join(line.split()) for line in gold] if remove else gold
            counts += word_counts(gold, self.segment(lines))
            bits += float(coding.bits(self._model, lines).sum())
            characters += sum(map(len, lines)) + len(lines)
        scores = word_scores(counts)
        if not counts["boundary gold"]:
            notes.warning("The text has no spaces to mark its words, so only its code length is given.")
            scores = dict.fromkeys(scores)
        sizes = {"lines": len(corpus), "characters": characters, "spaces_removed": remove}
        return {"bits_per_character": bits / characters, **scores, **sizes}

    def _learned_without_spaces(self) -> bool:
        if self._trial.manifest.settings.remove_spaces:
            return True
        sizes = np.array([(len(text), sum(map(str.isspace, text))) for text in self._trial.texts]).reshape(-1, 2)
        characters, spaces = self._trial.uses @ sizes
        if unspaced := bool(2 * SPACED * spaces < characters):
            notes.warning("The run saw hardly any spaces, so the text's are removed; --keep-spaces overrides that.")
        return unspaced

    @functools.cached_property
    def _model(self) -> coding.Model:
        return coding.new_model(self._vocabulary, self._trial.uses, self._trial.lines_counted, self._trial.edges)

    @functools.cached_property
    def _cut(self) -> Cutter:
        trial, lexicon = self._trial, self._vocabulary.lexicon
        if not trial.guided:
            return functools.partial(cut_fewest, lexicon)
        offers = records({"recent": trial.uses, "last": trial.uses > 0}, OFFER)
        steering = new_steering(trusted(trial.edges, trial.uses, DOUBT))
        guide = new_guide(stored_cues(trial.table("cues"), trial.table("baseline")), steering, offers)
        return functools.partial(cut_guided, lexicon, guide, int(trial.uses.sum()))
