"""What a stored trial's concepts observed, as sequences."""

from collections.abc import Iterator, Sequence

from expedition.core.sequence import ItemSequence
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array


def sequences_of(trial: StoredTrial, ids: Sequence[int] | Array) -> Iterator[ItemSequence]:
    texts = trial.texts
    seed = trial.manifest.settings.seed
    for id_, episodes, items in trial.observed(ids):
        yield ItemSequence(texts[id_], items, range(len(texts)), texts, episodes, concept=id_, trial=seed)
