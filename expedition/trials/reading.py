"""Read new text with what a stored trial learned, without learning."""

import functools
from collections.abc import Callable

from expedition.concepts.segmenting import segment
from expedition.concepts.vocabulary import Vocabulary
from expedition.storage.trial import StoredTrial


def segmenter(trial: StoredTrial) -> Callable[[list[str]], list[list[str]]]:
    return functools.partial(segment, Vocabulary.restore(trial.texts, left=trial.concepts["left"]))
